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
    """What an entry records. Each has `source_file` and `at`."""

    READ = "read"
    """A new content, with its `digest`, `size` and `modified_ns`."""
    READ_AGAIN = "read_again"
    """The rows of `version` are judged anew, since some that lay in the future no longer do."""
    FORGET = "forget"
    FORGET_LATEST = "forget_latest"
    FORGET_VERSION = "forget_version"
    FORGET_VANISHED = "forget_vanished"
    PURGE = "purge"
    CONFIRM = "confirm"
    CONFIRM_OUTAGE = "confirm_outage"
    """The outage `outage_key` is real, with its `size` then: minutes, customers and customer minutes."""


class Ledger:
    """The two copies of a store's ledger. `checked` is false for format 1, which has one, with no checks."""

    def __init__(self, folder: Path, *, checked: bool = True) -> None:
        self.copies = folder / "ledger.json", folder / "ledger.copy.json"
        self.checked = checked

    def entries(self) -> list[Entry]:
        """The longer of the copies that are whole. Raises DamagedStore if that cannot be told."""
        contents = {_content(path) for path in self.copies}
        if contents == {None} and not self.checked:
            return []
        found = [own for content in contents if (own := _parsed(content, self.checked)) is not None]
        shortest, longest = min(found, key=len, default=[]), max(found, key=len, default=[])
        if not found or shortest != longest[: len(shortest)]:
            raise DamagedStore(
                f"{self.copies[0]} is missing or damaged, and its copy cannot take its place. Restore store/"
                " from its backup. With no backup, move store/ away: the next run then reads what is still in"
                " the inbox."
            )
        return list(longest)

    def faulty_copies(self) -> list[Path]:
        """The copies that are missing, damaged or behind the other."""
        entries = self.entries()
        if not self.checked or _content(self.copies[0]) == _content(self.copies[1]):
            return []
        return [path for path in self.copies if _parsed(_content(path), True) != entries]

    def is_half_written(self) -> bool:
        """Whether a run was stopped between the two copies, which is no damage."""
        return (
            self.faulty_copies() == [self.copies[1]] and _parsed(_content(self.copies[1]), True) is not None
        )

    def write(self, entries: list[Entry]) -> None:
        """Save these entries, which must begin with all the present ones."""
        content = json.dumps(_with_checks(entries), indent=1).encode()
        for path in self.copies:
            write_whole(path, content)


@lru_cache(maxsize=2)
def _parsed(content: bytes | None, checked: bool) -> list[Entry] | None:
    try:
        entries = json.loads(content or b"")
        unchecked = not checked and not any("check" in entry for entry in entries)
        whole = isinstance(entries, list) and (unchecked or _with_checks(entries) == entries)
    except (ValueError, TypeError, AttributeError):
        return None
    return entries if whole else None


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _with_checks(entries: list[Entry]) -> list[Entry]:
    so_far, checked = hashlib.sha256(), []
    for entry in entries:
        so_far.update(json.dumps({key: value for key, value in entry.items() if key != "check"}).encode())
        checked.append(entry | {"check": so_far.hexdigest()[:16]})
    return checked
