"""Ageing and condition models, and their diagnostics."""

from gridage.schemas.columns import Table

TABLES: tuple[Table, ...] = ()
