"""The cache: what a run keeps so that the next is quick. All of it can be made again from the store."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridage.schemas.errors import GridageError
from gridage.warehouse.atomic import replacing
from gridage.warehouse.store import read_json, write_json

if TYPE_CHECKING:
    import pandas as pd

CACHE = ".cache"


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


def write_note(path: Path, content: Any) -> None:
    """Cache anything that JSON can hold."""
    write_json(path, content)


def read_note(path: Path) -> Any:
    """A cached note, or None where it is missing or damaged."""
    with suppress(FileNotFoundError, GridageError):
        return read_json(path)
    return None


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Cache a table, without its index."""
    import pyarrow as pa
    from pyarrow import feather

    with replacing(path) as partial:
        feather.write_feather(pa.Table.from_pandas(frame, preserve_index=False), partial, chunksize=2**30)


def read_frame(path: Path) -> pd.DataFrame | None:
    """A cached table, or None where it is missing or damaged."""
    import pyarrow as pa
    from pyarrow import feather

    try:
        return feather.read_feather(path)
    except (OSError, pa.ArrowInvalid):
        return None
