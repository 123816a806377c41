"""A merged input: the rows of one kind of input, to which files are added in the order of reading."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridage.history.arrays import stacked
from gridage.history.merging.doubts import MOST_IN_DOUBT, reason_for, share_in_doubt, usual_year
from gridage.schemas.arrays import Flags
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import Input
from gridage.schemas.outcome import Extent, Finding, examples_of

#: A file of a source with mode = "replace" may drop this share of the source's rows without being confirmed.
MAX_DROPPED_SHARE = 0.05
#: Files wait to be merged until they hold this many rows, since each merge passes over all the rows.
BATCH_ROWS = 2_000_000
#: A file under this share of the rows so far is merged only with the rows that it can bear on.
SMALL_SHARE = 0.1


class HeldBack(NamedTuple):
    """Why a file that was read well is not merged, and the name of its source."""

    source: str
    reason: str


@dataclass
class MergedInput(ABC):
    """The files of one kind. `known_before` is the day after an as-of date, if there is one."""

    declared: Input
    config: Config
    known_before: np.datetime64 | None = None
    held_back: dict[int, HeldBack] = field(default_factory=dict)
    findings: dict[int, list[Finding]] = field(default_factory=dict)
    parts: list[pd.DataFrame] = field(default_factory=list)
    """The rows so far, then the files that wait to be merged with them."""
    _waiting: int = 0

    @property
    def rows(self) -> pd.DataFrame:
        """Every row that is kept of the files so far."""
        if self._waiting:
            rows, before = stacked(self.parts), len(self.parts[0])
            self.parts, self._waiting = [], 0
            self.parts = [self._compact(rows, before)]
        return self.parts[0]

    def finish(self) -> None:
        """Merge what waits. Then reading changes nothing, so threads can share it."""
        self.parts = [self.rows] if self.parts else []

    def in_force(self) -> pd.DataFrame:
        """The rows that count, as they stood on the as-of date."""
        rows, dated_by = self.rows, self.declared.dated_by
        if self.known_before is None or dated_by is None:
            return rows
        if dated_by == "year":
            years = rows["year"].astype("int64").astype("str").str.zfill(4)
            begun = years + f"-{self.config.network.year_starts}" < str(self.known_before)
        else:
            begun = rows[dated_by] < self.known_before
        return rows[begun].reset_index(drop=True)

    def add(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        """Merge a file's accepted rows, or hold the file back."""
        name, source = source_for(self.config.sources, version.source_file)
        whole = source.mode == "replace"
        rows = rows.assign(
            source=self._label(name, len(rows)),
            source_file=self._label(version.source_file, len(rows)),
            version=version.number,
        )
        rows = self._enter(version, rows, whole)
        if reason := self._judge(version, rows, file):
            self.held_back[version.number] = HeldBack(name, reason)
            return
        if whole and self.parts:
            listed, lacking = self._absent(rows, name, file)
            dropped = max(lacking.sum(), listed.sum() - len(rows) - file.rows_rejected)
            if dropped > MAX_DROPPED_SHARE * listed.sum() and not version.confirmed:
                reason = (
                    f"It would drop {dropped:,} of the {listed.sum():,} rows of the source {name}, whose "
                    'mode is "replace". If the export is whole, run '
                    f"`gridage confirm DIR {version.source_file}`. If not, export it again."
                )
                self.held_back[version.number] = HeldBack(name, reason)
                return
            self._supersede(version, listed, lacking)
            self.held_back = {number: held for number, held in self.held_back.items() if held.source != name}
        elif self.parts and (refusal := self._refusal(version, rows)):
            self.held_back[version.number] = HeldBack(name, refusal)
            return
        self._append(version, rows, file)

    def _judge(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> str | None:
        """Why the file's doubts hold it back, if they do. See `doubts`."""
        if version.confirmed:
            return None
        found = list(self._doubts(version, rows))
        doubts = [finding for finding in (*file.findings, *found) if finding.extent]
        if not doubts:
            return None
        share = share_in_doubt(doubts, self._wholes(rows))
        if share > MOST_IN_DOUBT:
            reason = reason_for(doubts, share, version.source_file, version.kind)
            if not version.released:
                return reason
            message = f"{version.source_file} still counts, but its figures are in doubt. {reason}"
            found = [Finding("file_in_doubt", version.source_file, message)]
        self.findings.setdefault(version.number, []).extend(found)
        return None

    def _doubts(self, version: FileVersion, rows: pd.DataFrame) -> Iterable[Finding]:
        """The doubts that a file's rows raise beside the rows so far, each with its extent."""
        return ()

    def _wholes(self, rows: pd.DataFrame) -> list[Extent]:
        """What a doubt is a share of, going by the file's rows and by the rows so far."""
        frames = [rows, self.rows] if self.parts else [rows]
        if self.declared.name == "outages":
            return [usual_year(frame[~frame["withdrawn"]]) for frame in frames]
        return [Extent(rows=len(frame)) for frame in frames]

    def _label(self, text: str, length: int) -> pd.Categorical | pd.Series:
        """One text for every row of a file. As a category it takes a byte a row, and not thirty."""
        return pd.Categorical.from_codes(np.zeros(length, dtype=np.int8), pd.Index([text], dtype="str"))

    def _refusal(self, version: FileVersion, rows: pd.DataFrame) -> str | None:
        """Why the rows cannot be merged, if they cannot."""
        return None

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        self.parts.append(rows)
        self._waiting += len(rows) + 1
        if self._waiting > BATCH_ROWS:
            self.parts = [self.rows]

    def _note(self, version: FileVersion, conflicts: pd.DataFrame, what: str, outcome: str) -> None:
        if len(conflicts):
            message = (
                f"Rows of {version.source_file} repeat {what} with other values: {len(conflicts):,}, the"
                f" first on line {conflicts['line'].min()}. {outcome} Correct the file if that is wrong."
            )
            found = Finding(
                "conflicting_rows", version.source_file, message, examples_of(conflicts.sort_values("line"))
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
    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        """The merged rows of a source, and those of them that `rows` lack."""

    @abstractmethod
    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        """Make way for a file that is its source's whole truth."""
