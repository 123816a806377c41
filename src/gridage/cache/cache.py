"""The cache: what a run keeps so that the next is quick. All of it can be made again from the store."""

from __future__ import annotations

import io
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

import pyarrow as pa

from gridage.store.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

CACHE = ".cache"
_CHECKSUM_BYTES = 9
_PACKED = pa.ipc.IpcWriteOptions(compression="lz4")


class _Checked(io.RawIOBase):
    """A file that adds up a checksum of its name and of what is written to it."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.file = file
        self.checksum = zlib.crc32(name.encode())

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self.checksum = zlib.crc32(content, self.checksum)
        return self.file.write(content)


@contextmanager
def _writing(path: Path) -> Iterator[_Checked]:
    """A checksum of the file's name and content follows what is written, so do not rename the file."""
    with replacing(path, durable=False) as partial, partial.open("wb") as file:
        yield (checked := _Checked(file, path.name))
        file.write(_ending(checked.checksum))


def _read(path: Path) -> pa.Buffer | None:
    """What was cached, or None where it is missing or damaged.

    Arrow owns the memory. One of its threads that lets go of Python's while Python ends aborts the process.
    """
    try:
        with path.open("rb") as file:
            found = pa.allocate_buffer(os.fstat(file.fileno()).st_size)
            content = found[: max(file.readinto(found) - _CHECKSUM_BYTES, 0)]
    except OSError:
        return None
    ending = _ending(zlib.crc32(content, zlib.crc32(path.name.encode())))
    return content if found[len(content) :].to_pybytes() == ending else None


def _ending(checksum: int) -> bytes:
    return b"\n%08x" % checksum


def write_note(path: Path, content: Any) -> None:
    """Cache anything that JSON can hold."""
    with _writing(path) as file:
        file.write(json.dumps(content, default=str).encode())


def read_note(path: Path) -> Any:
    """A cached note, or None where it is missing or damaged."""
    content = _read(path)
    return None if content is None else json.loads(content.to_pybytes())


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Cache a table, without its index."""
    table = pa.Table.from_pandas(frame, preserve_index=False).combine_chunks()
    with _writing(path) as file, pa.ipc.new_stream(file, table.schema, options=_PACKED) as stream:
        stream.write_table(table)


def read_frame(path: Path) -> pd.DataFrame | None:
    """A cached table, or None where it is missing or damaged."""
    if (content := _read(path)) is None:
        return None
    frame: pd.DataFrame = pa.ipc.open_stream(content).read_all().to_pandas(split_blocks=True)
    # Categories are text here, and Arrow forgets that where a column has none.
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.rename_categories(frame[name].cat.categories.astype("str"))
    return frame


def note_path(project: Path, name: Literal["inbox", "due", "checked", "output"]) -> Path:
    """Where one run leaves a note for the next.

    "inbox" has each file's stamp when it was last looked at. "due" says when rows that lay in the future stop
    doing so. "checked" says how far the store has been checked. "output" describes the last publication.
    """
    return project / CACHE / f"{name}.json"
