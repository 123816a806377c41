"""A file of outages beside the earlier rows of the same time, where ids do not say which rows are the same.

Two rows are twins if they have the same start, duration and customers, and name no different place. Chance
makes few twins. So where most rows of two files' common span are twins, the files are exports of the same
outages, whatever their columns, ids and sources, and each outage counts once. What the rows leave open is a
doubt about the later file.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from gridage.history.labels import LABELS, respell
from gridage.history.merging.outages import outage_numbers, spans_of
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.outcome import Finding, examples_of, extent_of

PLACES = ("region", "feeder_id", "asset_id", "load_point_id")
#: Where more is needed than one row's word, this many rows must agree.
SEVERAL = 3
_COUNTED_TWICE = (
    "They may be the same outages, which would count twice. If the later file takes the place of the earlier"
    ' one, withdraw that with `gridage forget`, or set mode = "replace" under [sources]. If they cover'
    " different areas, give each its region under [sources.NAME.constants]."
)
_SHARED_IDS = (
    "They are taken for one outage. If the files number their outages separately, give each a [sources] block"
    " of its own."
)


@dataclass
class Overlap:
    """What a new file's rows and the earlier ones say of each other. Rows are given by their index."""

    replaced: list[int] = field(default_factory=list)
    """Earlier rows whose place a new row takes."""
    repeated: list[int] = field(default_factory=list)
    """New rows that repeat an earlier one which has an id. That one stays, so that it can be corrected."""
    doubts: list[Finding] = field(default_factory=list)


def overlap(earlier: pd.DataFrame, new: pd.DataFrame) -> Overlap:
    """Compare a file's rows with the rows in force of the same time."""
    first_start = spans_of(new)[0].min()
    # Most rows of a rolling export only repeat a row of their own source, id and all.
    own = earlier["outage_id"].notna() & (earlier["source"] == new["source"].iloc[0])
    repeats = new["fingerprint"].isin(earlier["fingerprint"][own])
    earlier = earlier[~(own & earlier["fingerprint"].isin(new["fingerprint"]))]
    new = new[~repeats & ~new["fingerprint"].duplicated()]
    if earlier.empty or new.empty:
        return Overlap()

    comparison = _Comparison(pd.concat([earlier, new]))
    outage = outage_numbers(comparison.rows)
    before = np.arange(len(earlier))
    after = len(earlier) + np.arange(len(new))
    comparison.compare_by_id(_all_pairs(before, after, outage), outage, first_start, int(repeats.sum()))

    files = pd.factorize(earlier["source_file"])[0]
    unmatched = after[~np.isin(outage[after], outage[before])]
    before = before[~np.isin(outage[before], outage[after])]
    starts_alike = np.isin(comparison.start[before], comparison.start[unmatched])
    for file in np.unique(files[before[starts_alike]]):
        settled = comparison.compare_by_values(before[files[before] == file], unmatched)
        unmatched = _without(unmatched, settled)
    return comparison.found


class _Comparison:
    """Earlier and new rows in one frame. Pairs are an array of positions in it: [earlier or new, pair]."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.found = Overlap()
        self.start, self.end = spans_of(rows)
        self.named = rows["outage_id"].notna().to_numpy()
        self.size = _combined(rows["duration_minutes"].round(2), rows["customers"])
        self.identity = _combined(rows["fingerprint"], rows["source"])
        self.places = {
            name: pd.factorize(respell([rows[name]])[0] if name in LABELS else rows[name])[0]
            for name in PLACES
        }

    def compare_by_id(self, pairs: Integers, outage: Integers, first_start: int, repeats: int) -> None:
        """Compare the rows of the outages that both have.

        `first_start` is the new file's, and `repeats` is the number of its rows that change nothing.
        """
        old, new = pairs
        elsewhere = self._differ(pairs, ("region", "feeder_id")) & (self.start[old] != self.start[new])
        clashes = ~np.isin(outage[new], outage[new[~elsewhere]])
        if 2 * len(np.unique(outage[new[clashes]])) > len(np.unique(outage[new])) + repeats:
            alike = "have the id of an outage of that day in another region or on another feeder"
            self._doubt("shared_outage_ids", pairs[:, clashes], alike, _SHARED_IDS)
            return
        # A row that overlaps an earlier one in time corrects it. One that does not is a further step, or it
        # corrects the time. That is in doubt if it has the same size, or if its file spans the earlier step.
        unended = self.rows["duration_minutes"].isna().to_numpy()
        meets = ((self.start[new] < self.end[old]) & (self.start[old] < self.end[new])) | unended[old]
        follows = (self.start[new] == self.end[old]) | (self.start[old] == self.end[new])
        apart = ~np.isin(pairs, pairs[:, meets]).any(axis=0) & ~follows
        moved = apart & ((self.size[old] == self.size[new]) | (self.start[old] >= first_start))
        alike = "have the id of an earlier row, at a time that does not meet it"
        self._doubt("counted_twice", pairs[:, moved], alike, _COUNTED_TWICE)

    def compare_by_values(self, earlier: Integers, new: Integers) -> Integers:
        """Compare rows that share no id with those of one earlier file. Returns the new rows settled."""
        if not len(new):
            return new
        twins = self._matched(earlier, new, _combined(self.start, self.size))
        same_start = self._matched(_without(earlier, twins), _without(new, twins), self.start)
        started = self.rows["started_at"].to_numpy()[same_start[1]]
        timed = started != started.astype("datetime64[D]")
        together = np.hstack([twins, same_start[:, timed]])
        in_common_span = min(
            ((one >= other.min()) & (one <= other.max())).sum()
            for one, other in permutations([self.start[earlier], self.start[new]])
        )
        telling = (self.rows["customers"].to_numpy()[twins[1]] > 0) & ~self.named[twins].all(axis=0)

        if 2 * twins.shape[1] > in_common_span and (twins.shape[1] >= SEVERAL or telling.any()):
            keeps_id = self.named[twins[0]] & ~self.named[twins[1]]
            self.found.repeated += self.rows.index[twins[1, keeps_id]].tolist()
            self.found.replaced += self.rows.index[_without(together[0], twins[0, keeps_id])].tolist()
            alike = "have the day of another row, in a file that they otherwise repeat"
            self._doubt("counted_twice", same_start[:, ~timed], alike, _COUNTED_TWICE)
            return together[1]
        if 2 * together.shape[1] > in_common_span and together.shape[1] >= SEVERAL:
            doubtful = together
            alike = "start at the same moments as rows of another file"
        else:
            doubtful = twins[:, telling]
            alike = "have the start, duration and customers of rows of another file"
        repeats = self.identity[doubtful[0]] == self.identity[doubtful[1]]
        self._doubt("counted_twice", doubtful[:, ~repeats], alike, _COUNTED_TWICE)
        return new[:0]

    def _matched(self, earlier: Integers, new: Integers, key: Integers) -> Integers:
        """Pairs, one to one, of rows that have the same key and name no different place."""
        in_both = [
            codes for codes in self.places.values() if (codes[earlier] >= 0).any() and (codes[new] >= 0).any()
        ]
        found: list[Integers] = []
        # Rows that agree in most go first. At last, a blank place agrees with any.
        for further in ([self.identity], in_both, []):
            if found and not (len(earlier) and len(new)):
                break
            codes = _combined(key, *further)
            turn = np.zeros(len(codes), dtype=np.int64)
            for side in (earlier, new):
                turn[side] = pd.Series(side).groupby(codes[side]).cumcount()
            pairs = _all_pairs(earlier, new, _combined(codes, turn))
            found.append(pairs[:, ~self._differ(pairs, PLACES)])
            earlier = _without(earlier, found[-1])
            new = _without(new, found[-1])
        return np.hstack(found)

    def _differ(self, pairs: Integers, places: Iterable[str]) -> Flags:
        """Whether the two rows of each pair both name one of these places, and not the same."""
        codes = np.array([self.places[name][pairs] for name in places])
        return ((codes >= 0).all(axis=1) & (codes[:, 0] != codes[:, 1])).any(axis=0)

    def _doubt(self, code: str, pairs: Integers, alike: str, cure: str) -> None:
        if not pairs.size:
            return
        rows = self.rows.take(np.unique(pairs[1]))
        example, other = examples_of(self.rows.take(pairs[::-1, pairs[1].argmin()]))
        message = (
            f"Rows of {example.source_file} {alike}: {len(rows):,}, such as line {example.line}, beside"
            f" {other}. {cure}"
        )
        self.found.doubts.append(
            Finding(code, example.source_file, message, examples_of(rows), extent_of(rows))
        )


def _combined(*columns: pd.Series | np.ndarray) -> Integers:
    """One number for each distinct combination of values. Blanks are equal."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, distinct = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def _without(rows: Integers, taken: Integers) -> Integers:
    return rows[~np.isin(rows, taken, kind="table")]


def _all_pairs(earlier: Integers, new: Integers, key: Integers) -> Integers:
    """Every pair of an earlier and a new row that have the same key, which counts from 0."""
    ordered = earlier[np.argsort(key[earlier], kind="stable")]
    sizes = np.bincount(key[earlier], minlength=key.max() + 1)
    counts = sizes[key[new]]
    end = sizes.cumsum()[key[new]]
    places = np.arange(counts.sum()) + np.repeat(end - counts.cumsum(), counts)
    return np.array([ordered[places], np.repeat(new, counts)])
