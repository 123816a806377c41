"""A run's tables as local files: the DuckDB warehouse and its Parquet copies, written side by side."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa

from gridage.warehouse.cache import CACHE
from gridage.warehouse.publishing.duckdb_file import new_warehouse, read_rows
from gridage.warehouse.publishing.parquet import write_parquet
from gridage.warehouse.publishing.queries import queries
from gridage.warehouse.publishing.reuse import find_reusable, remember, table_digests


def write_tables(
    tables: Mapping[str, pa.Table], run_id: str, project: Path, output: Path, staged: Path
) -> None:
    """Write the tables, the views and the star to `staged`. What is unchanged is copied from `output`."""
    note, digests = project / CACHE / f"tables-{output.name}.json", table_digests(tables)
    reusable = find_reusable(note, output, digests)
    note.unlink(missing_ok=True)  # If a copy proves to be damaged, the next try starts afresh.
    write = partial(write_parquet, run_id=run_id, folder=staged, reusable=reusable)
    with ThreadPoolExecutor(1) as pool:
        copies = [pool.submit(write, name, table.to_reader) for name, table in tables.items()]
        with new_warehouse(tables, staged, reusable) as warehouse:
            for query in queries().values():
                write(query.full_name, partial(read_rows, warehouse, query.full_name))
        for copy in copies:
            copy.result()
    remember(note, staged, run_id, digests)
