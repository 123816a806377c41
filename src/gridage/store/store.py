"""The store: every file ever read, in an append-only ledger, and the record of runs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridage.schemas.errors import DamagedStore, GridageError, UsageError
from gridage.schemas.file_versions import FileVersion
from gridage.store.atomic import PARTIAL, write_whole
from gridage.store.blobs import Blobs
from gridage.store.ledger import Entry, Event, Ledger

FORMAT_VERSION = 2


def write_record(path: Path, content: dict[str, Any]) -> None:
    """Write a JSON object of the store with its checksum, whole or not at all."""
    text = json.dumps(content, indent=1, default=str).encode().removeprefix(b"{\n")
    write_whole(path, _check_line(text) + text)


def read_record(path: Path) -> dict[str, Any]:
    """What `write_record` wrote. Records of format 1 have no checksum. Raises DamagedStore."""
    text = path.read_bytes()
    with suppress(ValueError):
        content, rest = json.loads(text), text[len(_check_line(b"")) :]
        if isinstance(content, dict) and (
            not content.pop("check", None) or text.startswith(_check_line(rest))
        ):
            return content
    raise DamagedStore(f"{path} is damaged. Restore it from its backup.")


def _check_line(rest: bytes) -> bytes:
    return f'{{\n "check": "{hashlib.sha256(rest).hexdigest()[:16]}",\n'.encode()


class Store:
    """A project's store. Whatever writes to it holds its lock."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.folder = project / "store"
        self.blobs = Blobs(self.folder / "files")
        self.format_file = self.folder / "format.json"

    @contextmanager
    def locked(self, on_wait: Callable[[], None] = lambda: None, *, migrate: bool = True) -> Iterator[None]:
        """Take turns with other runs. The system frees the lock of a process that is killed."""
        if migrate:
            self.check_format()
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
            if migrate and self.check_format() < FORMAT_VERSION:
                self.migrate()
            yield
        finally:
            lock.release()

    def check_format(self) -> int:
        """The store's format version, or 0 for a new store. Raises GridageError if it cannot be read."""
        try:
            found = json.loads(self.format_file.read_bytes())["format_version"]
        except FileNotFoundError:
            return 0
        except (ValueError, KeyError, TypeError):
            found = None
        if not isinstance(found, int):
            raise DamagedStore(f"{self.format_file} is damaged. Run `gridage verify --repair`.")
        if found > FORMAT_VERSION:
            raise GridageError(
                f"{self.folder} has format version {found}, from a newer gridage; this one reads up to"
                f" version {FORMAT_VERSION}. Upgrade gridage. Nothing was changed. If no newer gridage has"
                f" used this project, restore {self.format_file.name} from its backup."
            )
        return found

    def migrate(self) -> None:
        """Bring a new or older store to the present format. If this is stopped, it can be done again.

        The format is raised before the files change, so that an older gridage never meets new ones.
        """
        ledger = Ledger(self.folder, checked=False)
        if not any(path.exists() for path in ledger.copies) and any(self.blobs.folder.glob("*.zst")):
            ledger.checked = True  # It is lost, and not new.
        ledger.write(ledger.entries())
        write_whole(self.format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())
        self.blobs.seal_all()
        for path in self.folder.glob("runs/*.json"):
            with suppress(DamagedStore):
                write_record(path, read_record(path))

    @property
    def ledger(self) -> Ledger:
        """The list of the files read and the decisions made."""
        return Ledger(self.folder, checked=self.check_format() > 1)

    def entries(self) -> list[Entry]:
        """The ledger's entries, from the earliest."""
        return self.ledger.entries()

    def versions(self, length: int | None = None) -> list[FileVersion]:
        """Every version, from the earliest, as they stood after `length` ledger entries.

        What was purged since then is marked as purged all the same, because its content is gone.
        """
        versions: dict[int, FileVersion] = {}
        by_name: dict[str, list[int]] = {}

        def change(numbers: list[int], **values: Any) -> None:
            versions.update({own: replace(versions[own], **values) for own in numbers})

        for number, found in enumerate(self.entries(), start=1):
            name, event = found["source_file"], Event(found["event"])
            own, at = by_name.setdefault(name, []), datetime.fromisoformat(found["at"])
            if event is Event.PURGE:
                change(own, purged=True)
            if length is not None and number > length:
                continue
            if event is Event.READ:
                own.append(number)
                versions[number] = FileVersion(
                    number, name, found["digest"], found["size"], at, found["modified_ns"]
                )
                continue
            meant = [found["version"]] if "version" in found else own[-1:]
            standing = [one for one in own if not versions[one].forgotten_at]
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
    def adding(self, now: datetime) -> Iterator[Callable[[str, bytes, int], str]]:
        """Yield a function that stores a file, if its content is new under its name, and gives its digest.

        The files enter the ledger together or not at all, so their order never depends on an interruption.
        """
        versions, new = self.versions(), []
        latest = {version.source_file: version.digest for version in versions}
        latest_of_kind = {version.kind: version.digest for version in versions}

        def add(name: str, data: bytes, modified_ns: int) -> str:
            digest = hashlib.sha256(data).hexdigest()
            if latest.get(name) != digest:
                like = latest.get(name) or latest_of_kind.get(name.split("/")[0].lower())
                self.blobs.put(digest, data, like)
                new.append(
                    entry(Event.READ, name, now, digest=digest, size=len(data), modified_ns=modified_ns)
                )
            return digest

        yield add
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
