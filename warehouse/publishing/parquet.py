"""The Parquet copies of the warehouse, for tools that have no DuckDB driver."""

from __future__ import annotations

import os
import shutil
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.tables import TABLES
from gridage.warehouse.publishing.output import PARQUET
from gridage.warehouse.publishing.reuse import LastPublication

_SELDOM_REPEATED = {
    column.name for table in TABLES.values() for column in table.columns if column.seldom_repeats
}


def write_parquet(
    name: str,
    read: Callable[[], pa.RecordBatchReader],
    run_id: str,
    folder: Path,
    same: LastPublication | None,
) -> None:
    """Write one file, a batch at a time, with the run's id in its metadata. "mart.NAME" goes in mart/.

    Where a publication is given that has the `same` rows, its file is copied.
    """
    file = Path(PARQUET, f"{name.replace('.', '/')}.parquet")
    (folder / file).parent.mkdir(exist_ok=True)
    if same:
        shutil.copyfile(same.output / file, folder / file)
        if _restamp(folder / file, same.run_id, run_id):
            return
    rows = read()
    repeating = [column for column in rows.schema.names if column not in _SELDOM_REPEATED]
    schema = rows.schema.with_metadata({"run_id": run_id})
    # The least and greatest text of each page help no query here, and take a fifth of the time.
    ranged = [field.name for field in schema if field.type not in (pa.string(), pa.large_string())]
    with pq.ParquetWriter(folder / file, schema, use_dictionary=repeating, write_statistics=ranged) as writer:
        for batch in rows:
            writer.write_batch(batch)


def _restamp(path: Path, old_id: str, new_id: str) -> bool:
    """Change the run's id in a file's footer, and say whether that could be done.

    It stands there twice: as a key's value, and inside the Arrow schema, which is in base 64.
    """
    try:
        metadata = pq.read_metadata(path)
    except (pa.ArrowInvalid, OSError):
        return False
    schema = metadata.schema.to_arrow_schema().with_metadata({"run_id": new_id})
    changes = {
        old_id.encode(): new_id.encode(),
        metadata.metadata[b"ARROW:schema"]: b64encode(schema.serialize()),
    }
    if any(len(old) != len(new) for old, new in changes.items()):
        return False
    with path.open("r+b") as file:
        start = file.seek(-metadata.serialized_size - 8, os.SEEK_END)
        footer = file.read()
        for old, new in changes.items():
            file.seek(start + footer.rindex(old))
            file.write(new)
    return True
