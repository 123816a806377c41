"""Store what is new, and make the checks that every run makes. The inbox is never changed."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gridage.cache.cache import note_path, read_note, write_note
from gridage.readers.databases import SourceUnreachable, fetch
from gridage.schemas.config import Config
from gridage.schemas.config.sources import database_file
from gridage.schemas.outcome import Finding
from gridage.store.arrivals import due_again, silent_sources, take_in
from gridage.store.housekeeping import withdrawals
from gridage.store.inbox import list_inbox
from gridage.store.integrity import check_part
from gridage.store.store import Store


class Ingested(NamedTuple):
    """What could not be taken in. The rest is in the store."""

    refused: dict[str, str]
    """Files that could not even be stored, with the reason."""
    findings: list[Finding]
    """What is amiss with the inbox, the sources or the store tonight."""


def ingest(project: Path, config: Config, now: datetime, settle_seconds: float = 0) -> Ingested:
    """A file changed within the last `settle_seconds` may still be arriving, and is left for later."""
    store = Store(project)
    damage, progress = check_part(store, read_note(note_path(project, "checked")))
    write_note(note_path(project, "checked"), progress)
    store.append(due_again(read_note(note_path(project, "due")) or {}, store.versions(), now))
    listing = list_inbox(project)
    seen = read_note(note_path(project, "inbox")) or {}
    with store.adding(now, None if listing.unreadable else listing.files) as add:
        intake = take_in(store, listing, add, seen, settle_seconds)
        unreachable = _fetch_databases(project, config, add)
    store.append(withdrawals(store, config, now))
    write_note(note_path(project, "inbox"), intake.seen)
    silent = silent_sources(store.versions(), config, now)
    return Ingested(intake.refused, [*damage, *intake.findings, *unreachable, *silent])


def _fetch_databases(project: Path, config: Config, add: Callable[[str, bytes, int], str]) -> list[Finding]:
    """Give each database source's result to `add`, which stores it if it has changed."""
    findings = []
    for name, source in config.sources.items():
        try:
            if source.database:
                add(database_file(name, source), fetch(source, project), 0)
        except SourceUnreachable as fault:
            message = f"[sources.{name}]: {fault} Any result that was stored before still counts."
            findings.append(Finding("source_unreachable", name, message))
    return findings
