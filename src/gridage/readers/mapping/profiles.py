"""What the values of a sheet's columns look like, from a sample of its rows."""

from __future__ import annotations

import re
import weakref
from collections import Counter
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Ambiguity
from gridage.readers.formats.sheet import Sheet, each_value, filled, joined, tidy
from gridage.readers.parsing.cells import present, yes_or_no
from gridage.readers.parsing.numbers import NumberColumn, duration_minutes
from gridage.readers.parsing.times import (
    TimestampColumn,
    Timestamps,
    date_and_clock,
    read_clock_column,
    together,
)
from gridage.schemas.arrays import Floats
from gridage.schemas.config.sources import Source

Places = tuple[int, ...]

SAMPLE_ROWS = 300

_NUMBER = r"[-+.,]?\d[\d\s.,']*(?:[eE][-+]?\d+)?"
_CLOCK = r"(?i:\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?[a-z.\s]*(?:[+-][\d:]+)?|\d\d? ?[ap]m|(?:1899|190[04])-.*)"
#: Numbers that are times of day only under a header that says so: 9.30, 930, or a part of a day.
_NUMERIC_CLOCK = r"\d\d?\.\d\d(?:\.\d\d)?(?: ?\pL+)?|0(?:[.,]\d+)?|\d{1,4}|\d{6}"
_DAY = r".*\d[-./ ] ?\w+\.?[-./ ] ?\d.*|.*\d.*\pL{3}.*\d\d.*|\pL{3}.*\d.*\d\d.*"
#: Numbers that can hardly be anything but dates: serial numbers with a time, Unix times and 20240131.
_PLAIN_NUMERIC_DAY = r"[34]\d{4}[.,]\d+|1\d{9}(?:\d{3})?|(?:19|20)\d\d[01]\d[0-3]\d(?:[T _]?\d{4,6}.*)?"
_NUMERIC_DAY = r"\d{5}(?:[.,]\d+)?|-?\d{8,14}.*"
_YEAR = r"(?:1[89]|20)\d\d(?:[.,]0)?|(?:1[89]|20)\d\d[-/]\d\d?|\d\d?[-/.](?:19|20)\d\d"
_LONGEST = 80


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """Python's own expressions, since Arrow would compile them anew for each small sample."""
    return re.compile(pattern.replace(r"\pL", r"[^\W\d_]"))


class Profile:
    """One column, or several that make one value. Each property is worked out when it is first asked for."""

    def __init__(self, profiles: Profiles, places: Places) -> None:
        # A cycle would keep the whole sheet in memory long after it has been read.
        self._profiles: Profiles = weakref.proxy(profiles)
        self._sheet = profiles.sheet
        self.places = places
        self._matching: dict[str, int] = {}

    @cached_property
    def parts(self) -> list[pa.Array]:
        """The cells of the sampled rows, which are the same rows for every column of the sheet."""
        return [present(tidy(self._sheet.columns[at].take(self._profiles.rows))) for at in self.places]

    @cached_property
    def cells(self) -> pa.Array:
        """The parts side by side."""
        return self.parts[0] if len(self.parts) == 1 else tidy(joined(*self.parts, separator=" "))

    @cached_property
    def sample(self) -> pa.Array:
        """Cells that hold something. A column that is mostly empty is searched to its end."""
        cells = self.cells.drop_null()
        if 4 * len(cells) > len(self.cells) or len(self.cells) == len(self._sheet) or self.places[1:]:
            return cells
        return present(tidy(self._sheet.columns[self.places[0]])).drop_null()[:SAMPLE_ROWS]

    @cached_property
    def counts(self) -> dict[str, int]:
        """How often each value is in the sample."""
        return Counter(self.sample.to_pylist())

    def mostly(self, pattern: str, share: float = 0.5) -> bool:
        """Whether this share of the filled cells matches a regular expression."""
        if pattern not in self._matching:
            fits = _compiled(pattern).fullmatch
            self._matching[pattern] = sum(
                count for text, count in self.counts.items() if fits(text[:_LONGEST])
            )
        return len(self.sample) > 0 and self._matching[pattern] >= share * len(self.sample)

    @cached_property
    def distinct_share(self) -> float:
        """The different values as a share of all rows, over the whole column: 1 for an id."""
        cells = self._sheet.text(self.places)
        return pc.count_distinct(cells).as_py() / max(len(cells), 1)

    @property
    def commonest_share(self) -> float:
        """The share of the filled cells that hold the commonest value."""
        return max(self.counts.values(), default=0) / max(len(self.sample), 1)

    @cached_property
    def is_flag(self) -> bool:
        """Whether it holds only yes and no, in any spelling."""
        return 0 < len(self.counts) <= 4 and all(yes_or_no(text) is not None for text in self.counts)

    @cached_property
    def is_number(self) -> bool:
        """Whether most cells are bare numbers."""
        return self.mostly(_NUMBER) and not self.mostly(r"\d\d?\. ?\d\d?\. ?\d{2,4}.*|\d{4}\.\d\d\.\d\d.*")

    @cached_property
    def numbers(self) -> Floats:
        """The sampled rows as numbers, NaN where they are none. Several columns are added up."""
        if self.places[1:]:
            return np.nansum([self._profiles[(place,)].numbers for place in self.places], axis=0)
        stored = self._sheet.numeric.get(self.places[0])
        rows = self._profiles.rows
        column = NumberColumn(self.cells, None if stored is None else stored[rows] & filled(self.cells))
        usual = "," if self._sheet.separator == ";" else "."
        return column.read(self._profiles.source.decimal or column.evident_mark or usual)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds counts: whole numbers, none negative, perhaps with marks between thousands."""
        return self.is_number and not self.mostly(
            r"-.*|\d*[.,](?:\d?[1-9]|[1-9]0|\d{3,}[1-9]\d*)|0[.,]\d*[1-9]\d*", 0.1
        )

    @cached_property
    def worded_minutes(self) -> Floats | None:
        """The sampled rows in minutes, if most are durations that carry their units, as "1h 30min" does."""
        if self.is_number or not self.mostly(r"(?i)-?(?:\d|pt?\d).{1,40}") or self.is_date():
            return None
        minutes = each_value(self.cells, duration_minutes, float)
        return minutes if 2 * np.isfinite(minutes).sum() > filled(self.cells).sum() else None

    def is_clock(self, *, named: bool = False) -> bool:
        """Whether it holds times of day. Bare numbers count only under a header that is `named` a time."""
        return self._is_clock or (named and self.mostly(f"{_CLOCK}|{_NUMERIC_CLOCK}"))

    @cached_property
    def _is_clock(self) -> bool:
        return self.mostly(_CLOCK)

    @property
    def has_only_clocks(self) -> bool:
        """Whether a column that is read as a timestamp has times of day and no dates."""
        return self.is_clock(named=not self.is_date(named=True))

    def is_date(self, *, named: bool = False, years: bool = False) -> bool:
        """Whether it holds dates, or else `years`. Most numbers count only under a header that is `named`."""
        if self._is_date or (years and self.mostly(_YEAR, 0.01) and self.mostly(f"{_YEAR}|{_DAY}|0|9999")):
            return True
        return named and self.mostly(f"{_NUMERIC_DAY}|{_YEAR}" if years else _NUMERIC_DAY)

    @cached_property
    def _is_date(self) -> bool:
        if self._is_clock or not self.mostly(f"{_DAY}|{_PLAIN_NUMERIC_DAY}"):
            return False
        return self.mostly(r"\d{4}-\d\d-\d\d\b.{0,22}") or TimestampColumn(self.sample).readable_share >= 0.5

    @cached_property
    def has_clock(self) -> bool:
        """Whether its dates have times of day other than midnight."""
        midnight = r"(?i).*[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)"
        return any(re.search(r"\d:\d\d", text) and not re.fullmatch(midnight, text) for text in self.counts)

    @cached_property
    def timestamps(self) -> Timestamps | None:
        """The sampled rows as days and times of day. An open order of day and month is taken as day first."""
        dates, clocks = date_and_clock(self.parts)
        if clocks is None and self.has_only_clocks:
            return read_clock_column(dates, "DMY")
        column = TimestampColumn(dates, from_1904=self._sheet.dates_from_1904)
        order = self._profiles.source.date_order or column.order.evident or "DMY"
        with suppress(Ambiguity):
            days = column.read(order)
            return days if clocks is None else together(days, read_clock_column(clocks, order))
        return None


class Profiles(dict[Places, Profile]):
    """The profile of any columns of a sheet, by their places."""

    def __init__(self, sheet: Sheet, source: Source, known_ids: frozenset[str] | None = None) -> None:
        self.sheet = sheet
        self.source = source
        self.known_ids = known_ids
        # Runs of rows from all over the sheet, since rows that belong together often stand together.
        firsts = np.linspace(0, max(len(sheet) - SAMPLE_ROWS // 10, 0), 10).astype(np.int64)
        rows = np.unique(firsts[:, None] + np.arange(SAMPLE_ROWS // 10))
        self.rows = np.arange(len(sheet)) if len(sheet) <= SAMPLE_ROWS else rows

    def __missing__(self, places: Places) -> Profile:
        return self.setdefault(places, Profile(self, places))
