"""Released Python names that are defined elsewhere."""
