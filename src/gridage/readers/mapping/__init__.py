"""From a sheet's columns to the declared columns of an input, with their formats and units."""
