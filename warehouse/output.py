"""The output folder. Results are built aside, then swapped in whole."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from gridage.store.atomic import exchange, flush

WAREHOUSE = "gridage.duckdb"
PARQUET = "parquet"


@contextmanager
def staging(output: Path) -> Iterator[Path]:
    """An empty folder beside the results, on the same disk. What a killed run left there goes first."""
    folder = output / ".staging"
    shutil.rmtree(folder, ignore_errors=True)
    (folder / PARQUET).mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def swap_in(staged: Path, output: Path) -> list[str]:
    """Move everything staged into place, the warehouse last. Returns a notice for each file left beside.

    Readers that hold a file open keep the old one. Windows may refuse to replace such a file.
    """
    for path in staged.rglob("*"):
        flush(path)
    notices = []
    if not (output / PARQUET).exists():
        (staged / PARQUET).rename(output / PARQUET)
    elif not exchange(staged / PARQUET, output / PARQUET):
        for path in sorted((staged / PARQUET).rglob("*.parquet")):
            target = output / path.relative_to(staged)
            target.parent.mkdir(exist_ok=True)
            notices += _replace(path, target)
    for path in sorted(staged.glob("*.*"), key=lambda path: path.name == WAREHOUSE):
        notices += _replace(path, output / path.name)
    flush(output)
    return notices


def _replace(new: Path, target: Path) -> list[str]:
    """A file that cannot take its place is left as NAME.new, or NAME.new2 if that is open too."""
    for stale in target.parent.glob(f"{target.stem}.new*{target.suffix}"):
        with suppress(PermissionError):
            stale.unlink()
    try:
        # DuckDB would replay another file's write-ahead log into this one.
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
        new.replace(target)
    except PermissionError:
        names = (
            target.with_suffix(f".new{number if number > 1 else ''}{target.suffix}") for number in count(1)
        )
        beside = new.replace(next(name for name in names if not name.exists()))
        cure = f"Connect BI tools to {PARQUET}/ instead, or close" if target.name == WAREHOUSE else "Close"
        return [
            f"{target} is open in another program, so it is out of date. The new one is {beside.name}. {cure}"
            " it before the next run."
        ]
    return []


def size_and_time(path: Path) -> list[int]:
    """A file's size and time, which change when anything writes to it."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
