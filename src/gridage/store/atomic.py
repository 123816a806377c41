"""Writes that are whole or absent, whenever the process is killed or the disk fills."""

from __future__ import annotations

import ctypes
import hashlib
import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridage.schemas.errors import DamagedStore

PARTIAL = ".partial"


@contextmanager
def replacing(target: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a path to write. It takes the target's place once it is complete and on the disk.

    A file that is not `durable` is not forced onto the disk, so a power cut may damage it.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(target.name + PARTIAL)
    try:
        yield partial
        if durable:
            flush(partial)
        _move(partial, target)
        if durable:
            flush(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    """Windows refuses for as long as anything, such as a virus scanner, is reading either file."""
    for pause in (0.05, 0.2, 1) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def write_whole(target: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    with replacing(target) as partial:
        partial.write_bytes(data)


def write_record(path: Path, content: dict[str, Any]) -> None:
    """Write a JSON object of the store with its checksum, whole or not at all."""
    text = json.dumps(content, indent=1, default=str).encode().removeprefix(b"{\n")
    write_whole(path, _check_line(text) + text)


def read_record(path: Path) -> dict[str, Any]:
    """What `write_record` wrote. Raises DamagedStore."""
    text = path.read_bytes()
    if text.startswith(_check_line(text[len(_check_line(b"")) :])):
        return {key: value for key, value in json.loads(text).items() if key != "check"}
    raise DamagedStore(f"{path} is damaged. Restore it from its backup.")


def _check_line(rest: bytes) -> bytes:
    return f'{{\n "check": "{hashlib.sha256(rest).hexdigest()[:16]}",\n'.encode()


def flush(path: Path) -> None:
    """Force a file, or a folder's list of names, onto the disk."""
    if path.is_dir():
        with suppress(OSError):  # Windows and some network drives cannot.
            _sync(path, os.O_RDONLY)
    else:
        # In text mode, Windows would cut off a last byte of 0x1A as it opens the file.
        _sync(path, os.O_RDWR | getattr(os, "O_BINARY", 0))


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, and say whether this system could."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    names = (bytes(one), bytes(other))
    swap = 2
    if hasattr(libc, "renameat2"):
        current_folder = -100
        return bool(libc.renameat2(current_folder, names[0], current_folder, names[1], swap) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(*names, swap) == 0
