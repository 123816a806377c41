"""Forecasts, renewal plans and their checks."""

from gridage.schemas.columns import Table

TABLES: tuple[Table, ...] = ()
