"""The Parquet copies of the warehouse, for tools that have no DuckDB driver."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import PARQUET

_SELDOM_REPEATED = {
    column.name for table in TABLES.values() for column in table.columns if column.seldom_repeats
}


def write_parquet(tables: Mapping[str, pa.Table], run_id: str, folder: Path) -> None:
    """Write each table to `folder`/parquet/."""
    for name, table in tables.items():
        write_copy(name, table.to_reader(), run_id, folder)


def write_copy(name: str, rows: pa.RecordBatchReader, run_id: str, folder: Path) -> None:
    """Write one file, a batch at a time, with the run's id in its metadata. "mart.NAME" goes in mart/."""
    path = folder / PARQUET / f"{name.replace('.', '/')}.parquet"
    path.parent.mkdir(exist_ok=True)
    repeating = [column for column in rows.schema.names if column not in _SELDOM_REPEATED]
    schema = rows.schema.with_metadata({"run_id": run_id})
    with pq.ParquetWriter(path, schema, use_dictionary=repeating) as writer:
        for batch in rows:
            writer.write_batch(batch)
