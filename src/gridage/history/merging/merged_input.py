"""A merged input: the rows of one kind of input, to which files are added in the order of reading."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridage.history.arrays import repeated_text, stacked
from gridage.history.merging.doubts import MOST_IN_DOUBT, reason_for, share_in_doubt
from gridage.history.merging.file_history import FileHistory
from gridage.schemas.arrays import Flags
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import Input
from gridage.schemas.outcome import Extent, Finding, examples_of

#: A file that replaces earlier ones may drop this share of their rows without being confirmed.
MAX_DROPPED_SHARE = 0.05
#: Files wait to be merged until they hold this many rows, since each merge passes over all the rows.
BATCH_ROWS = 2_000_000
#: A file under this share of the rows so far is merged only with the rows that it can bear on.
SMALL_SHARE = 0.1


class NewFile(NamedTuple):
    """A version that is being added: its accepted rows, its summary, and its rows that cancel others."""

    version: FileVersion
    rows: pd.DataFrame
    file: ValidatedFile
    cancelled: pd.DataFrame


class HeldBack(NamedTuple):
    """Why a file that was read well is not merged, and the name of its source."""

    source: str
    reason: str


@dataclass
class MergedInput(ABC):
    """The files of one kind. `known_before` is the day after an as-of date, if there is one."""

    #: Whether a file of this kind lists all that it knows, so that saving it again replaces it.
    SAVED_WHOLE: ClassVar[bool] = False

    declared: Input
    config: Config
    known_before: np.datetime64 | None = None
    held_back: dict[int, HeldBack] = field(default_factory=dict)
    findings: dict[int, list[Finding]] = field(default_factory=dict)
    parts: list[pd.DataFrame] = field(default_factory=list)
    """The rows so far, then the files that wait to be merged with them."""
    read: Callable[[FileVersion], NewFile] | None = None
    """Gives an earlier version again, for when its rows come back into force."""
    _waiting: int = 0

    def __post_init__(self) -> None:
        self.files = FileHistory(self.config)

    @property
    def rows(self) -> pd.DataFrame:
        """Every row that is kept of the files so far."""
        if self._waiting:
            rows = stacked(self.parts)
            before = len(self.parts[0])
            self.parts = []
            self._waiting = 0
            self.parts = [self._compact(rows, before)]
        return self.parts[0]

    def finish(self) -> None:
        """Merge what waits. Then reading changes nothing, so threads can share it."""
        self.parts = [self.rows] if self.parts else []

    def in_force(self) -> pd.DataFrame:
        """The rows that count, as they stood on the as-of date."""
        rows = self.rows
        dated_by = self.declared.dated_by
        if self.known_before is None or dated_by is None:
            return rows
        if dated_by == "year":
            years = rows["year"].astype("int64").astype("str").str.zfill(4)
            begun = years + f"-{self.config.network.year_starts}" < str(self.known_before)
        else:
            begun = rows[dated_by] < self.known_before
        return rows[begun].reset_index(drop=True)

    def add(
        self,
        version: FileVersion,
        rows: pd.DataFrame,
        file: ValidatedFile,
        cancelled: pd.DataFrame | None = None,
    ) -> None:
        """Merge a file's accepted and cancelled rows, unless they are not news, or hold the file back."""
        if self.files.is_news(version, file.content):
            self._add(NewFile(version, rows, file, rows[:0] if cancelled is None else cancelled))

    def _add(self, new: NewFile) -> None:
        version = new.version
        name, source = source_for(self.config.sources, version.source_file)
        whole = source.mode == "replace"
        new = new._replace(rows=self._enter(version, self._labelled(version, new.rows), whole))
        replaced = self._replaced_by(version)
        reason = self._judge(new)
        if not reason and replaced is not None and not version.confirmed:
            reason = self._too_much_dropped(new, replaced)
        if not reason and self.parts and not whole:
            reason = self._refusal(version, new.rows)
        if reason:
            self.held_back[version.number] = HeldBack(name, reason)
            return
        if whole:
            self.held_back = {number: held for number, held in self.held_back.items() if held.source != name}
        if replaced is not None:
            self._supersede(new, replaced)
        self._append(new)

    def _labelled(self, version: FileVersion, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            source=repeated_text(source_for(self.config.sources, version.source_file)[0], len(rows)),
            source_file=repeated_text(version.source_file, len(rows)),
            version=version.number,
        )

    def _replaces(self, version: FileVersion) -> bool:
        """Whether a version takes the place of earlier ones: those of its source, or of its own file."""
        if source_for(self.config.sources, version.source_file)[1].mode == "replace":
            return True
        return self.SAVED_WHOLE and self.files.replaces_earlier(version) and bool(self.files.earlier(version))

    def _replaced_by(self, version: FileVersion) -> Flags | None:
        """The merged rows of the versions whose place this one takes, if it takes any's."""
        if not (self.parts and self._replaces(version)):
            return None
        name, source = source_for(self.config.sources, version.source_file)
        if source.mode == "replace":
            return (self.rows["source"] == name).to_numpy()
        return self.rows["version"].isin(self.files.earlier(version)).to_numpy()

    def _too_much_dropped(self, new: NewFile, replaced: Flags) -> str | None:
        dropped, listed = self._dropped(new, replaced)
        if dropped <= MAX_DROPPED_SHARE * listed:
            return None
        name, source = source_for(self.config.sources, new.version.source_file)
        confirm = f"If the export is whole, run `gridage confirm DIR {new.version.source_file}`."
        if source.mode == "replace":
            what = f'rows of the source {name}, whose mode is "replace"'
            cure = "If not, export it again."
        else:
            what = "rows of its earlier version"
            cure = (
                'If it is meant to hold only changes, set mode = "add" in its [sources] block. Otherwise'
                " export it again."
            )
        return f"It would drop {dropped:,} of the {listed:,} {what}. {confirm} {cure}"

    def _judge(self, new: NewFile) -> str | None:
        """Why the file's doubts hold it back, if they do. See `doubts`."""
        version, rows, file, _ = new
        if version.confirmed:
            return None
        found = [*self.findings.pop(version.number, []), *self._doubts(new)]
        doubts = [finding for finding in (*file.findings, *found) if finding.extent]
        share = share_in_doubt(doubts, self._wholes(rows)) if doubts else 0.0
        if share > MOST_IN_DOUBT:
            reason = reason_for(doubts, share, version.source_file, version.kind)
            if not version.released:
                return reason
            message = f"{version.source_file} still counts, but its figures are in doubt. {reason}"
            found.append(Finding("file_in_doubt", version.source_file, message))
        if found:
            self.findings[version.number] = found
        return None

    def _doubts(self, new: NewFile) -> Iterable[Finding]:
        """The doubts that a file's rows raise beside the rows so far, each with its extent."""
        return ()

    def _wholes(self, rows: pd.DataFrame) -> list[Extent]:
        """What a doubt is a share of, going by the file's rows and by the rows so far."""
        return [Extent(rows=len(rows)), Extent(rows=len(self.rows) if self.parts else 0)]

    def _refusal(self, version: FileVersion, rows: pd.DataFrame) -> str | None:
        """Why the rows cannot be merged, if they cannot."""
        return None

    def _append(self, new: NewFile) -> None:
        self.parts.append(new.rows)
        self._waiting += len(new.rows) + 1
        if self._waiting > BATCH_ROWS:
            self.parts = [self.rows]

    def _note(
        self,
        version: FileVersion,
        conflicts: pd.DataFrame,
        what: str,
        outcome: str,
        *,
        in_doubt: bool = False,
    ) -> None:
        """Report rows that repeat a key. They are `in_doubt` where no rule can say which is right."""
        if len(conflicts):
            message = (
                f"Rows of {version.source_file} repeat {what} with other values: {len(conflicts):,}, the"
                f" first on line {conflicts['line'].min()}. {outcome} Correct the file if that is wrong."
            )
            found = Finding(
                "conflicting_rows",
                version.source_file,
                message,
                examples_of(conflicts.sort_values("line")),
                Extent(rows=len(conflicts)) if in_doubt else None,
            )
            self.findings.setdefault(version.number, []).append(found)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        """Drop what later rows replace. The first `before` rows are those of the first part."""
        return rows

    def _read_at(self, version: FileVersion) -> np.datetime64:
        local = version.read_at.astimezone(ZoneInfo(self.config.network.timezone))
        return np.datetime64(local.replace(tzinfo=None), "us")

    @abstractmethod
    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        """A file's rows in the form in which they are merged."""

    @abstractmethod
    def _dropped(self, new: NewFile, replaced: Flags) -> tuple[int, int]:
        """How many of the `replaced` rows in force a file would drop, and how many there are."""

    @abstractmethod
    def _supersede(self, new: NewFile, replaced: Flags) -> None:
        """Make way for a file that takes the place of the `replaced` rows."""
