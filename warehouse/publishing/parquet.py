"""The Parquet copies of the warehouse, for tools that have no DuckDB driver."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import PARQUET


def write_parquet(tables: Mapping[str, pa.Table], run_id: str, folder: Path) -> None:
    """Write each table to `folder`/parquet/, with the run's id in the file's metadata."""
    for name, table in tables.items():
        stamped = table.replace_schema_metadata({"run_id": run_id})
        repeating = [column.name for column in TABLES[name].columns if not column.seldom_repeats]
        pq.write_table(stamped, folder / PARQUET / f"{name}.parquet", use_dictionary=repeating)
