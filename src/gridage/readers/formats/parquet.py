"""Parquet. Its rows are numbered as a CSV file's would be, from line 2."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from gridage.readers.formats.files import check_shape, check_unpacked_size, damaged
from gridage.readers.formats.sheet import TEXT, Sheet


def read_parquet(name: str, data: bytes) -> Sheet:
    """The one table of a Parquet file."""
    try:
        return table_sheet(name, "Parquet", _table(data))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged("Parquet", error) from None


def table_sheet(name: str, form: str, table: pa.Table) -> Sheet:
    """Typed columns as text cells."""
    stored = [
        (field.name, column.combine_chunks())
        for field, column in zip(table.schema, table.columns, strict=True)
        if not field.name.startswith("__index_level_")
    ]
    columns = [_text(column) for _, column in stored]
    numeric = {
        place: np.ones(len(table), dtype=bool)
        for place, (_, column) in enumerate(stored)
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    }
    headers = [" ".join(header.split()) for header, _ in stored]
    return Sheet(name, form, headers, 1, columns, np.arange(2, len(table) + 2), numeric=numeric)


def _table(data: bytes) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    check_unpacked_size(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    batches = []
    size = 0
    for batch in file.iter_batches(batch_size=4096):
        size += batch.nbytes
        check_unpacked_size(size)
        batches.append(batch)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _text(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _text(column.dictionary_decode())
    if pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp("us", kind.tz), safe=False)
    elif pa.types.is_duration(kind):
        seconds = column.cast(pa.duration("s"), safe=False).cast(pa.int64()).cast(pa.string())
        return pc.binary_join_element_wise(seconds, "s", " ").cast(TEXT)
    elif pa.types.is_float64(kind):
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e15))
        return pc.if_else(whole, column.cast(pa.int64(), safe=False).cast(TEXT), column.cast(TEXT))
    try:
        return column.cast(TEXT)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array([None if value is None else str(value) for value in column.to_pylist()], TEXT)
