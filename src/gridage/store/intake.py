"""Copying what is new in the inbox into the store."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridage.readers.formats.files import check_size
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Finding
from gridage.store.inbox import last_seen, list_inbox, note_seen, open_for_writing, stamp
from gridage.store.store import Store


def take_in(
    store: Store, add: Callable[[str, bytes, int], str], settle_seconds: float
) -> tuple[dict[str, str], list[Finding]]:
    """Hand each new or changed file to `add`. Returns why each refused file was, and findings.

    A file changed within the last `settle_seconds` may still be arriving, and is left for later.
    """
    listing, seen = list_inbox(store.project), last_seen(store.project)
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
    note_seen(store.project, now_seen)
    return refused, findings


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
