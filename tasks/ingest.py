"""Copy what is new in the inbox into the store. The inbox is never changed."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gridage.readers.formats.files import check_size
from gridage.schemas.config import Config
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.warehouse.cache import CACHE, write_note
from gridage.warehouse.inbox import inbox_files, last_seen, open_for_writing, stamp
from gridage.warehouse.store import Store


class Ingested(NamedTuple):
    refused: dict[str, str]
    """Files that could not even be stored, with the reason."""
    findings: list[Finding]
    """What is amiss with the inbox, the sources or the store tonight."""


def ingest(project: Path, config: Config, now: datetime, settle_seconds: float = 0) -> Ingested:
    """A file changed within the last `settle_seconds` may still be arriving, and is left for later."""
    store, seen = Store(project), last_seen(project)
    stored = {version.source_file: version.digest for version in store.versions()}
    ingested, now_seen = Ingested({}, []), {}
    with store.adding(now) as add:
        for name, path in inbox_files(project):
            try:
                before = _checked_stamp(name, path)
                if seen.get(name) == [*before, stored.get(name)]:
                    now_seen[name] = seen[name]
                    continue
                arriving = abs(time.time() - before[2] / 1e9) < settle_seconds or open_for_writing(path)
                data = b"" if arriving else path.read_bytes()
                if arriving or stamp(path) != before:
                    message = f"{name} is still being written, so it is left for the next run."
                    ingested.findings.append(Finding("file_unfinished", name, message))
                    continue
            except UnreadableFile as error:
                ingested.refused[name] = str(error)
            except OSError as error:
                if os.path.lexists(path):
                    ingested.refused[name] = (
                        f"It cannot be opened: {error.strerror}. Check it and its permissions."
                    )
            else:
                now_seen[name] = [*before, add(name, data, before[1])]
    for name, path in inbox_files(project) if ingested.refused else ():
        if name in ingested.refused:
            with suppress(OSError):
                now_seen[name] = [*stamp(path), "refused"]
    write_note(project / CACHE / "inbox.json", now_seen)
    return ingested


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
