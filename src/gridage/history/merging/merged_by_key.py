"""The merged inputs whose rows have a key: inspections, customers, totals and works."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridage.history.arrays import among, by_day, changes, codes_of, day_numbers
from gridage.history.labels import LABELS, respell
from gridage.history.merging.merged_input import SMALL_SHARE, MergedInput, NewFile
from gridage.history.merging.total_rows import doubts_about_totals, with_totals_as_network
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import Calendar
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.inputs import COMPLETED, FORBIDDEN
from gridage.schemas.outcome import Finding
from gridage.schemas.text import listed as in_words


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
            in_doubt=isinstance(self, _ByYear),
        )
        return self._last_of_each(rows)

    def _dropped(self, new: NewFile, replaced: Flags) -> tuple[int, int]:
        keys = self._keys(pd.concat([self.rows, new.rows], ignore_index=True)).to_numpy()
        lacking = replaced & ~np.isin(keys[: len(replaced)], keys[len(replaced) :])
        return int(lacking.sum()), int(replaced.sum())

    def _supersede(self, new: NewFile, replaced: Flags) -> None:
        self.parts = [self.rows[~replaced]]

    def _last_of_each(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~self._keys(rows).duplicated(keep="last")].reset_index(drop=True)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        return rows if before == len(rows) else self._last_of_each(rows)


class MergedConditions(KeyedInput):
    """One inspection for each asset and day."""

    def _keys(self, rows: pd.DataFrame) -> pd.Series:
        return pd.Series(by_day(codes_of(rows["asset_id"])[0], day_numbers(rows["inspected_on"])), rows.index)

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        keys = self._keys(rows)
        if changes(np.sort(keys)).all():
            return rows
        repeats = rows[keys.duplicated(keep=False)].sort_values("state", ascending=False, kind="stable")
        lesser = keys[repeats.index].duplicated()
        worst = repeats["state"].groupby(keys[repeats.index]).transform("max")
        self._note(
            version, repeats[repeats["state"] < worst], "an asset and a day", "The worst state counts."
        )
        return rows.drop(index=repeats.index[lesser]).reset_index(drop=True)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        new = rows["asset_id"][before:]
        if not 0 < len(new) < SMALL_SHARE * len(rows):
            return super()._compact(rows, before)
        replaced = self._keys(rows[among(rows["asset_id"], new)]).duplicated(keep="last")
        return rows.drop(index=replaced.index[replaced]).reset_index(drop=True) if replaced.any() else rows


class _ByYear(KeyedInput):
    """Yearly figures, of the network or of its parts."""

    def _append(self, new: NewFile) -> None:
        if self.parts:
            self.parts = [self._not_restated(new.version, new.rows)]
        super()._append(new)

    def _not_restated(self, version: FileVersion, rows: pd.DataFrame) -> pd.DataFrame:
        """A file saved again restates its years whole. A region that was renamed would else count twice."""
        own = self.rows["version"].isin(self.files.earlier(version))
        return self.rows[~(own & self.rows["year"].isin(rows["year"]))]


class MergedCustomers(_ByYear):
    """One count of customers for each year, region and feeder."""

    def in_force(self) -> pd.DataFrame:
        return with_totals_as_network(super().in_force())

    def _doubts(self, new: NewFile) -> Iterable[Finding]:
        rows = new.rows
        if self.parts:
            earlier = self._not_restated(new.version, rows)
            rows = self._last_of_each(pd.concat([earlier, rows], ignore_index=True))
        return doubts_about_totals(rows, new.version.number)


class MergedTotals(_ByYear):
    """One row of filed figures for each year, region and class."""

    def in_force(self) -> pd.DataFrame:
        """A year's figures are known only once it has ended."""
        if self.known_before is None:
            return self.rows
        under_way = Calendar.unobserved(self.config.network.year_starts).year_of(self.known_before)
        return self.rows[self.rows["year"] < under_way].reset_index(drop=True)

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        return super()._enter(version, rows.assign(read_at=self._read_at(version)), whole)


class MergedWorks(KeyedInput):
    """Each file keeps its own rows, so that one which another file had overruled can count again.

    Completed work that is listed twice is kept twice, so that it can be named.
    """

    SAVED_WHOLE = True

    def in_force(self) -> pd.DataFrame:
        """On an earlier day, work was not known to be completed."""
        rows = self._last_of_each(self.rows)
        if self.known_before is None:
            return rows
        return rows[
            ~((rows["status"] == COMPLETED) & (rows["completed_on"] >= self.known_before))
        ].reset_index(drop=True)

    def _keys(self, rows: pd.DataFrame) -> pd.Series:
        return super()._keys(rows).where(rows["status"] != COMPLETED, -1 - np.arange(len(rows)))

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        """Completed work with a year and no day is taken for the middle of the year, if that is past."""
        start = Calendar.unobserved(self.config.network.year_starts).start_of(
            rows["year"].fillna(2200).to_numpy(np.int64)
        )
        middle = pd.Series(start + np.timedelta64(181, "D"), rows.index).astype("datetime64[us]")
        rows["completed_on"] = rows["completed_on"].fillna(middle.where(middle < self._read_at(version)))
        return super()._enter(version, rows, whole)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        key = [rows["source_file"], super()._keys(rows), rows["completed_on"]]
        latest = rows["version"].groupby(key, dropna=False).transform("max")
        return rows[rows["version"] == latest].reset_index(drop=True)

    def _dropped(self, new: NewFile, replaced: Flags) -> tuple[int, int]:
        """A list of works is meant to shrink, so that needs no confirmation."""
        return 0, 0

    def _supersede(self, new: NewFile, replaced: Flags) -> None:
        """Completed work stays, unless its asset is listed anew. So does a row that is now rejected."""
        ids = self.rows["asset_id"]
        listed = among(ids, new.rows["asset_id"][new.rows["status"] != FORBIDDEN])
        stays = ids.isin(new.file.rejected_cells) | ((self.rows["status"] == COMPLETED) & ~listed)
        self.parts = [self.rows[~replaced | stays]]
