"""Copy what is new in the inbox into the store. The inbox is never changed."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gridage.readers.formats.files import check_size, is_export
from gridage.schemas.errors import GridageError, UnreadableFile
from gridage.schemas.inputs import INPUTS
from gridage.warehouse.store import Store, read_json, write_json

CACHE = ".cache"


class Ingested(NamedTuple):
    refused: dict[str, str]
    """Files that could not even be stored, with the reason."""
    unfinished: list[str]
    """Files that are still being written. A later run reads them."""


def inbox_files(project: Path) -> Iterator[tuple[str, Path]]:
    """Each export's path under inbox/, and its whole path, by name."""
    inbox, found, visited = project / "inbox", {}, set()
    for folder, subfolders, names in os.walk(inbox, followlinks=True):
        visited.add(os.path.realpath(folder))
        subfolders[:] = [
            name
            for name in sorted(subfolders)
            if not name.startswith((".", "__MACOSX")) and os.path.realpath(Path(folder, name)) not in visited
        ]
        for path in (Path(folder, name) for name in names):
            if is_export(path.relative_to(inbox)):
                # A name that is not valid Unicode could be neither stored nor shown.
                found[os.fsencode(path.relative_to(inbox).as_posix()).decode(errors="backslashreplace")] = (
                    path
                )
    return iter(sorted(found.items()))


def stamp(path: Path) -> list[int]:
    """What changes whenever a file's content does."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def open_for_writing(path: Path) -> bool:
    """Whether a program has the file open for writing. Only Linux and Windows can tell."""
    try:
        with path.open("rb") as file:
            if sys.platform == "linux":
                import fcntl

                # A writer's arrival must not end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)  # Refused while there is a writer.
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False


def read_note(path: Path) -> Any:
    """A cached JSON file, or None where it is missing or damaged: a cache can always be made again."""
    with suppress(FileNotFoundError, GridageError):
        return read_json(path)
    return None


def last_seen(project: Path) -> dict[str, list[Any]]:
    """Each file's stamp when a run last looked at it, followed by its digest."""
    return read_note(project / CACHE / "inbox.json") or {}


def has_new_names(project: Path) -> bool:
    """Whether the inbox has a file that no run has looked at."""
    seen = last_seen(project)
    return any(name not in seen for name, _ in inbox_files(project))


def ingest(project: Path, now: datetime, settle_seconds: float = 0) -> Ingested:
    """A file changed within the last `settle_seconds` may still be arriving, and is left for later."""
    store, seen = Store(project), last_seen(project)
    stored = {version.source_file: version.digest for version in store.versions()}
    ingested, now_seen = Ingested({}, []), {}
    with store.adding(now) as add:
        for name, path in inbox_files(project):
            try:
                before = _checked_stamp(name, path)
                if seen.get(name) == [*before, stored.get(name)]:
                    now_seen[name] = seen[name]
                    continue
                arriving = abs(time.time() - before[2] / 1e9) < settle_seconds or open_for_writing(path)
                data = b"" if arriving else path.read_bytes()
                if arriving or stamp(path) != before:
                    ingested.unfinished.append(name)
                    continue
            except UnreadableFile as error:
                ingested.refused[name] = str(error)
            except OSError as error:
                if os.path.lexists(path):
                    ingested.refused[name] = (
                        f"It cannot be opened: {error.strerror}. Check it and its permissions."
                    )
            else:
                now_seen[name] = [*before, add(name, data, before[1])]
    for name, path in inbox_files(project) if ingested.refused else ():
        if name in ingested.refused:
            with suppress(OSError):
                now_seen[name] = [*stamp(path), "refused"]
    write_json(project / CACHE / "inbox.json", now_seen)
    return ingested


def _checked_stamp(name: str, path: Path) -> list[int]:
    if name.split("/")[0].lower() not in INPUTS or "/" not in name:
        folders = ", ".join(f"inbox/{kind}/" for kind in INPUTS)
        raise UnreadableFile(
            f"Its folder does not say what it holds. Move it into one of {folders} or out of the inbox."
        )
    found = stamp(path)
    if not path.is_file():
        raise UnreadableFile("It is not an ordinary file. Move it out of the inbox.")
    check_size(found[0])
    return found
