"""Atomic publishing of the warehouse, and its SQL."""
