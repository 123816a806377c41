"""The store of everything ever read, and atomic publishing of the DuckDB warehouse."""
