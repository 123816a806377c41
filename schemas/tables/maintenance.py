"""Inspection advice and the replacement wave."""

from gridage.schemas.columns import Table

TABLES: tuple[Table, ...] = ()
