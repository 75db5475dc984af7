window.otherRan = location.origin;
