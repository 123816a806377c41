"""What arrives in the inbox: new files, rows whose time has come, and sources that have fallen silent."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from gridage.readers.formats.files import check_size
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.store.inbox import Listing, open_for_writing, stamp
from gridage.store.ledger import Entry, Event
from gridage.store.store import Store, entry

#: A source has a usual wait once its files have come on this many days. The latest waits set it.
FEWEST_ARRIVALS = 5
LATEST_WAITS = 30
#: It is silent after this many usual waits, and some days' grace for a weekend with a holiday.
SILENT_AFTER_WAITS = 3
GRACE_DAYS = 2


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


def due_again(due: dict[str, str], versions: list[FileVersion], now: datetime) -> list[Entry]:
    """Ledger entries for the files to be judged anew. So a wrong clock rejects no row for good.

    `due` says, by file version, when the first of its rows that lay in the future stops doing so.
    """
    return [
        entry(Event.READ_AGAIN, version.source_file, now, version=version.number)
        for version in versions
        if (time := due.get(str(version.number)))
        and (version.read_again_at or version.read_at) < datetime.fromisoformat(time) <= now
    ]


class Intake(NamedTuple):
    """What a look at the inbox found."""

    refused: dict[str, str]
    """Why each file that could not be stored was refused."""
    findings: list[Finding]
    seen: dict[str, list[Any]]
    """Each file's stamp, followed by its digest. With this, the next look need not read it."""


def take_in(
    store: Store,
    listing: Listing,
    add: Callable[[str, bytes, int], str],
    seen: dict[str, list[Any]],
    settle_seconds: float,
) -> Intake:
    """Hand each new or changed file to `add`. `seen` is what the last look gave.

    A file changed within the last `settle_seconds` may still be arriving, and is left for later.
    """
    stored = {version.source_file: version.digest for version in store.versions()}
    findings = [_unreadable_folder(name, reason) for name, reason in listing.unreadable.items()]
    refused: dict[str, str] = {}
    now_seen: dict[str, list[Any]] = {}
    for name, path in listing.files.items():
        try:
            before = _checked_stamp(name, path)
            if seen.get(name) == [*before, stored.get(name)]:
                now_seen[name] = seen[name]
                continue
            arriving = abs(time.time() - before[2] / 1e9) < settle_seconds or open_for_writing(path)
            data = b"" if arriving else path.read_bytes()
            if arriving or stamp(path) != before:
                findings.append(_unfinished(name))
                continue
        except UnreadableFile as error:
            refused[name] = str(error)
        except OSError as error:
            if not isinstance(error, FileNotFoundError) or os.path.lexists(path):
                refused[name] = f"It cannot be opened: {error.strerror}. Check it and its permissions."
        else:
            now_seen[name] = [*before, add(name, data, before[1])]
    for name in refused:
        with suppress(OSError):
            now_seen[name] = [*stamp(listing.files[name]), "refused"]
    return Intake(refused, findings, now_seen)


def _checked_stamp(name: str, path: Path) -> list[int]:
    if name.split("/")[0].lower() not in INPUTS or "/" not in name:
        folders = ", ".join(f"inbox/{kind}/" for kind in INPUTS)
        raise UnreadableFile(
            f"Its folder does not say what it holds. Move it into one of {folders} or out of the inbox."
        )
    found = stamp(path)
    if not path.is_file():
        raise UnreadableFile("It is not an ordinary file. Move it out of the inbox.")
    check_size(found[0])
    return found


def _unfinished(name: str) -> Finding:
    message = (
        f"{name} is still being written, or is open in a program that can change it, so it is left for the"
        " next run."
    )
    return Finding("file_unfinished", name, message)


def _unreadable_folder(name: str, reason: str) -> Finding:
    folder = f"inbox/{name}"
    message = (
        f"The folder {folder} cannot be read: {reason}. Any new files in it are missing from the figures."
        " Check the share and the folder's permissions."
    )
    return Finding("inbox_unreadable", folder, message)
