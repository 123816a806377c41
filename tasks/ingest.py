"""Store what is new, and make the checks that every run makes. The inbox is never changed."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding
from gridage.store.arrivals import due_again, silent_sources
from gridage.store.intake import take_in
from gridage.store.integrity import check_part
from gridage.store.store import Store
from gridage.tasks.fetch import fetch_databases


class Ingested(NamedTuple):
    """What could not be taken in. The rest is in the store."""

    refused: dict[str, str]
    """Files that could not even be stored, with the reason."""
    findings: list[Finding]
    """What is amiss with the inbox, the sources or the store tonight."""


def ingest(project: Path, config: Config, now: datetime, settle_seconds: float = 0) -> Ingested:
    """A file changed within the last `settle_seconds` may still be arriving, and is left for later."""
    store = Store(project)
    damage = check_part(store)
    store.append(due_again(project, store.versions(), now))
    with store.adding(now) as add:
        refused, findings = take_in(store, add, settle_seconds)
        findings += fetch_databases(project, config, add)
    return Ingested(refused, [*damage, *findings, *silent_sources(store.versions(), config, now)])
