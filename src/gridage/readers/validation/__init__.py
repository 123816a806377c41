"""Validation of the rows that were read, with Great Expectations."""
