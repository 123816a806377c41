"""The fitted models of the latest run, kept so that a what-if or a new scenario needs no fit."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridage.cache.cache import CACHE
from gridage.cache.remembered import save_values, saved_values


def models_path(project: Path) -> Path:
    """Where a project's models are saved."""
    return project / CACHE / "models.zip"


def save_models(project: Path, key: str, values: dict[str, Any]) -> None:
    """Replace the saved models. `key` names all that they were made from, the version of gridage included."""
    save_values(models_path(project), key, values)


def saved_models(project: Path, key: str, wanted: Callable[[str], bool] = bool) -> dict[str, Any]:
    """The wanted values that were saved under this key. A missing, other or damaged file has none."""
    return saved_values(models_path(project), key, wanted)
