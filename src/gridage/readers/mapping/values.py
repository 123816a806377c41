"""From a sheet's cells to typed values, with each format decided for a whole column."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import (
    Ambiguity,
    Question,
)
from gridage.readers.formats.sheet import TEXT, distinct, each_value, filled, mask, tidy, without
from gridage.readers.mapping.headers import recogniser
from gridage.readers.mapping.reading import Reading
from gridage.readers.parsing.cells import composed, own_word, plain_ids, yes_or_no
from gridage.readers.parsing.durations import duration_minutes
from gridage.readers.parsing.numbers import NumberColumn
from gridage.readers.parsing.timestamps import TimestampColumn, Timestamps, read_clock_column
from gridage.readers.words import unit_words
from gridage.schemas.inputs import UNITS, InputColumn
from gridage.schemas.text import fold
from gridage.schemas.vocabulary import STATE_NAMES

_ORDER_HINTS = {"DMY": r"\bdd?\W+m+\W+[yr]{2}", "MDY": r"\bmm?\W+dd?\W+yy", "YMD": r"\b[yr]{2,4}\W+m+\W+d"}
_ORDER_WORDS = {"DMY": "day first", "MDY": "month first", "YMD": "year first"}
_WITH_UNIT = r"^(?P<number>[-+]?[\d.,\s]*\d)\s*(?P<unit>\pL+)\.?$"


@dataclass
class Evidence:
    """The date orders and decimal marks that columns of one file have shown beyond doubt."""

    orders: set[str] = field(default_factory=set)
    marks: set[str] = field(default_factory=set)
    marks_of_counts: set[str] = field(default_factory=set)


class Values:
    """Gathers evidence when made, so that one column or sheet can settle another's format in `read`."""

    def __init__(self, reading: Reading, evidence: Evidence) -> None:
        self.reading, self._evidence = reading, evidence
        self._columns = [reading.declared.column(name) for name in reading.places]
        self._cells = {column.name: reading.cells(column) for column in self._columns}
        self._numbers: dict[str, NumberColumn] = {}
        self._timestamps: dict[str, TimestampColumn] = {}
        self._own_units: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        for column in self._columns:
            cells = self._cells[column.name][0]
            if column.type in ("date", "timestamp"):
                self._timestamps[column.name] = TimestampColumn(
                    cells, bare_year=column.bare_year, from_1904=reading.sheet.dates_from_1904
                )
            elif column.type in ("integer", "number"):
                stored = reading.sheet.numeric.get(reading.places[column.name][0])
                stored = None if column.name in reading.source.values else stored
                self._numbers[column.name] = NumberColumn(
                    self._digits(column, cells),
                    stored,
                    counts=column.type == "integer" or column.unit == "customers",
                )
        evidence.orders.update(filter(None, (one.order.evident for one in self._timestamps.values())))
        evidence.marks.update(filter(None, (one.evident_mark for one in self._numbers.values())))
        evidence.marks_of_counts.update(filter(None, (one.mark_of_counts for one in self._numbers.values())))

    def read(self) -> list[Question]:
        """Fills the reading's values, and returns what stood in the way."""
        steps = {
            "text": self._text,
            "boolean": self._flag,
            "date": self._timestamp,
            "timestamp": self._timestamp,
        }
        ambiguities = []
        for column in self._columns:
            try:
                steps.get(column.type, self._number)(column, *self._cells[column.name])
            except Ambiguity as ambiguity:
                ambiguities += ambiguity.about(f"Column {self.reading.header(column.name)}").questions
        return ambiguities

    def _text(self, column: InputColumn, cells: pa.Array) -> None:
        if column.name.endswith("_id"):
            cells, shortened = plain_ids(cells)
            complaint = "a spreadsheet has shortened. Export ids as text."
            self.reading.reject(shortened, column.name, complaint)
        self.reading.values[column.name] = composed(cells)

    def _flag(self, column: InputColumn, cells: pa.Array) -> None:
        flags = each_value(cells, yes_or_no, float)
        if recogniser(self.reading.declared).is_opposite(self.reading.labels(column.name)[0], column):
            written = tidy(self.reading.sheet.columns[self.reading.places[column.name][0]])
            flags = np.where(mask(pc.equal(cells, written)), 1 - flags, flags)
            self.reading.formats[column.name] = "the opposite"
        worded = each_value(cells, lambda text: own_word(text, column), float)
        flags = np.where(np.isnan(worded), flags, worded)
        complaint = f"is neither yes nor no. {self.reading.translation_cure(column.name)}"
        self.reading.reject(filled(cells) & np.isnan(flags), column.name, complaint)
        self.reading.values[column.name] = flags

    def _digits(self, column: InputColumn, cells: pa.Array) -> pa.Array:
        """The cells as bare numbers. Words become their numbers, and units in cells are noted."""
        if column.name == "year":
            return pc.replace_substring_regex(cells, r"^(\d{4}) ?[/–-] ?(?:\d\d|\d{4})$", r"\1")
        if column.words:
            texts, codes = distinct(cells)
            values = each_value(texts, lambda text: own_word(text, column), float)
            return pc.coalesce(pa.array(values, from_pandas=True).cast(TEXT), texts).take(codes)
        if not column.quantity:
            return cells
        worded = mask(pc.match_substring_regex(cells, r"[:a-df-zA-DF-Z]|\d-\d"))
        if not worded.any():
            return cells
        texts = without(cells, ~worded)
        sizes = {word: UNITS[column.quantity].get(unit) for word, unit in unit_words(column.quantity).items()}
        number, unit = pc.extract_regex(texts, _WITH_UNIT).flatten()
        size = each_value(unit, lambda word: sizes.get(fold(word)), float)
        durations = np.full(len(cells), np.nan)
        if column.quantity in ("duration", "customer_time"):
            durations = each_value(without(texts, ~np.isnan(size)), duration_minutes, float)
        self._own_units[column.name] = size, durations
        return pc.if_else(np.isnan(size), cells, number)

    def _number(self, column: InputColumn, cells: pa.Array) -> None:
        reading, name = self.reading, column.name
        decimal = reading.source.decimal or self._numbers[name].decimal_mark(
            reading.sheet.separator, _agreed(self._evidence.marks), _agreed(self._evidence.marks_of_counts)
        )
        numbers = self._numbers[name].read(decimal)
        if column.quantity:
            reading.unitless[name] = ~np.isnan(numbers)
        if name in self._own_units:
            size, durations = self._own_units[name]
            reading.unitless[name] &= np.isnan(size)
            numbers = np.where(np.isnan(durations), numbers * np.nan_to_num(size, nan=1), durations)
        complaint = (
            f"is not a number{' with a decimal comma' if decimal == ',' else ''}. Correct or empty the cell."
        )
        if column.words:
            complaint = f"is none of 1 to 4, {', '.join(STATE_NAMES)}. {reading.translation_cure(name)}"
        reading.reject(filled(cells) & np.isnan(numbers), name, complaint)
        if column.type == "integer":
            reading.reject(numbers % 1 > 0, name, "is not a whole number. Correct the value.")
        elif decimal == ",":
            reading.decimal_commas.add(name)
            reading.describe(name, "decimal comma")
        reading.values[name] = numbers

    def _timestamp(self, column: InputColumn, cells: pa.Array, clocks: pa.Array | None = None) -> None:
        reading, name = self.reading, column.name
        days = self._timestamps[name]
        elsewhere = _hinted(reading.labels(name)) or _agreed(self._evidence.orders)
        order = reading.source.date_order or days.order.settle(elsewhere)
        timestamps = days.read(order)
        if clocks is not None:
            timestamps = _together(timestamps, read_clock_column(clocks, order))
        how = f" ({_ORDER_WORDS[order]})" if days.order.matters else ""
        what = "date or a year" if column.bare_year else "date" if column.type == "date" else "date and time"
        reading.reject(timestamps.unreadable, name, f"is not a {what}{how}. Correct the value.")
        if days.order.matters:
            reading.formats[name] = _ORDER_WORDS[order]
        if days.short_years and column.bare_year and not column.required:
            reading.warn(
                "two_digit_years",
                f"Column {reading.header(name)} has years of two digits, which are read as the last hundred "
                "years. Export four digits if any asset is older, or if a date stands for 'not yet'.",
            )
        reading.timestamps[name] = timestamps


def _together(dates: Timestamps, times: Timestamps) -> Timestamps:
    """A date and a time column. A time column that has a real date must have the same one."""
    dated = times.day > np.datetime64("1970-01-01")
    clash = dated & ~np.isnat(dates.day) & (times.day != dates.day)
    timed = (~np.isnan(times.clock) | dated) & ~(np.isnat(dates.day) & ~np.isnan(dates.clock))
    return Timestamps(
        np.where(np.isnat(dates.day) & dated, times.day, dates.day),
        np.where(timed, np.nan_to_num(times.clock), np.where((dates.clock > 0) | dated, dates.clock, np.nan)),
        np.where(timed, times.offset, dates.offset),
        dates.precision,
        dates.unreadable | times.unreadable | clash,
    )


def _agreed(shown: set[str]) -> str | None:
    return next(iter(shown)) if len(shown) == 1 else None


def _hinted(labels: Iterable[str]) -> str | None:
    """The order that a header such as "Date (dd/mm/yyyy)" gives."""
    text = fold(" ".join(labels))
    return next((order for order, pattern in _ORDER_HINTS.items() if re.search(pattern, text)), None)
