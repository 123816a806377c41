"""Tables from Python. They are written as Parquet, and so meet the same readers and rules as files."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridage.readers.ambiguity import as_list
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.errors import UsageError
from gridage.schemas.text import fold


def frame_name(kind: str) -> str:
    """The name that stands for a frame in `source_file`."""
    return f"{kind}/frame"


def frame_as_file(kind: str, frame: pd.DataFrame) -> bytes:
    """The frame as a Parquet file. A named index is a column, and the first row counts as line 2."""
    if not isinstance(frame, pd.DataFrame):
        raise UsageError(f"{kind} is a {type(frame).__name__}. Give a pandas DataFrame.")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    table = pa.table([_column(values) for _, values in frame.items()], names=list(map(str, frame.columns)))
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="none", use_dictionary=False, write_statistics=False)
    return bytes(sink.getvalue())


def for_frames(config: Config, frames: Mapping[str, pd.DataFrame]) -> Config:
    """The configuration with only those [sources] blocks that match a frame which has the columns they name.

    So a project's own settings serve both for its raw exports and for frames that have gridage's columns.
    """
    sources = {}
    for kind, frame in frames.items():
        name, source = source_for(config.sources, frame_name(kind))
        wanted = {
            fold(header)
            for headers in (*map(as_list, source.columns.values()), source.keep)
            for header in headers
        }
        if name and wanted <= {fold(str(header)) for header in (*frame.columns, *frame.index.names)}:
            sources[name] = source
    return config.model_copy(update={"sources": sources})


def _column(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Mixed types are read as text, as a CSV file's cells are.
        return pa.array(values.map(str, na_action="ignore"), pa.string(), from_pandas=True)
