"""Which rows are the same as in the last publication. Copying them is far quicker than encoding them."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from gridage.cache.cache import code_digest, read_note, write_note
from gridage.warehouse.publishing.duckdb_file import ROW_GROUP
from gridage.warehouse.publishing.output import PARQUET, WAREHOUSE, size_and_time


@dataclass(frozen=True)
class LastPublication:
    """The run whose files are in `output`, and the `table_digests` of each of its tables."""

    output: Path = Path()
    run_id: str = ""
    digests: Mapping[str, list[str]] = field(default_factory=dict)

    def same_rows(self, digests: Mapping[str, list[str]]) -> dict[str, int]:
        """For each of these tables whose columns are the same, how many of its first rows are known to be."""
        same = {
            name: len(list(takewhile(bool, map(eq, own, self.digests.get(name, ())))))
            for name, own in digests.items()
        }
        return {name: (count - 1) * ROW_GROUP for name, count in same.items() if count}


def table_digests(table: pa.Table) -> list[str]:
    """A digest of the table's columns, and then one of each group of rows."""
    digests = []
    for rows in (
        table.schema.empty_table(),
        *(table.slice(at, ROW_GROUP) for at in range(0, len(table), ROW_GROUP)),
    ):
        with pa.ipc.new_stream(sink := _Digest(), table.schema) as stream:
            stream.write_table(rows)
        digests.append(sink.hash.hexdigest())
    return digests


def last_publication(note: Path, output: Path) -> LastPublication:
    """Nothing is reusable after an upgrade, or if anything has touched the files since they were written."""
    last = read_note(note)
    with suppress(OSError):
        if last and last["writer"] == _writer() and last["files"] == _stamps(output):
            return LastPublication(output, last["run_id"], last["tables"])
    return LastPublication()


def remember(note: Path, staged: Path, run_id: str, digests: Mapping[str, list[str]]) -> None:
    """Note what has been staged. The files keep their sizes and times when they are swapped in."""
    write_note(note, {"writer": _writer(), "run_id": run_id, "tables": digests, "files": _stamps(staged)})


def _writer() -> list[str]:
    return [code_digest("warehouse", "schemas"), duckdb.__version__, pa.__version__]


def _stamps(folder: Path) -> dict[str, list[int]]:
    paths = [folder / WAREHOUSE, *(folder / PARQUET).rglob("*.parquet")]
    return {path.relative_to(folder).as_posix(): size_and_time(path) for path in paths}


class _Digest(io.RawIOBase):
    """A file that keeps nothing but the digest of what is written to it."""

    def __init__(self) -> None:
        self.hash = hashlib.sha1(usedforsecurity=False)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.hash.update(data)
        return len(data)
