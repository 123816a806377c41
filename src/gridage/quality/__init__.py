"""Checks on the records: what could make a figure wrong while it looks right."""
