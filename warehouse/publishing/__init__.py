"""Publishing, with one file for each target: the output folder, DuckDB, Parquet and PostgreSQL."""

from gridage.warehouse.publishing.duckdb_file import open_warehouse, published_run
from gridage.warehouse.publishing.local import StagedTables
from gridage.warehouse.publishing.output import PARQUET, WAREHOUSE, staging, swap_in

__all__ = ["PARQUET", "WAREHOUSE", "StagedTables", "open_warehouse", "published_run", "staging", "swap_in"]
