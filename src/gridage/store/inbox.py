"""Looking at the inbox, which is never changed."""

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path, PurePath
from typing import NamedTuple

from gridage.readers.formats.files import is_export


class Listing(NamedTuple):
    """What the inbox holds. Names are paths under inbox/, in their order."""

    files: dict[str, Path]
    """Each export's whole path."""
    unreadable: dict[str, str]
    """Each folder that cannot be read or is gone behind its link, with the reason. The inbox is ""."""


def list_inbox(project: Path) -> Listing:
    """Links are followed, and a folder that two of them lead to is read once."""
    files = {}
    unreadable = {}
    visited = set()

    def visit(folder: Path, prefix: str) -> None:
        visited.add(os.path.realpath(folder))
        try:
            with os.scandir(folder) as found:
                entries = sorted(found, key=lambda entry: entry.name)
        except OSError as error:
            if os.path.lexists(folder):
                unreadable[prefix.rstrip("/")] = _why_unreadable(folder, error)
            return
        for entry in entries:
            # A name that is not valid Unicode could be neither stored nor shown.
            path = Path(entry)
            name = prefix + os.fsencode(entry.name).decode(errors="backslashreplace")
            if _may_be_folder(entry):
                if not entry.name.startswith((".", "__MACOSX")) and os.path.realpath(path) not in visited:
                    visit(path, f"{name}/")
            elif is_export(PurePath(entry.name)):
                files[name] = path

    visit(project / "inbox", "")
    return Listing(dict(sorted(files.items())), unreadable)


def _may_be_folder(entry: os.DirEntry[str]) -> bool:
    """A link that leads nowhere may have been a folder, unless its name ends like a file's."""
    try:
        return entry.is_dir() or (entry.is_symlink() and "." not in entry.name and not entry.is_file())
    except OSError:
        return True


def _why_unreadable(folder: Path, error: OSError) -> str:
    if isinstance(error, FileNotFoundError) and folder.is_symlink():
        return f"it is a link to {folder.readlink()}, which is not there"
    return str(error.strerror).rstrip(".")


def stamp(path: Path) -> list[int]:
    """What changes whenever a file's content does: its size, two times in nanoseconds, and its inode."""
    status = path.stat()
    # On Windows st_ctime is the time of creation, so only the later of the two says when it last changed.
    changed = max(status.st_ctime_ns, status.st_mtime_ns) if sys.platform == "win32" else status.st_ctime_ns
    return [status.st_size, status.st_mtime_ns, changed, status.st_ino]


def open_for_writing(path: Path) -> bool:
    """Whether a program has the file open for writing. Only Linux and Windows can tell."""
    try:
        if sys.platform == "win32":
            import _winapi

            # Python's own open() shares a file with its writers. This shares it only to be read or deleted.
            share = 0x1 | 0x4
            read = _winapi.GENERIC_READ
            existing = _winapi.OPEN_EXISTING
            _winapi.CloseHandle(_winapi.CreateFile(str(path), read, share, 0, existing, 0, 0))
        elif sys.platform == "linux":
            import fcntl

            with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
                # A writer's arrival must not end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)  # Refused while there is a writer.
    except OSError as error:
        sharing_violation = 32
        return isinstance(error, BlockingIOError) or getattr(error, "winerror", None) == sharing_violation
    return False
