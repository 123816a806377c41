"""Looking at the inbox, which is never changed."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridage.readers.formats.files import is_export
from gridage.warehouse.cache import CACHE, read_note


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


def last_seen(project: Path) -> dict[str, list[Any]]:
    """Each file's stamp when a run last looked at it, followed by its digest."""
    return read_note(project / CACHE / "inbox.json") or {}


def has_new_names(project: Path) -> bool:
    """Whether the inbox has a file that no run has looked at."""
    seen = last_seen(project)
    return any(name not in seen for name, _ in inbox_files(project))
