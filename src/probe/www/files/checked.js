window.checkedRan = location.origin;
