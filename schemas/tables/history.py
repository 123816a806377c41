"""What happened: outages, assets and indices."""

from gridage.schemas.columns import Table

TABLES: tuple[Table, ...] = ()
