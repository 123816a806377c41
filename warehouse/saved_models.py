"""The fitted models of the latest run, kept so that a what-if or a new scenario needs no fit."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridage.warehouse.atomic import replacing
from gridage.warehouse.cache import CACHE

KEY = "key"


def models_path(project: Path) -> Path:
    """Where a project's models are saved."""
    return project / CACHE / "models.zip"


def save_models(project: Path, key: str, values: dict[str, Any]) -> None:
    """Replace the saved models. `key` names all that they were made from, the version of gridage included."""
    from gridage.warehouse.serialization import write_values

    with replacing(models_path(project)) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(KEY, key)
        write_values(archive, values)


def saved_models(project: Path, key: str, wanted: Callable[[str], bool] = bool) -> dict[str, Any]:
    """The wanted values that were saved under this key. A missing, other or damaged file has none."""
    from gridage.warehouse.serialization import read_values

    try:
        with zipfile.ZipFile(models_path(project)) as archive:
            return read_values(archive, wanted) if archive.read(KEY) == key.encode() else {}
    except Exception:  # Damage can raise nearly anything, and the models can always be made again.
        return {}
