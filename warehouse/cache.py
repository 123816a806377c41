"""The cache: what a run keeps so that the next is quick. All of it can be made again from the store."""

from __future__ import annotations

import hashlib
import json
import zlib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridage.warehouse.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

CACHE = ".cache"
_CHECKSUM_BYTES = 9


def digest_of(*parts: object) -> str:
    """A name for a cached result, from the reprs of all that it depends on."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def code_digest(*packages: str) -> str:
    """Changes with the code of these packages of gridage, so that no upgrade meets a stale cache."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted(Path(str(files("gridage")), *package.split(".")).rglob("*.*")):
            if path.suffix != ".pyc" and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    """Cache anything. A checksum of the file's name and content follows it, so do not rename the file."""
    with replacing(path, durable=False) as partial, partial.open("wb") as file:
        file.write(content)
        file.write(_checksum(path, content))


def read_bytes(path: Path) -> memoryview | None:
    """What `write_bytes` cached, or None where it is missing or damaged."""
    try:
        found = memoryview(path.read_bytes())
    except OSError:
        return None
    content, checksum = found[:-_CHECKSUM_BYTES], found[-_CHECKSUM_BYTES:]
    return content if checksum == _checksum(path, content) else None


def _checksum(path: Path, content: bytes | memoryview) -> bytes:
    return b"\n%08x" % zlib.crc32(content, zlib.crc32(path.name.encode()))


def write_note(path: Path, content: Any) -> None:
    """Cache anything that JSON can hold."""
    write_bytes(path, json.dumps(content, default=str).encode())


def read_note(path: Path) -> Any:
    """A cached note, or None where it is missing or damaged."""
    content = read_bytes(path)
    return None if content is None else json.loads(bytes(content))


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Cache a table, without its index."""
    import pyarrow as pa
    from pyarrow import feather

    packed, table = pa.BufferOutputStream(), pa.Table.from_pandas(frame, preserve_index=False)
    feather.write_feather(table.combine_chunks(), packed, chunksize=2**30)
    write_bytes(path, memoryview(packed.getvalue()))


def read_frame(path: Path) -> pd.DataFrame | None:
    """A cached table, or None where it is missing or damaged."""
    import pyarrow as pa
    from pyarrow import feather

    content = read_bytes(path)
    return None if content is None else feather.read_feather(pa.BufferReader(pa.py_buffer(content)))
