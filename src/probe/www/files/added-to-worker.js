self.added = (self.added || 0) + 1;
