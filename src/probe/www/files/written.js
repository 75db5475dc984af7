window.writtenRan = location.origin;
