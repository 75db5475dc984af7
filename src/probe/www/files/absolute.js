window.absoluteRan = location.origin;
