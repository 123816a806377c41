"""Store the result of each database source as a version of a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from gridage.readers.databases import SourceUnreachable, fetch
from gridage.schemas.config import Config
from gridage.schemas.config.sources import database_file
from gridage.schemas.outcome import Finding


def fetch_databases(project: Path, config: Config, add: Callable[[str, bytes, int], str]) -> list[Finding]:
    """Give each result to `add`, which stores it if it has changed. A failing source keeps its last."""
    findings = []
    for name, source in config.sources.items():
        try:
            if source.database:
                add(database_file(name, source), fetch(source, project), 0)
        except SourceUnreachable as fault:
            message = f"[sources.{name}]: {fault} Any result that was stored before still counts."
            findings.append(Finding("source_unreachable", name, message))
    return findings
