"""Results that are kept in the cache under a key, which names all that they were made from."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gridage.cache.cache import digest_of
from gridage.store.atomic import replacing
from gridage.store.runs import program_digest

KEY = "key"
T = TypeVar("T")


def save_values(path: Path, key: str, values: dict[str, Any]) -> None:
    """Replace what the file holds."""
    from gridage.cache.serialization import write_values

    with replacing(path, durable=False) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(KEY, key)
        write_values(archive, values)


def saved_values(path: Path, key: str, wanted: Callable[[str], bool] = bool) -> dict[str, Any]:
    """The wanted values that were saved under this key. A missing, other or damaged file has none."""
    from gridage.cache.serialization import read_values

    try:
        with zipfile.ZipFile(path) as archive:
            return read_values(archive, wanted) if archive.read(KEY) == key.encode() else {}
    except Exception:  # Damage can raise nearly anything, and the values can always be made again.
        return {}


def remembered(path: Path, work: Callable[..., T], *arguments: Any) -> T:
    """`work(*arguments)`, unless the file holds what this program last made of the very same arguments."""
    from gridage.cache.serialization import value_digest

    key = digest_of(program_digest(), value_digest(arguments))
    if not (values := saved_values(path, key)):
        values = {"result": work(*arguments)}
        save_values(path, key, values)
    return values["result"]
