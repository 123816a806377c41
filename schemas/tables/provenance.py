"""Runs, files and what became of each row."""

from gridage.schemas.columns import Table

TABLES: tuple[Table, ...] = ()
