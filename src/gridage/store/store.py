"""The store: every file ever read, in an append-only ledger, and the record of runs."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridage.schemas.config.sources import DATABASE_SUFFIX
from gridage.schemas.errors import GridageError, UsageError
from gridage.schemas.file_versions import FileVersion, kind_of
from gridage.store.atomic import PARTIAL
from gridage.store.blobs import Blobs
from gridage.store.ledger import Entry, Event, Ledger
from gridage.store.migration import FORMAT_VERSION, OLDEST_READABLE, format_of, migrate


class Store:
    """A project's store. Whatever writes to it holds its lock."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.folder = project / "store"
        self.blobs = Blobs(self.folder / "files")
        self.ledger = Ledger(self.folder)

    @contextmanager
    def locked(self, on_wait: Callable[[], None] = lambda: None, *, upgrade: bool = True) -> Iterator[None]:
        """Take turns with other runs. The system frees the lock of a process that is killed.

        An older store is migrated, unless `upgrade` is false.
        """
        if upgrade:
            format_of(self.folder)
        self.folder.mkdir(exist_ok=True)
        lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            self.blobs = Blobs(self.blobs.folder)
            for leftover in self.folder.rglob(f"*{PARTIAL}"):
                leftover.unlink()
            if upgrade and format_of(self.folder) < FORMAT_VERSION:
                migrate(self.folder)
            yield
        finally:
            lock.release()

    def make_readable(self) -> None:
        """Migrate a store that cannot be read as it is. Raises GridageError for one of a newer gridage."""
        if self.folder.is_dir() and format_of(self.folder) < OLDEST_READABLE:
            with self.locked():
                pass

    def entries(self) -> list[Entry]:
        """The ledger's entries, from the earliest."""
        self.make_readable()
        return self.ledger.entries() if self.folder.is_dir() else []

    def versions(self, length: int | None = None) -> list[FileVersion]:
        """Every version, from the earliest, as they stood after `length` ledger entries.

        What was purged since then is marked as purged all the same, because its content is gone.
        """
        versions: dict[int, FileVersion] = {}
        by_name: dict[str, list[int]] = {}

        def change(numbers: list[int], **values: Any) -> None:
            versions.update({own: replace(versions[own], **values) for own in numbers})

        for number, found in enumerate(self.entries(), start=1):
            name = found["source_file"]
            event = Event(found["event"])
            own = by_name.setdefault(name, [])
            at = datetime.fromisoformat(found["at"])
            if event is Event.PURGE:
                change(own, purged=True)
            if length is not None and number > length:
                continue
            if event is Event.READ:
                own.append(number)
                versions[number] = FileVersion(
                    number,
                    name,
                    found["digest"],
                    found["size"],
                    at,
                    found["modified_ns"],
                    released="format" not in found,
                    gone=tuple(found.get("gone", ())),
                )
                continue
            meant = [found["version"]] if "version" in found else own[-1:]
            standing = [one for one in own if not versions[one].forgotten_at]
            for copy, place in found.get("places", {}).items():
                change([int(copy)], stands_for=place)
            match event:
                case Event.FORGET | Event.PURGE:
                    change(standing, forgotten_at=number)
                case Event.FORGET_LATEST | Event.FORGET_VERSION:
                    change([one for one in meant if one in standing], forgotten_at=number)
                case Event.FORGET_VANISHED:
                    change(standing[-1:], drops_vanished=True)
                case Event.CONFIRM:
                    change(meant, confirmed=True)
                case Event.READ_AGAIN:
                    change(meant, read_again_at=at)
        return list(versions.values())

    def confirmed_outages(self, length: int | None = None) -> dict[str, list[float | None]]:
        """The size at which each outage was confirmed, by its key, after `length` ledger entries."""
        confirming = (found for found in self.entries()[:length] if found["event"] == Event.CONFIRM_OUTAGE)
        return {found["outage_key"]: found["size"] for found in confirming}

    @contextmanager
    def adding(
        self, now: datetime, in_inbox: Container[str] | None = None
    ) -> Iterator[Callable[[str, bytes, int], str]]:
        """Yield a function that stores a file, if its content is new under its name, and gives its digest.

        The files enter the ledger together or not at all, so their order never depends on an interruption.
        `in_inbox` has the names that the inbox holds, if all of it can be seen. They tell a move from a copy.
        """
        versions = self.versions()
        new: list[Entry] = []
        latest = {version.source_file: version.digest for version in versions}
        latest_of_kind = {version.kind: version.digest for version in versions}

        def add(name: str, data: bytes, modified_ns: int) -> str:
            digest = hashlib.sha256(data).hexdigest()
            if latest.get(name) != digest:
                like = latest.get(name) or latest_of_kind.get(kind_of(name))
                self.blobs.put(digest, data, like)
                details = {"digest": digest, "size": len(data), "modified_ns": modified_ns}
                new.append(entry(Event.READ, name, now, **details, format=FORMAT_VERSION))
            return digest

        yield add
        left = [] if in_inbox is None else [name for name in _last_in_inbox(versions) if name not in in_inbox]
        for found in new:
            kind = kind_of(found["source_file"])
            if gone := [name for name in left if kind_of(name) == kind]:
                found["gone"] = gone
                left = [name for name in left if kind_of(name) != kind]
        self.append(new)

    def append(self, entries: list[Entry]) -> None:
        """Add entries to the ledger, together or not at all."""
        if entries:
            self.ledger.write(self.entries() + entries)

    def stored_name(self, path: str) -> str:
        """A stored file's path under inbox/, from that path as a person might type it."""
        names = sorted({version.source_file for version in self.versions()})
        typed = path.replace("\\", "/")
        for name in (typed, typed.rpartition("inbox/")[2], os.path.normpath(typed)):
            if name in names:
                return name
        nearest = [name for name in names if name.endswith(f"/{typed}")] or get_close_matches(
            typed, names, n=1
        )
        hint = (
            f"Did you mean {nearest[0]}?"
            if nearest
            else "Name it by its path under inbox/, as source_files does."
        )
        raise GridageError(f"No file {path} is stored. {hint}")


def _last_in_inbox(versions: list[FileVersion]) -> list[str]:
    """The files that were in the inbox, as far as the ledger knows."""
    present: dict[str, bool] = {}
    for version in versions:
        present |= dict.fromkeys(version.gone, False)
        present[version.source_file] = not version.source_file.endswith(DATABASE_SUFFIX)
    return [name for name, is_there in present.items() if is_there]


def entry(event: Event, source_file: str, now: datetime, **details: object) -> Entry:
    """A new entry for the ledger. `Event` says which details each takes."""
    return {"event": event.value, "source_file": source_file, "at": str(now), **details}


def project_folder(folder: str | os.PathLike[str]) -> Path:
    """The whole path of a project. Raises UsageError if the folder is not one."""
    path = Path(folder).expanduser().resolve()
    if not any((path / part).exists() for part in ("gridage.toml", "inbox", "store")):
        raise UsageError(
            f"{folder} is not a gridage project: it has no gridage.toml or inbox/. Make one with `gridage"
            f" init {folder}`."
        )
    return path
