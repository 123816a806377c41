"""A stored file, and what reading it gave: what the store and merging say to each other."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from gridage.schemas.outcome import Finding

_ENDINGS = re.compile(r"(?i)(\.[a-z]\w{1,9})?(\.(gz|bz2|xz|zst|zip))*$")


def kind_of(source_file: str) -> str:
    """The kind of input that a path under inbox/ holds, which its folder gives."""
    return source_file.split("/")[0].lower()


@dataclass(frozen=True)
class FileVersion:
    """One content that a file under inbox/ has had. Its number is its place in the ledger, from 1."""

    number: int
    source_file: str
    digest: str
    size: int
    read_at: datetime
    modified_ns: int = 0
    """The file's own time of modification, which moving or renaming it leaves alone."""
    forgotten_at: int | None = None
    """The ledger entry that withdrew it."""
    confirmed: bool = False
    """The user vouches for it: no doubt holds it back, and it may drop more than 5 % of its source's rows."""
    released: bool = False
    """It was stored in format 1 or 2, and keeps the meaning that it had then: a doubt does not hold it back,
    it does not replace its file's earlier version, and only its very bytes make it a copy."""
    gone: tuple[str, ...] = ()
    """The stored files of its kind that were found to have left the inbox when it was read."""
    stands_for: int | None = None
    """The place of the withdrawn version of which it is a copy."""
    drops_vanished: bool = False
    """Rows of the file's earlier versions that it lacks, within the time that it covers, are withdrawn."""
    purged: bool = False
    """Its content has been erased."""
    read_again_at: datetime | None = None
    """When its rows were last judged anew. A row counts as in the future from then, or from `read_at`."""

    @property
    def place(self) -> int:
        """Its place in the order of reading. A copy takes that of its original, once that is withdrawn."""
        return self.stands_for or self.number

    @property
    def kind(self) -> str:
        """The kind of input, which the file's folder gives."""
        return kind_of(self.source_file)

    @property
    def stem(self) -> str:
        """Its path without the endings that say how the file is written and packed."""
        return _ENDINGS.sub("", self.source_file)


def standing(versions: Sequence[FileVersion], kind: str) -> list[FileVersion]:
    """A kind's versions that are not withdrawn, in the order of their places.

    What one found `gone` passes to the next if it is withdrawn or takes an earlier place. So a file that was
    moved stays so.
    """
    kept = []
    gone: tuple[str, ...] = ()
    for version in (one for one in versions if one.kind == kind):
        gone += version.gone
        if version.forgotten_at:
            continue
        if version.stands_for:
            kept.append(replace(version, gone=()))
        else:
            kept.append(replace(version, gone=gone))
            gone = ()
    return sorted(kept, key=lambda version: version.place)


@dataclass(frozen=True)
class ValidatedFile:
    """What reading a file gave, apart from its rows."""

    rows_read: int
    rows_filtered: int
    rows_rejected: int
    columns: list[str]
    findings: list[Finding]
    held_back: str | None
    starts: list[str]
    """The span in UTC in which the file speaks for its outages, if it has any."""
    rejected_cells: list[str]
    """What a register's rejected rows hold, so that their assets are not taken for absent."""
    next_due: str | None = None
    """The earliest time, with its offset, of a row that was rejected as lying in the future."""
    content: str | None = None
    """A digest of its rows, however they are packed and ordered. None if it is held back or has no rows."""
    rows_cancelled: int = 0
    """How many of the filtered rows can take back earlier ones."""
    page: Sequence[Any] | None = None
    """The fields of its `Page`, if it says anything about other pages. Their lack is not among `findings`."""
