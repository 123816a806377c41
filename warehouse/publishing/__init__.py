"""Publishing, with one file for each target: the DuckDB file, its Parquet copies and the output folder."""

from gridage.warehouse.publishing.duckdb_file import OFFLINE, open_warehouse, published_run, write_warehouse
from gridage.warehouse.publishing.output import PARQUET, WAREHOUSE, staging, swap_in
from gridage.warehouse.publishing.parquet import write_parquet

__all__ = [
    "OFFLINE",
    "PARQUET",
    "WAREHOUSE",
    "open_warehouse",
    "published_run",
    "staging",
    "swap_in",
    "write_parquet",
    "write_warehouse",
]
