"""The ledger: an append-only list of the files read and the decisions made about them.

Each entry carries a check that covers it and all before it, so no letter can change unseen. The list is
kept twice, so that a copy that is damaged, or put back from an earlier day, is known and can be replaced.
"""

from __future__ import annotations

import hashlib
import json
from enum import StrEnum
from functools import lru_cache
from pathlib import Path
from typing import Any

from gridage.schemas.errors import DamagedStore
from gridage.store.atomic import write_whole

Entry = dict[str, Any]


class Event(StrEnum):
    """What an entry records. Each has `at` and `source_file`, which is empty if it is about no file."""

    READ = "read"
    """A new content, with its `digest`, `size` and `modified_ns`.

    From format 3 on it has the `format` in which it was stored, and may list in `gone` the stored files of
    its kind that had left the inbox by then.
    """
    READ_AGAIN = "read_again"
    """The rows of `version` are judged anew, since some that lay in the future no longer do."""
    FORGET = "forget"
    """This and the next two may have `places`: for each copy of a withdrawn version, that version's place."""
    FORGET_LATEST = "forget_latest"
    FORGET_VERSION = "forget_version"
    FORGET_VANISHED = "forget_vanished"
    PURGE = "purge"
    CONFIRM = "confirm"
    CONFIRM_OUTAGE = "confirm_outage"
    """The outage `outage_key` is real, with its `size` then: minutes, customers and customer minutes."""
    CONFIRM_STORE = "confirm_store"
    """The store is to be used though it lacks files that the published run `run_id` had."""
    BASELINE = "baseline"
    """A filed case: its `name`, `scenario` and `run_id`, and in `files` the SHA-256 of each of its files."""
    PURGE_BASELINE = "purge_baseline"
    """The baseline `name` is erased."""


class Ledger:
    """The two copies of a store's ledger."""

    def __init__(self, folder: Path) -> None:
        self.copies = folder / "ledger.json", folder / "ledger.copy.json"

    def entries(self) -> list[Entry]:
        """The longer of the copies that are whole. Raises DamagedStore if that cannot be told."""
        contents = {_content(path) for path in self.copies}
        found = [own for content in contents if (own := _parsed(content)) is not None]
        shortest = min(found, key=len, default=[])
        longest = max(found, key=len, default=[])
        if not found or shortest != longest[: len(shortest)]:
            raise DamagedStore(
                f"{self.copies[0]} is missing or damaged, and its copy cannot take its place. Restore store/"
                " from its backup. With no backup, move store/ and output/ away: the next run then reads what"
                " is still in the inbox."
            )
        return list(longest)

    def faulty_copies(self) -> list[Path]:
        """The copies that are missing, damaged or behind the other."""
        entries = self.entries()
        if _content(self.copies[0]) == _content(self.copies[1]):
            return []
        return [path for path in self.copies if _parsed(_content(path)) != entries]

    def is_half_written(self) -> bool:
        """Whether a run was stopped between the two copies, which is no damage."""
        return self.faulty_copies() == [self.copies[1]] and _parsed(_content(self.copies[1])) is not None

    def write(self, entries: list[Entry]) -> None:
        """Save these entries, which must begin with all the present ones."""
        content = json.dumps(_with_checks(entries), indent=1).encode()
        for path in self.copies:
            write_whole(path, content)


@lru_cache(maxsize=2)
def _parsed(content: bytes | None) -> list[Entry] | None:
    try:
        entries = json.loads(content or b"")
        whole = isinstance(entries, list) and _with_checks(entries) == entries
    except (ValueError, TypeError, AttributeError):
        return None
    return entries if whole else None


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _with_checks(entries: list[Entry]) -> list[Entry]:
    so_far = hashlib.sha256()
    checked = []
    for entry in entries:
        so_far.update(json.dumps({key: value for key, value in entry.items() if key != "check"}).encode())
        checked.append(entry | {"check": so_far.hexdigest()[:16]})
    return checked
