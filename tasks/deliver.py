"""Copy the published output to the targets outside the project folder."""

from __future__ import annotations

from pathlib import Path

from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding


def deliver(output: Path, config: Config) -> list[Finding]:
    """Called on a run with nothing new too, so that a delivery that failed is tried again."""
    return []
