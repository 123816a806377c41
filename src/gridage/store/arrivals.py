"""What the times of reading say: sources that have fallen silent, and rows whose time has come."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path
from statistics import median

from gridage.cache.cache import CACHE, read_note, write_note
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.outcome import Finding
from gridage.store.ledger import Entry, Event
from gridage.store.store import entry

#: A source has a usual wait once its files have come on this many days. The latest waits set it.
FEWEST_ARRIVALS, LATEST_WAITS = 5, 30
#: It is silent after this many usual waits, and some days' grace for a weekend with a holiday.
SILENT_AFTER_WAITS, GRACE_DAYS = 3, 2


def silent_sources(versions: list[FileVersion], config: Config, now: datetime) -> Iterator[Finding]:
    """Sources whose files have stopped arriving for far longer than usual.

    The files of a source's first load are dated by their own times of modification.
    """
    sources: dict[str, list[FileVersion]] = {}
    for version in versions:
        if not version.forgotten_at:
            name = source_for(config.sources, version.source_file)[0] or version.kind
            sources.setdefault(name, []).append(version)
    for name, own in sources.items():
        days = sorted({_arrival(version, own[0].read_at) for version in own})
        if len(days) < FEWEST_ARRIVALS or name in config.quality.ended_sources:
            continue
        waits = sorted((later - day).days for day, later in pairwise(days[-LATEST_WAITS - 1 :]))
        usual = median(waits)
        # A pause that has come twice before, such as every weekend, is usual too.
        if (now.date() - days[-1]).days > max(SILENT_AFTER_WAITS * usual, waits[-2]) + GRACE_DAYS:
            rhythm = "every day" if usual == 1 else f"every {usual:.0f} days"
            message = (
                f"Nothing new has come from the source {name} since {days[-1]}, though its files used to"
                f" arrive {rhythm}. The figures may be out of date. Check the export job. If the source has"
                f' ended, set ended_sources = ["{name}"] under [quality].'
            )
            yield Finding("source_silent", name, message)


def _arrival(version: FileVersion, first_load: datetime) -> date:
    if version.read_at == first_load and 0 < version.modified_ns / 1e9 < first_load.timestamp():
        return datetime.fromtimestamp(version.modified_ns / 1e9, UTC).date()
    return version.read_at.date()


def note_due(project: Path, due: dict[int, str]) -> None:
    """Remember, by file version, when the first of its rows that lay in the future stops doing so."""
    write_note(project / CACHE / "due.json", due)


def noted_due(project: Path) -> dict[str, str] | None:
    """What `note_due` remembered, or None where the note is missing or damaged."""
    return read_note(project / CACHE / "due.json")


def due_again(project: Path, versions: list[FileVersion], now: datetime) -> list[Entry]:
    """Ledger entries for the files to be judged anew. So a wrong clock rejects no row for good."""
    due = noted_due(project) or {}
    return [
        entry(Event.READ_AGAIN, version.source_file, now, version=version.number)
        for version in versions
        if (time := due.get(str(version.number)))
        and (version.read_again_at or version.read_at) < datetime.fromisoformat(time) <= now
    ]
