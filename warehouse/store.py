"""The store: every file ever read, in an append-only ledger, and the record of runs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from gridage.schemas.errors import GridageError, UsageError
from gridage.schemas.files import FileVersion
from gridage.warehouse.atomic import PARTIAL, write_whole
from gridage.warehouse.blobs import Blobs

FORMAT_VERSION = 1

Decision = Literal["forget", "forget_latest", "forget_vanished", "confirm"]


def read_json(path: Path) -> Any:
    """The content of one of the store's JSON files."""
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise GridageError(f"{path} is damaged. Restore store/ from its backup.") from None


def write_json(path: Path, content: Any) -> None:
    """Write one of the store's JSON files, whole or not at all."""
    write_whole(path, json.dumps(content, indent=1, default=str).encode())


class Store:
    def __init__(self, project: Path) -> None:
        self.folder = project / "store"
        self.blobs = Blobs(self.folder / "files")
        self._format = self.folder / "format.json"
        self._ledger = self.folder / "ledger.json"

    @contextmanager
    def locked(self, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Take turns with other runs. The system frees the lock of a process that is killed."""
        self.check_format()
        self.folder.mkdir(exist_ok=True)
        lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            for leftover in self.folder.rglob(f"*{PARTIAL}"):
                leftover.unlink()
            if not self._format.exists():
                if not self._ledger.exists():
                    write_json(self._ledger, [])
                write_json(self._format, {"format_version": FORMAT_VERSION})
            yield
        finally:
            lock.release()

    def check_format(self) -> None:
        if not self._format.exists():
            return
        content = read_json(self._format)
        found = content.get("format_version") if isinstance(content, dict) else None
        if not isinstance(found, int) or not self._ledger.exists():
            raise GridageError(f"{self.folder} is damaged or incomplete. Restore it from its backup.")
        if found > FORMAT_VERSION:
            raise GridageError(
                f"{self.folder} has format version {found}, from a newer gridage; this one reads up to"
                f" version {FORMAT_VERSION}. Upgrade gridage. Nothing was changed."
            )

    def entries(self) -> list[dict[str, Any]]:
        return list(read_json(self._ledger)) if self._ledger.exists() else []

    def versions(self, length: int | None = None) -> list[FileVersion]:
        """Every version, from the earliest, as they stood after `length` ledger entries."""
        by_name: dict[str, list[FileVersion]] = {}
        for number, entry in enumerate(self.entries()[:length], start=1):
            name, event = entry["source_file"], entry["event"]
            own = by_name.setdefault(name, [])
            if event == "read":
                read_at = datetime.fromisoformat(entry["at"])
                own.append(
                    FileVersion(number, name, entry["digest"], entry["size"], read_at, entry["modified_ns"])
                )
            elif event == "forget":
                own[:] = [replace(version, forgotten_at=version.forgotten_at or number) for version in own]
            elif event == "forget_latest":
                own[-1] = replace(own[-1], forgotten_at=own[-1].forgotten_at or number)
            elif event == "confirm":
                own[-1] = replace(own[-1], confirmed=True)
            elif standing := [place for place, version in enumerate(own) if not version.forgotten_at]:
                own[standing[-1]] = replace(own[standing[-1]], drops_vanished=True)
        return sorted(
            (version for own in by_name.values() for version in own), key=lambda version: version.number
        )

    @contextmanager
    def adding(self, now: datetime) -> Iterator[Callable[[str, bytes, int], str]]:
        """Yield a function that stores a file, if its content is new under its name, and gives its digest.

        The files enter the ledger together or not at all, so their order never depends on an interruption.
        """
        entries = self.entries()
        known = len(entries)
        latest = {entry["source_file"]: entry["digest"] for entry in entries if entry["event"] == "read"}
        latest_of_kind = {version.kind: version.digest for version in self.versions()}

        def add(name: str, data: bytes, modified_ns: int) -> str:
            digest = hashlib.sha256(data).hexdigest()
            if latest.get(name) != digest:
                self.blobs.put(
                    digest, data, like=latest.get(name) or latest_of_kind.get(name.split("/")[0].lower())
                )
                entries.append(
                    {
                        "event": "read",
                        "source_file": name,
                        "at": now,
                        "digest": digest,
                        "size": len(data),
                        "modified_ns": modified_ns,
                    }
                )
            return digest

        yield add
        if len(entries) > known:
            write_json(self._ledger, entries)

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

    def decide(self, decision: Decision, name: str, now: datetime) -> None:
        write_json(self._ledger, [*self.entries(), {"event": decision, "source_file": name, "at": now}])


def project_folder(folder: str | os.PathLike[str]) -> Path:
    path = Path(folder).expanduser().resolve()
    if not any((path / part).exists() for part in ("gridage.toml", "inbox", "store")):
        raise UsageError(
            f"{folder} is not a gridage project: it has no gridage.toml or inbox/. Make one with `gridage"
            f" init {folder}`."
        )
    return path
