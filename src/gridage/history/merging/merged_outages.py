"""The merged input of outages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from gridage.history.arrays import among, stacked
from gridage.history.merging import corrections
from gridage.history.merging.doubts import usual_year
from gridage.history.merging.merged_input import MergedInput, NewFile
from gridage.history.merging.overlaps import SEVERAL, Overlap, overlap
from gridage.schemas.arrays import Flags
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.outcome import Extent, Finding, examples_of, extent_of, some_rows

#: Each size of an outage, and the columns that it comes from.
_SIZES_FROM = {
    "customers": ("customers",),
    "customer_minutes": ("duration_minutes", "restored_at", "customer_minutes", "customers"),
}
_DAY = pd.Timedelta(days=1)


class _Added(NamedTuple):
    """A file that has been added: its first and last start, its number, and whether its outages have ids."""

    span: pd.Interval
    file: int
    has_ids: bool


@dataclass
class MergedOutages(MergedInput):
    """Every distinct outage row. `corrections.settle` finds those in force."""

    _overlap: Overlap = field(default_factory=Overlap)
    """What the file that is being added says of the rows so far."""
    _replaced: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The earlier rows that it replaces."""
    _added: list[_Added] = field(default_factory=list)

    def _enter(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        rows = self._entered(version, rows, whole)
        self._overlap = Overlap()
        if self.parts and len(rows) and not (whole or version.confirmed) and self._only_joins(version, rows):
            return rows[:0]
        if self.parts and len(rows):
            earlier = self._rows_around(rows, self.files.first_of(version))
            if whole:
                earlier = earlier[earlier["source"] != rows["source"].iloc[0]]
            if len(earlier):
                self._overlap = overlap(earlier, rows)
                self._replaced = earlier.loc[self._overlap.replaced, ["fingerprint", "version"]]
        return rows

    def _only_joins(self, version: FileVersion, rows: pd.DataFrame) -> bool:
        """Whether a new file is nothing but several earlier ones in one, and so is not news.

        A part of an earlier file is news, since it may take a correction back.
        """
        last = rows.iloc[rows["started_at_utc"].argmax()]
        waiting = zip(self.parts[::-1], self._added[::-1] if self._waiting else [], strict=False)
        parts = [self.parts[0], *(part for part, one in waiting if last["started_at_utc"] in one.span)]
        is_known = any((part["fingerprint"] == last["fingerprint"]).any() for part in parts)
        if version.released or self.files.earlier(version) or not is_known:
            return False
        known = self.rows[(self.rows["source"] == last["source"]) & ~self.rows["cancelled"]]
        repeated = known["fingerprint"].isin(rows["fingerprint"])
        joined = known["first_version"].isin(known["first_version"][repeated])
        is_whole = rows["fingerprint"].isin(known["fingerprint"]).all() and repeated[joined].all()
        return bool(is_whole and known["first_version"][repeated].nunique() > 1)

    def _entered(self, version: FileVersion, rows: pd.DataFrame, whole: bool) -> pd.DataFrame:
        rows = rows.assign(place=version.place, file=self.files.first_of(version))
        return corrections.enter(rows, dated=not whole, known_before=self.known_before)

    def _notices(self, new: NewFile) -> pd.DataFrame:
        """The file's cancelled rows. One with an id and no start is about the latest outage with that id."""
        whole = self._replaces(new.version)
        rows = self._labelled(new.version, new.cancelled)
        if self.parts and (undated := rows["started_at_utc"].isna()).any():
            known = self.rows[among(self.rows["outage_id"], rows["outage_id"][undated].dropna())]
            known = known[known["source"] == rows["source"].iloc[0]]
            starts = known.groupby("outage_id")["started_at_utc"].max()
            rows.loc[undated, "started_at_utc"] = starts.reindex(rows["outage_id"][undated]).to_numpy()
        rows = rows.dropna(subset="started_at_utc")
        # Their figures were never validated.
        rows["duration_minutes"] = rows["duration_minutes"].clip(0)
        return self._entered(new.version, rows, whole).assign(withdrawn=True, cancelled=True)

    def _rows_around(self, rows: pd.DataFrame, file: int) -> pd.DataFrame:
        """The rows in force that start within a day of a file's, but for those that it only saves again.

        It gives none unless one shares an id or a start with the file. The files that wait are merged first
        only if they have rows of that time.
        """
        new = _added(file, rows)
        near = pd.Interval(new.span.left - _DAY, new.span.right + _DAY, "both")

        def around(part: pd.DataFrame) -> Flags:
            others = (part["file"] != file) | (part["outage_id"].notna() != new.has_ids)
            inside = part["started_at_utc"].between(near.left, near.right)
            return (others & inside & ~part["withdrawn"]).to_numpy()

        def meets(part: pd.DataFrame) -> bool:
            own = part.loc[around(part), ["outage_id", "started_at_utc"]]
            same_start = rows["started_at_utc"].isin(own["started_at_utc"])
            return bool(same_start.any() or among(rows["outage_id"], own["outage_id"].dropna()).any())

        waiting = [
            part
            for part, one in zip(self.parts[::-1], self._added[::-1] if self._waiting else [], strict=False)
            if near.overlaps(one.span) and one[1:] != new[1:]
        ]
        if not any(map(meets, [*waiting, self.parts[0]])):
            return rows[:0]
        merged = self.rows if waiting else self.parts[0]
        return merged[around(merged)]

    def _wholes(self, rows: pd.DataFrame) -> list[Extent]:
        frames = [rows, self.rows] if self.parts else [rows]
        return [usual_year(frame[~frame["withdrawn"]]) for frame in frames]

    def _come_again(self, new: NewFile) -> pd.DataFrame:
        """The rows of a file saved again that may be those which have vanished from it."""
        version = new.version
        previous = self.files.previous(version, self.held_back)
        if previous is None or version.drops_vanished or self._replaces(version):
            return new.rows[:0]

        def beside(part: pd.DataFrame) -> pd.DataFrame:
            return corrections.come_again(part[part["version"] == previous], new.rows, new.cancelled)

        # The files that wait are merged first only if there are such rows.
        holding = next((part for part in reversed(self.parts) if (part["version"] == previous).any()), None)
        return new.rows[:0] if holding is None or beside(holding).empty else beside(self.rows)

    def _doubts(self, new: NewFile) -> Iterable[Finding]:
        version = new.version
        rows = new.rows
        yield from self._overlap.doubts
        if len(again := self._come_again(new)):
            message = (
                f"Rows have vanished from {version.source_file}, and others have come that may be the same,"
                f" with another time or id: {some_rows(again)}. Both would count. If they take the place of"
                f" those that vanished, run `gridage forget DIR {version.source_file} --vanished`."
            )
            yield Finding("counted_twice", version.source_file, message, examples_of(again), extent_of(again))
        stated = source_for(self.config.sources, version.source_file)[1].columns
        # An export that loses a column would make its years look quiet beside the earlier ones.
        for size, keys in _SIZES_FROM.items():
            lost = (
                len(rows) >= SEVERAL
                and rows[size].isna().all()
                and all(stated.get(key) != "" for key in keys)
            )
            if lost and any(part[size].notna().any() for part in self.parts):
                message = (
                    f"No row of {version.source_file} gives its {size.replace('_', ' ')}, though earlier"
                    f' files do. Name the column under columns.{keys[0]}, or set that to "" if it has none.'
                )
                yield Finding("column_not_found", version.source_file, message, (), Extent(rows=len(rows)))
                return

    def _dropped(self, new: NewFile, replaced: Flags) -> tuple[int, int]:
        listed = replaced & ~self.rows["withdrawn"].to_numpy()
        lacking = listed & corrections.absent(self.rows, new.rows)
        fewer = listed.sum() - len(new.rows) - new.file.rows_rejected
        return int(max(lacking.sum(), fewer)), int(listed.sum())

    def _supersede(self, new: NewFile, replaced: Flags) -> None:
        self.rows["withdrawn"] |= replaced

    def _append(self, new: NewFile) -> None:
        version, rows, _, _ = new
        if self._overlap.replaced:
            known = self.parts[0]
            same = [known[name].isin(values) for name, values in self._replaced.items()]
            known["withdrawn"] |= same[0] & same[1]
        repeated = rows["fingerprint"].isin(rows.loc[self._overlap.repeated, "fingerprint"])
        rows["withdrawn"] |= repeated
        rows["repeat"] += repeated
        self._added.append(_added(self.files.first_of(version), rows))
        if self.parts and version.drops_vanished:
            self._drop_vanished(new)
        if len(new.cancelled):
            rows = stacked([rows, self._notices(new)])
        super()._append(new._replace(rows=rows))

    def _drop_vanished(self, new: NewFile) -> None:
        """Withdraw the file's earlier rows of the time that it covers. Its own rows follow."""
        file = self.files.first_of(new.version)
        span = new.file.starts
        if span and new.version.released:  # It covered all of its first day.
            span = [span[0][:10], span[1]]
        self.rows["withdrawn"] |= corrections.within(self.rows, file, span)
        self.rows["withdrawn"] |= corrections.moved_inside(self.rows, file, new.rows)

    def _compact(self, rows: pd.DataFrame, before: int) -> pd.DataFrame:
        rows["withdrawn"] |= corrections.replaced_by_saving_again(rows)
        return corrections.without_repeats(rows)


def _added(file: int, rows: pd.DataFrame) -> _Added:
    starts = rows["started_at_utc"] if len(rows) else pd.Series([pd.Timestamp(0)])
    span = pd.Interval(starts.min(), starts.max(), "both")
    return _Added(span, file, bool(rows["outage_id"].notna().any()))
