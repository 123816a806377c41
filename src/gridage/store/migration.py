"""The store's format, and the migration from older ones. No other code knows what those looked like.

Format 1 had one ledger with no checks, run records with no checksum and no number, and stored files with
long names and no seal. Format 2 can be read as it is. Format 3 adds kinds of entry to the ledger, the
history to run records, and baselines. It also marks the files that it stores, because a later file means
more than it did before.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.database_url import cleaned_record
from gridage.schemas.errors import DamagedStore, GridageError
from gridage.store.atomic import read_record, write_record, write_whole
from gridage.store.blobs import NAME_LENGTH, Blobs
from gridage.store.ledger import Ledger
from gridage.store.past_years import years_on_record

FORMAT_VERSION = 3
OLDEST_READABLE = 2
FORMAT_FILE = "format.json"
_LONG_NAME = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{64})?\.zst")


def format_of(folder: Path) -> int:
    """A store's format version. It is 0 for a new store, and for one whose migration was stopped.

    Raises GridageError if it cannot be told, or is that of a newer gridage.
    """
    path = folder / FORMAT_FILE
    try:
        content = json.loads(path.read_bytes())
        found = content["format_version"]
    except FileNotFoundError:
        return 0
    except (ValueError, KeyError, TypeError):
        found = None
    if not isinstance(found, int):
        raise DamagedStore(f"{path} is damaged. Run `gridage verify --repair`.")
    if found > FORMAT_VERSION:
        raise GridageError(
            f"{folder} has format version {found}, from a newer gridage; this one reads up to version"
            f" {FORMAT_VERSION}. Upgrade gridage. Nothing was changed. If no newer gridage has used this"
            f" project, restore {FORMAT_FILE} from its backup."
        )
    return 0 if content.get("migrating") else found


def migrate(folder: Path) -> None:
    """Bring a new or older store to the present format. The caller holds the lock.

    Each step skips what is done already. The format is raised before any file changes, so that an older
    gridage never meets new files, and is marked as unfinished until the end, so that a stopped migration
    goes on.
    """
    ledger = Ledger(folder)
    entries = _entries(ledger, folder)
    _write_format(folder, migrating=True)
    ledger.write(entries)
    seal_files(Blobs(folder / "files"))
    _rewrite_run_records(folder)
    _record_published_history(folder)
    _write_format(folder)


def _write_format(folder: Path, **marks: bool) -> None:
    write_whole(folder / FORMAT_FILE, json.dumps({"format_version": FORMAT_VERSION, **marks}).encode())


def _entries(ledger: Ledger, folder: Path) -> list[dict[str, Any]]:
    """A store with files and no ledger has lost it, and is not new."""
    if not any(path.exists() for path in ledger.copies) and not any(folder.glob("files/*.zst")):
        return []
    if not ledger.copies[1].exists():
        with suppress(OSError, ValueError, TypeError):
            entries = json.loads(ledger.copies[0].read_bytes())
            if isinstance(entries, list) and not any("check" in entry for entry in entries):
                return entries
    return ledger.entries()


def seal_files(blobs: Blobs) -> None:
    """Give the files of format 1 short names and seals. A damaged one stays, and counts as missing."""
    paths = [path for path in blobs.folder.glob("*.zst") if _LONG_NAME.fullmatch(path.name)]
    for path in sorted(paths, key=lambda path: len(path.name)):
        parts = [part[:NAME_LENGTH] for part in path.name.split(".")]
        digest = parts[0]
        base = parts[1] if len(parts) == 3 else None
        with suppress(DamagedStore):
            if not blobs.is_whole(digest):
                stored = path.read_bytes()
                # A patch on a damaged base cannot be tried. It will serve again once the base is restored.
                if base is None or blobs.is_whole(base):
                    blobs.decompress(stored, digest, base)
                blobs.write(".".join(parts), stored)
            path.unlink()


def _rewrite_run_records(folder: Path) -> None:
    """Runs that have no number are numbered below zero, so that they come before all others."""
    paths = [*folder.glob("runs/[0-9]*.json"), *folder.glob("set-aside/[0-9]*.json")]
    records = {path: record for path in paths if (record := _run_record(path))}
    unnumbered = [path for path, record in records.items() if not record.get("number")]
    unnumbered.sort(key=lambda path: str(records[path].get("started_at")))
    for number, path in enumerate(unnumbered, start=-len(unnumbered)):
        write_record(path, _upgraded(records.pop(path)) | {"number": number})
    for path, record in records.items():
        write_record(path, _upgraded(record))


def _record_published_history(folder: Path) -> None:
    """Give the last publication's record its history, so that the next run can say what it restates."""
    output = folder.parent / "output" / "parquet"
    with suppress(OSError, pa.ArrowException, DamagedStore):
        run_id = pq.read_table(output / "runs.parquet")["run_id"][-1].as_py()
        path = folder / "runs" / f"{run_id}.json"
        history = years_on_record(pq.read_table(output / "reliability_indices.parquet"))
        write_record(path, {"history": history} | read_record(path))


def _run_record(path: Path) -> dict[str, Any] | None:
    """A record with or without its checksum, or None if it is damaged."""
    with suppress(ValueError, DamagedStore):
        record = json.loads(path.read_bytes())
        if isinstance(record, dict):
            return read_record(path) if "check" in record or "number" in record else record
    return None


def _upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """A run's record with no password in it, which the earlier formats could hold."""
    configuration, error = cleaned_record(record.get("configuration", ""), record.get("error"))
    return record | {"configuration": configuration, "error": error}
