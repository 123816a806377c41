"""Freed memory. Arrow and the GNU C library each keep their own, where the other cannot use it."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

#: The GNU C library's numbers for three settings of `mallopt`.
_TRIM_THRESHOLD, _MOST_MAPPINGS, _MOST_ARENAS = -1, -4, -8
_HUGE_HEAP_BYTES = 4 * 2**30

_shared = False


def share_one_heap() -> None:
    """Make numpy, Arrow and all threads reuse each other's freed memory. It needs the GNU C library.

    Otherwise a large run spends a fifth of its time waiting for the system to clear new pages. The heap then
    never shrinks by itself, so this is for a process that ends with its run. Arrow must have been told
    to use the system's allocator, as the command does.
    """
    global _shared
    if not (library := _gnu_library()) or pa.default_memory_pool().backend_name != "system":
        return
    for setting, value in ((_MOST_ARENAS, 1), (_MOST_MAPPINGS, 0), (_TRIM_THRESHOLD, -1)):
        library.mallopt(setting, value)
    _shared = True
    # numpy asks for huge pages under a large array, and the heap keeps them. Untouched, they cost nothing.
    with suppress(MemoryError):
        np.empty(_HUGE_HEAP_BYTES, np.uint8)


def release_memory() -> None:
    """Give freed memory back to the system.

    A shared heap keeps its free end, which is used next. Its holes go, since a large array may fit in none.
    """
    if not _shared:
        pa.default_memory_pool().release_unused()
    if library := _gnu_library():
        library.malloc_trim(ctypes.c_size_t(_HUGE_HEAP_BYTES if _shared else 0))


def _gnu_library() -> Any:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "gnu_get_libc_version") else None
