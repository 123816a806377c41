"""Checking the store, and repairing it from the ledger's copy and from the inbox."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from gridage.cache.cache import CACHE, read_note, write_note
from gridage.schemas.errors import DamagedStore, GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.outcome import Finding
from gridage.store.blobs import NAME_LENGTH
from gridage.store.inbox import list_inbox
from gridage.store.migration import OLDEST_READABLE, format_of, migrate, seal_files
from gridage.store.runs import read_runs, record_path
from gridage.store.store import Store

#: Each run checks the next stored files in turn, until it has read this many bytes or files.
NIGHTLY_BYTES, NIGHTLY_FILES = 64 * 2**20, 200
SET_ASIDE = "set-aside"


def check_part(store: Store) -> list[Finding]:
    """A run's check: the ledger, the run records and a share of the files. It repairs what it can."""
    findings = list(_ledger_copies(store, repair=True))
    for finding in _run_records(store, set_aside=False):
        if finding.code == "store_damaged":
            raise DamagedStore(finding.message)
        findings.append(finding)
    versions = [version for version in store.versions() if not version.forgotten_at]
    note_path = store.project / CACHE / "checked.json"
    note = read_note(note_path) or {"last": 0, "damaged": []}
    sizes = {version.number: store.blobs.size(version.digest) for version in versions}
    due = {number for number, size in sizes.items() if size is None or number in note["damaged"]}
    bytes_read = 0
    for number in sorted(sizes, key=lambda number: number <= note["last"])[:NIGHTLY_FILES]:
        if bytes_read < NIGHTLY_BYTES:
            due.add(number)
            note["last"], bytes_read = number, bytes_read + (sizes[number] or 0)
    chosen = [version for version in versions if version.number in due]
    found = list(_contents(store, chosen, repair=True))
    note["damaged"] = [version.number for version, finding in found if finding.code == "store_damaged"]
    write_note(note_path, note)
    return findings + [finding for _, finding in found]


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
    findings += [*_ledger_copies(store, repair=repair), *_run_records(store, set_aside=repair)]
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
    faulty, harmless = ledger.faulty_copies(), ledger.is_half_written()
    if faulty and repair:
        ledger.write(ledger.entries())
    for path in () if harmless else faulty:
        fault = f"store/{path.name} is missing, damaged or out of date"
        if repair:
            yield _repaired(path.name, f"{fault}, so its copy has taken its place. Nothing is lost.")
        else:
            yield Finding("store_damaged", path.name, f"{fault}. `gridage verify --repair` restores it.")


def _run_records(store: Store, *, set_aside: bool) -> Iterator[Finding]:
    """A record of a run that used more entries than the ledger has shows that the ledger is an old one."""
    (runs, damaged), length = read_runs(store), len(store.entries())
    ahead = [run for run in runs if (run.ledger_length or 0) > length]
    if set_aside:
        for path in [*damaged, *(record_path(store, run.run_id) for run in ahead)]:
            (store.folder / SET_ASIDE).mkdir(exist_ok=True)
            path.replace(store.folder / SET_ASIDE / path.name)
            fault = "is damaged" if path in damaged else "used files that the ledger has lost"
            yield _repaired(
                path.stem, f"The record of run {path.stem} {fault}. It is in store/{SET_ASIDE}/ now."
            )
        return
    for path in damaged:
        message = (
            f"store/runs/{path.name} is damaged, so that run is missing from `runs` and `forecast_history`."
            " Restore it from its backup, or set it aside with `gridage verify --repair`."
        )
        yield Finding("run_record_damaged", path.stem, message)
    if ahead:
        message = (
            f"store/ledger.json has {length:,} entries, but run {ahead[-1].run_id} used"
            f" {ahead[-1].ledger_length:,}, so the ledger is an old one and rows would be lost. Restore"
            " store/ from its latest backup. Or run `gridage verify --repair` to go on with this ledger:"
            " what was read since then counts again only if it is still in the inbox."
        )
        yield Finding("store_damaged", "ledger.json", message)


def _contents(
    store: Store, versions: list[FileVersion], *, repair: bool
) -> Iterator[tuple[FileVersion, Finding]]:
    """A patch is only as good as its base, so the base is checked first, and once."""
    blobs, whole, done = store.blobs, cache(store.blobs.is_whole), set()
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
