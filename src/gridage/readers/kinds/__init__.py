"""What each kind of input needs beyond its declaration. A plain kind needs nothing here."""
