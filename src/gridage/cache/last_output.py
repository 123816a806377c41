"""What the latest run left in output/: whether it still stands, and its tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.cache.cache import note_path, read_note, write_note
from gridage.cache.saved_models import models_path
from gridage.schemas.tables import TABLES
from gridage.warehouse.output import PARQUET, size_and_time


class PublishedTables(Mapping[str, pa.Table]):
    """The Parquet copies of one run's tables. They are held in memory, so a later run changes nothing."""

    def __init__(self, output: Path) -> None:
        names = dict.fromkeys(["runs", *TABLES])  # The record of runs is read first.
        self._files = {name: _content(output / PARQUET / f"{name}.parquet") for name in names}

    def __getitem__(self, name: str) -> pa.Table:
        return pq.ParquetFile(pa.BufferReader(self._files[name])).read().replace_schema_metadata()

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


def _content(path: Path) -> pa.Buffer:
    """In Arrow's own memory. A thread of Arrow that lets go of Python's bytes at exit aborts the process."""
    with pa.OSFile(str(path)) as file:
        return file.read_buffer()


def published_tables(output: Path, run_id: str) -> Mapping[str, pa.Table]:
    """The tables in `output` if they are all there and are that run's, and otherwise none."""
    with suppress(OSError, pa.ArrowException):
        tables = PublishedTables(output)
        # The lock is not held, so a run may have published while the files were being read.
        for runs in (tables["runs"], pq.read_table(output / PARQUET / "runs.parquet")):
            if runs["run_id"][-1].as_py() != run_id:
                return {}
        return tables
    return {}


def note_output(project: Path, key: str, run_id: str) -> None:
    """Note each file of a whole publication. `key` names all that it was made from."""
    output = project / "output"
    paths = [*output.glob("*.*"), *(output / PARQUET).rglob("*.*"), models_path(project)]
    files = {path.relative_to(project).as_posix(): size_and_time(path) for path in paths if _is_ours(path)}
    write_note(note_path(project, "output"), {"key": key, "run_id": run_id, "files": files})


def standing_run(project: Path, key: str) -> str | None:
    """The run whose files are all as it left them, if there is one and it has this key.

    None stands once the note of rows that fall due is lost, since only a whole run writes that again.
    """
    note = read_note(note_path(project, "output"))
    with suppress(OSError):
        if note and note["key"] == key and read_note(note_path(project, "due")) is not None:
            whole = all(size_and_time(project / name) == noted for name, noted in note["files"].items())
            return str(note["run_id"]) if whole else None
    return None


def _is_ours(path: Path) -> bool:
    """Users keep files of their own in output/, and programs leave locks there."""
    return path.is_file() and (path.parent.name != "output" or path.stem in ("gridage", "report"))
