"""Writes that are whole or absent, whenever the process is killed or the disk fills."""

from __future__ import annotations

import ctypes
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
    libc, names, swap = ctypes.CDLL(None), (bytes(one), bytes(other)), 2
    if hasattr(libc, "renameat2"):
        current_folder = -100
        return bool(libc.renameat2(current_folder, names[0], current_folder, names[1], swap) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(*names, swap) == 0
