window.addedRan = location.origin;
