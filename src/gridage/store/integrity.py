"""Checking the store, and repairing it from the ledger's copy and from the inbox."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.errors import DamagedStore, GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.outcome import Finding
from gridage.schemas.text import listed
from gridage.store.baselines import all_baselines
from gridage.store.blobs import NAME_LENGTH
from gridage.store.inbox import list_inbox
from gridage.store.ledger import Event
from gridage.store.migration import OLDEST_READABLE, format_of, migrate, seal_files
from gridage.store.runs import Run, read_runs, record_path
from gridage.store.store import Store, entry

#: Each run checks the next stored files in turn, until it has read this many bytes or files.
NIGHTLY_BYTES = 64 * 2**20
NIGHTLY_FILES = 200
SET_ASIDE = "set-aside"


def check_part(store: Store, progress: dict[str, Any] | None) -> tuple[list[Finding], dict[str, Any]]:
    """A run's check: the ledger, the runs, the baselines and a share of the files. It repairs what it can.

    It goes on from `progress`, which the last check gave. Raises DamagedStore if the store is an old one.
    """
    findings = [*_ledger_copies(store, repair=True), *_run_records(store, set_aside=False)]
    refuse_if_behind(store)
    findings += _baselines(store)
    versions = [version for version in store.versions() if not version.forgotten_at]
    note = dict(progress or {"last": 0, "damaged": []})
    sizes = {version.number: store.blobs.size(version.digest) for version in versions}
    due = {number for number, size in sizes.items() if size is None or number in note["damaged"]}
    bytes_read = 0
    for number in sorted(sizes, key=lambda number: number <= note["last"])[:NIGHTLY_FILES]:
        if bytes_read < NIGHTLY_BYTES:
            due.add(number)
            note["last"] = number
            bytes_read += sizes[number] or 0
    chosen = [version for version in versions if version.number in due]
    found = list(_contents(store, chosen, repair=True))
    note["damaged"] = [version.number for version, finding in found if finding.code == "store_damaged"]
    return findings + [finding for _, finding in found], note


def check_all(store: Store, *, repair: bool) -> list[Finding]:
    """Check every file of the store. What was repaired is reported with the code `store_repaired`."""
    findings = []
    try:
        readable = format_of(store.folder) >= OLDEST_READABLE
    except DamagedStore:
        if not repair:
            raise
        readable = False
        findings.append(_repaired("format.json", "store/format.json was damaged, and is written anew."))
    if not readable:
        migrate(store.folder)
    elif repair:
        seal_files(store.blobs)  # They may have been restored from a backup in an older format.
    findings += [
        *_ledger_copies(store, repair=repair),
        *_run_records(store, set_aside=repair),
        *_baselines(store),
    ]
    if message := _why_behind(store):
        findings.append(Finding("store_damaged", "ledger.json", message))
    versions = [version for version in store.versions() if not version.purged]
    return findings + [finding for _, finding in _contents(store, versions, repair=repair)]


def content_of(store: Store, version: FileVersion) -> bytes:
    """A stored file's content. Where the store's is damaged, the inbox may still have the original."""
    if version.purged:
        raise purged_error(version)
    try:
        return store.blobs.get(version.digest)
    except DamagedStore:
        if (original := _original(store, version)) is not None:
            return original
        raise DamagedStore(_damage_message(store, version)) from None


def purged_error(version: FileVersion) -> GridageError:
    """The refusal of whatever needs a file that was purged."""
    return GridageError(
        f"{version.source_file} was erased with `gridage purge`, so nothing that used it can be made again."
    )


def _ledger_copies(store: Store, *, repair: bool) -> Iterator[Finding]:
    ledger = store.ledger
    faulty = ledger.faulty_copies()
    harmless = ledger.is_half_written()
    if faulty and repair:
        ledger.write(ledger.entries())
    for path in () if harmless else faulty:
        fault = f"store/{path.name} is missing, damaged or out of date"
        if repair:
            yield _repaired(path.name, f"{fault}, so its copy has taken its place. Nothing is lost.")
        else:
            yield Finding("store_damaged", path.name, f"{fault}. `gridage verify --repair` restores it.")


def _run_records(store: Store, *, set_aside: bool) -> Iterator[Finding]:
    for path in read_runs(store)[1]:
        if set_aside:
            _set_aside(store, path)
            message = f"The record of run {path.stem} is damaged. It is in store/{SET_ASIDE}/ now."
            yield _repaired(path.stem, message)
        else:
            message = (
                f"store/runs/{path.name} is damaged, so that run is missing from `runs` and"
                " `forecast_history`. Restore it from its backup, or set it aside with `gridage verify"
                " --repair`."
            )
            yield Finding("run_record_damaged", path.stem, message)


def _baselines(store: Store) -> Iterator[Finding]:
    for baseline in all_baselines(store):
        if message := baseline.damage():
            yield Finding("store_damaged", baseline.name, message)


def _set_aside(store: Store, path: Path) -> None:
    (store.folder / SET_ASIDE).mkdir(exist_ok=True)
    path.replace(store.folder / SET_ASIDE / path.name)


def refuse_if_behind(store: Store) -> None:
    """Raises DamagedStore if the store lacks what a run has used, as when an older backup was put back."""
    if message := _why_behind(store):
        raise DamagedStore(message)


def accept_as_it_is(store: Store, now: datetime) -> bool:
    """Go on with a store that is behind its runs or its output. Returns whether it was."""
    if not _why_behind(store):
        return False
    for run in _runs_ahead(store):
        _set_aside(store, record_path(store, run.run_id))
    if published := _output_ahead(store):
        store.append([entry(Event.CONFIRM_STORE, "", now, run_id=published[0])])
    return True


def _why_behind(store: Store) -> str | None:
    if published := _output_ahead(store):
        run_id, lost = published
        used = f"content of {listed(lost)}" if lost else "decisions"
        fault = f"output/ is from run {run_id}, which used {used} that store/ does not have"
    elif ahead := _runs_ahead(store):
        fault = f"Run {ahead[-1].run_id} used files or decisions that store/ledger.json does not have"
    else:
        return None
    return (
        f"The store is an old one, and rows would be lost. {fault}. Restore store/ from its latest backup. Or"
        " run `gridage confirm DIR --store` to go on with this one: what was read since then counts again"
        " only if it is still in the inbox."
    )


def _runs_ahead(store: Store) -> list[Run]:
    length = len(store.entries())
    return [run for run in read_runs(store)[0] if (run.ledger_length or 0) > length]


def _output_ahead(store: Store) -> tuple[str, list[str]] | None:
    """The published run, if it knew more than the ledger does, and the files of it that the store lacks."""
    folder = store.project / "output" / "parquet"
    try:
        runs = pq.read_table(folder / "runs.parquet", columns=["run_id", "ledger_length"])
        files = pq.read_table(folder / "file_versions.parquet").to_pylist()
    except (OSError, pa.ArrowException):
        return None
    run = runs[-1:].to_pylist()[0]
    entries = store.entries()
    if any(one["event"] == Event.CONFIRM_STORE and one["run_id"] == run["run_id"] for one in entries):
        return None
    stored = {(version.number, version.digest) for version in store.versions()}
    lost = {file["source_file"] for file in files if (file["file_version"], file["sha256"]) not in stored}
    return (run["run_id"], sorted(lost)) if lost or (run["ledger_length"] or 0) > len(entries) else None


def _contents(
    store: Store, versions: list[FileVersion], *, repair: bool
) -> Iterator[tuple[FileVersion, Finding]]:
    """A patch is only as good as its base, so the base is checked first, and once."""
    blobs = store.blobs
    whole = cache(blobs.is_whole)
    done = set()
    owners = {blobs.path(version.digest): version for version in store.versions() if not version.purged}
    for version in versions:
        base = blobs.base_of(version.digest)
        for own in filter(None, [owners.get(blobs.path(base)) if base else None, version]):
            needed = filter(None, [own.digest[:NAME_LENGTH], blobs.base_of(own.digest)])
            if own.number in done or all(map(whole, needed)):
                continue
            original = _original(store, own)
            if original is not None and repair:
                blobs.replace(own.digest, original)
                whole.cache_clear()
                message = f"The stored {_named(own)} was damaged, and is restored from the inbox."
                yield own, _repaired(own.source_file, message)
            elif own in versions:
                done.add(own.number)
                message = _damage_message(store, own, in_inbox=original is not None)
                yield own, Finding("store_damaged", own.source_file, message)


def _original(store: Store, version: FileVersion) -> bytes | None:
    """The version's very bytes, if any file of the inbox has them."""
    files = list_inbox(store.project).files
    for name in sorted(files, key=lambda name: name != version.source_file):
        with suppress(OSError):
            if files[name].stat().st_size == version.size and files[name].is_file():
                data = files[name].read_bytes()
                if hashlib.sha256(data).hexdigest() == version.digest:
                    return data
    return None


def _damage_message(store: Store, version: FileVersion, *, in_inbox: bool = False) -> str:
    blobs = store.blobs
    base = blobs.base_of(version.digest)
    path = blobs.path(base if base and blobs.is_whole(version.digest) else version.digest)
    fault = f"The stored {_named(version)} cannot be read: store/files/{path.name} is missing or damaged."
    if in_inbox:
        return f"{fault} The original is still in the inbox, and `gridage verify --repair` restores it."
    return (
        f"{fault} Restore that from its backup, or put the original back in the inbox and run `gridage verify"
        f" --repair`. To do without it, run `gridage forget DIR {version.source_file} --version"
        f" {version.number}`."
    )


def _named(version: FileVersion) -> str:
    return f"{version.source_file} (version {version.number}, read on {version.read_at:%Y-%m-%d})"


def _repaired(subject: str, message: str) -> Finding:
    return Finding("store_repaired", subject, message)
