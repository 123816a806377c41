"""A stored file, and what reading it gave: what the store and merging say to each other."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from gridage.schemas.outcome import Finding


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
    """A released gridage stored it, which held no file back for a doubt. So a doubt keeps its rows."""
    drops_vanished: bool = False
    """Rows of the file's earlier versions that it lacks, within the time that it covers, are withdrawn."""
    purged: bool = False
    """Its content has been erased."""
    read_again_at: datetime | None = None
    """When its rows were last judged anew. A row counts as in the future from then, or from `read_at`."""

    @property
    def kind(self) -> str:
        """The kind of input, which the file's folder gives."""
        return self.source_file.split("/")[0].lower()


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
