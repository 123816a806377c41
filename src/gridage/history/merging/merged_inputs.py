"""Merged inputs: the rows of one kind of input, to which files are added in the order of reading."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridage.history.arrays import among, by_day, codes_of, day_numbers, pick, stacked
from gridage.history.labels import LABELS, respell
from gridage.history.merging import corrections, register
from gridage.readers.kinds.registers import is_placeholder
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import ASSETS, CONDITIONS, CUSTOMERS, INPUTS, OUTAGES, TOTALS, Input
from gridage.schemas.outcome import Finding, examples_of
from gridage.schemas.text import listed as in_words

#: A file of a source with mode = "replace" may drop this share of the source's rows without being confirmed.
MAX_DROPPED_SHARE = 0.05
#: Files wait to be merged until they hold this many rows, since each merge passes over all the rows.
BATCH_ROWS = 2_000_000
#: A file under this share of the rows so far is merged only with the rows that it can bear on. Up to
#: BATCH_FILES such files of a register are merged in one pass.
SMALL_SHARE, BATCH_FILES = 0.1, 200
#: From this many ids that change class, a file may be another register, numbered alike.
MANY_CLASHES = 3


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
            self.parts, self._waiting = [self._compact(stacked(self.parts))], 0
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

    def _compact(self, rows: pd.DataFrame) -> pd.DataFrame:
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


class MergedOutages(MergedInput):
    """Every distinct outage row. `corrections.settle` finds those in force."""

    def _label(self, text: str, length: int) -> pd.Series:
        """Plain text, since the steps of an outage may come from different files."""
        return pick(pd.Series([text], dtype="str"), np.zeros(length, dtype=np.int64))

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        return corrections.enter(rows, dated=not whole, known_before=self.known_before)

    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        return corrections.absent(self.rows, rows, source)

    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        self.rows["withdrawn"] |= listed

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        if self.parts and version.drops_vanished:
            self.rows["withdrawn"] |= corrections.within(self.rows, version.source_file, file.starts)
        super()._append(version, rows, file)

    def _compact(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows["withdrawn"] |= corrections.replaced_by_saving_again(rows)
        return corrections.without_repeats(rows)


@dataclass
class MergedAssets(MergedInput):
    """The register: one row for each life of an asset."""

    ONE_ID = "The class differs too, but one id is one asset: the later is its correction or its replacement."

    _updates: list[tuple[FileVersion, pd.DataFrame, ValidatedFile]] = field(default_factory=list)
    """Small files that wait to be merged together."""
    _set_apart: int = 0
    """While they are, the number of rows that none of them names."""

    @property
    def rows(self) -> pd.DataFrame:
        self._merge_updates()
        return self.parts[0]

    def finish(self) -> None:
        self.parts = [register.compacted(self.rows)] if self.parts else []

    def in_force(self) -> pd.DataFrame:
        return register.as_it_stood(self.rows, self.known_before)

    def add(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        whole = source_for(self.config.sources, version.source_file)[1].mode == "replace"
        self.parts = [register.in_full(part) for part in self.parts]
        if self.parts and not whole and len(rows) < SMALL_SHARE * len(self.parts[0]):
            self._updates.append((version, rows, file))
            if len(self._updates) >= BATCH_FILES:
                self._merge_updates()
        else:
            self._merge_updates()
            super().add(version, rows, file)

    def _merge_updates(self) -> None:
        """A file bears only on the lives of the ids that it names, so the rest need not be gone through."""
        updates, self._updates = self._updates, []
        if not updates:
            return
        before = self.parts[0]
        named = among(before["asset_id"], pd.concat([rows["asset_id"] for _, rows, _ in updates]))
        self.parts, self._set_apart = (
            [before[named].assign(was_at=np.flatnonzero(named))],
            int((~named).sum()),
        )
        for update in updates:
            super().add(*update)
        after, kept = self.parts[0], ~named
        was_at = after.pop("was_at") if "was_at" in after else pd.Series(np.nan, after.index)
        kept[was_at.dropna().to_numpy(np.int64)] = True
        self.parts, self._set_apart = [stacked([before[kept], after[was_at.isna()]])], 0

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        rows["installed_on"] = rows["installed_on"].mask(is_placeholder(rows, self.config))
        lives, conflicts, twins = register.enter(rows, self._read_at(version), whole=whole)
        self._note(version, register.clashes(twins, twins), "an asset id", self.ONE_ID)
        self._note(version, conflicts, "an asset id and install date", "The last of each counts.")
        return lives

    def _refusal(self, version: FileVersion, rows: pd.DataFrame) -> str | None:
        clashes = register.clashes(self.rows, rows)
        if (
            len(clashes)
            < max(MANY_CLASHES, MAX_DROPPED_SHARE * min(len(rows), len(self.rows) + self._set_apart))
            or version.confirmed
        ):
            self._note(version, clashes, "an asset id", self.ONE_ID)
            return None
        return (
            f"{len(clashes):,} of its ids, such as {clashes['asset_id'].iloc[0]}, are those of assets in"
            " service with another class and install date. Ids must be unique over all classes, in the"
            " register and the outages alike. If it does correct them, run `gridage confirm DIR"
            f" {version.source_file}`."
        )

    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        listed, lacking = register.absent(self.rows, rows, source)
        return listed, lacking & ~self.rows["asset_id"].isin(file.rejected_cells).to_numpy()

    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        today = self._read_at(version).astype("datetime64[D]")
        self.rows["absent_since"] = self.rows["absent_since"].mask(lacking & self.rows["may_vanish"], today)

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        self.parts = [
            register.merge(self.rows, rows, file.columns) if self.parts and len(self.rows) else rows
        ]


class KeyedInput(MergedInput):
    """A later file's row takes the place of an earlier one with the same key."""

    def _keys(self, rows: pd.DataFrame) -> pd.Series:
        """One number for each distinct key. Labels are compared as they are respelled, and ids exactly."""
        parts = [respell([rows[name]])[0] if name in LABELS else rows[name] for name in self.declared.key]
        return rows.groupby([part.to_numpy() for part in parts], dropna=False, sort=False).ngroup()

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        values = [name for name in self.declared.names if name not in self.declared.key]
        distinct = rows.assign(key=self._keys(rows)).drop_duplicates(["key", *values])
        self._note(
            version,
            distinct[distinct["key"].duplicated()],
            f"the {in_words(self.declared.key)}",
            "The last of each counts: they are not added up.",
        )
        return self._last_of_each(rows)

    def _absent(self, rows: pd.DataFrame, source: str, file: ValidatedFile) -> tuple[Flags, Flags]:
        keys = self._keys(pd.concat([self.rows, rows], ignore_index=True)).to_numpy()
        listed = (self.rows["source"] == source).to_numpy()
        return listed, listed & ~np.isin(keys[: len(listed)], keys[len(listed) :])

    def _supersede(self, version: FileVersion, listed: Flags, lacking: Flags) -> None:
        self.parts = [self.rows[~listed]]

    def _last_of_each(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~self._keys(rows).duplicated(keep="last")].reset_index(drop=True)

    def _compact(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows if len(self.parts) == 1 else self._last_of_each(rows)


class MergedConditions(KeyedInput):
    """One inspection for each asset and day."""

    def _keys(self, rows: pd.DataFrame) -> pd.Series:
        return pd.Series(by_day(codes_of(rows["asset_id"])[0], day_numbers(rows["inspected_on"])), rows.index)

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        keys = self._keys(rows)
        if keys.is_unique:
            return rows
        repeats = rows[keys.duplicated(keep=False)].sort_values("state", ascending=False, kind="stable")
        lesser = keys[repeats.index].duplicated()
        worst = repeats["state"].groupby(keys[repeats.index]).transform("max")
        self._note(
            version, repeats[repeats["state"] < worst], "an asset and a day", "The worst state counts."
        )
        return rows.drop(index=repeats.index[lesser]).reset_index(drop=True)

    def _compact(self, rows: pd.DataFrame) -> pd.DataFrame:
        new = rows["asset_id"][len(self.parts[0]) :]
        if not 0 < len(new) < SMALL_SHARE * len(rows):
            return super()._compact(rows)
        replaced = self._keys(rows[among(rows["asset_id"], new)]).duplicated(keep="last")
        return rows.drop(index=replaced.index[replaced]).reset_index(drop=True) if replaced.any() else rows


class MergedCustomers(KeyedInput):
    """One count of customers for each year and region."""

    def _append(self, version: FileVersion, rows: pd.DataFrame, file: ValidatedFile) -> None:
        """A file saved again restates its years whole. A region that was renamed would else count twice."""
        if self.parts:
            restated = (self.rows["source_file"] == version.source_file) & self.rows["year"].isin(
                rows["year"]
            )
            self.parts = [self.rows[~restated]]
        super()._append(version, rows, file)


class MergedTotals(MergedCustomers):
    """One row of filed figures for each year, region and class."""

    def in_force(self) -> pd.DataFrame:
        """A year's figures are known only once it has ended."""
        if self.known_before is None:
            return self.rows
        under_way = Calendar.unobserved(self.config.network.year_starts).year_of(self.known_before)
        return self.rows[self.rows["year"] < under_way].reset_index(drop=True)

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        return super()._enter(version, rows.assign(read_at=self._read_at(version)), whole)


#: The kinds that need more than their declared key.
_SPECIAL: dict[str, type[MergedInput]] = {
    OUTAGES.name: MergedOutages,
    ASSETS.name: MergedAssets,
    CONDITIONS.name: MergedConditions,
    CUSTOMERS.name: MergedCustomers,
    TOTALS.name: MergedTotals,
}


def merged_input(kind: str, config: Config, known_before: np.datetime64 | None = None) -> MergedInput:
    """An empty merged input of a kind, to which files can be added."""
    return _SPECIAL.get(kind, KeyedInput)(INPUTS[kind], config, known_before)
