"""Fitted models and other slow results, each kept under a key that names all that it was made from."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gridage.cache.cache import CACHE
from gridage.store.atomic import replacing
from gridage.store.digests import digest_of
from gridage.store.runs import program_digest

KEY = "key"
T = TypeVar("T")


def models_path(project: Path) -> Path:
    """Where a project's models are saved."""
    return project / CACHE / "models.zip"


def save_models(project: Path, key: str, values: dict[str, Any]) -> None:
    """Replace the saved models. `key` names all that they were made from, the version of gridage included."""
    save_values(models_path(project), key, values)


def saved_models(project: Path, key: str, wanted: Callable[[str], bool] = bool) -> dict[str, Any]:
    """The wanted values that were saved under this key. A missing, other or damaged file has none."""
    return saved_values(models_path(project), key, wanted)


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
