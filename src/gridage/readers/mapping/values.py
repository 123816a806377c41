"""From a sheet's cells to typed values, with each format decided for a whole column."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, quoted
from gridage.readers.formats.sheet import (
    TEXT,
    distinct,
    each_value,
    filled,
    joined,
    mask,
    matches,
    tidy,
    without,
)
from gridage.readers.mapping.free_text import quotable
from gridage.readers.mapping.headers import key, mentions, part_sizes, recogniser, scale_in, utc_offset_in
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.relations import order_by_durations
from gridage.readers.parsing.cells import composed, own_word, plain_ids, present, yes_or_no
from gridage.readers.parsing.numbers import NumberColumn, duration_minutes
from gridage.readers.parsing.times import (
    NO_TIME,
    Times,
    TimestampColumn,
    Timestamps,
    date_and_clock,
    full_year,
    read_clock_column,
    to_local,
    to_utc,
    together,
)
from gridage.readers.words import WORDS, unit_words
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.calendar import DAY, TO_THE_DAY, TO_THE_MONTH, TO_THE_YEAR
from gridage.schemas.inputs import UNITS, InputColumn, Quantity
from gridage.schemas.text import fold

_ORDER_HINTS = {"DMY": r"\bdd?\W+m+\W+[yr]{2}", "MDY": r"\bmm?\W+dd?\W+yy", "YMD": r"\b[yr]{2,4}\W+m+\W+d"}
_ORDER_WORDS = {"DMY": "day first", "MDY": "month first", "YMD": "year first"}
_NO_BARE_NUMBER = r"[:a-df-zA-DF-Z]|\d-\d"
_CORRECT = "Correct or empty the cell."
_WITH_UNIT = r"^(?P<number>[-+]?[\d.,\s]*\d)\s*(?P<unit>\pL+)\.?$"
#: Dates outside these years stand for "not yet" or "not known", as 9999-12-31 and 1900-01-01 do.
_REAL_FROM = np.datetime64("1901-01-01")
_REAL_UNTIL = np.datetime64("2099-01-01")
#: Each period's precision, numpy's unit for it, and the time from its start to its middle.
_PERIODS = {
    "month": (TO_THE_MONTH, "datetime64[M]", np.timedelta64(14, "D")),
    "year": (TO_THE_YEAR, "datetime64[Y]", np.timedelta64(6, "M")),
}
#: Dates look padded when this share of a sample has one place in its period, in this many periods.
_SAMPLE = 10_000
_NEARLY_ALL = 0.8
_MANY_PERIODS = 10
_MOST_WORDS = 8
_ZONES = WORDS["zones"]


@dataclass
class ShownFormats:
    """The date orders and decimal marks that columns of one file have shown beyond doubt."""

    orders: set[str] = field(default_factory=set)
    marks: set[str] = field(default_factory=set)
    marks_of_counts: set[str] = field(default_factory=set)


class _Numbers(NamedTuple):
    """A column of numbers, with the size of the unit in each cell and the cells that are durations."""

    column: NumberColumn
    sizes: Floats | None
    durations: Floats | None
    scale: float


class ValueReader:
    """Gathers evidence when made, so that one column or sheet can settle another's format in `read`."""

    def __init__(self, reading: Reading, evidence: ShownFormats) -> None:
        self.reading = reading
        self._evidence = evidence
        self._columns = [reading.declared.column(name) for name in reading.places]
        self._cells = {column.name: reading.cells(column) for column in self._columns}
        self._numbers: dict[str, list[_Numbers]] = {}
        self._short_years: set[str] = set()
        self._timestamps: dict[str, TimestampColumn] = {}
        for column in self._columns:
            name = column.name
            if column.type in ("date", "timestamp"):
                dates, clocks = date_and_clock(self._cells[name])
                dates = self._full_years(column, dates)
                self._cells[name] = [dates] if clocks is None else [dates, clocks]
                self._timestamps[name] = TimestampColumn(
                    dates, bare_year=column.bare_year, from_1904=reading.sheet.dates_from_1904
                )
            elif column.type in ("integer", "number"):
                parts = zip(reading.places[name], self._cells[name], strict=True)
                self._numbers[name] = [self._digits(column, place, cells) for place, cells in parts]
        own = [part.column for parts in self._numbers.values() for part in parts]
        evidence.orders.update(filter(None, (one.order.evident for one in self._timestamps.values())))
        evidence.marks.update(filter(None, (one.evident_mark for one in own)))
        evidence.marks_of_counts.update(filter(None, (one.mark_of_counts for one in own)))

    def read(self) -> list[Question]:
        """Fills the reading's values, and returns what stood in the way."""
        steps = {
            "text": self._text,
            "boolean": self._flag,
            "date": self._timestamp,
            "timestamp": self._timestamp,
        }
        ambiguities: list[Question] = []
        for column in self._columns:
            try:
                steps.get(column.type, self._number)(column, *self._cells[column.name])
            except Ambiguity as ambiguity:
                ambiguity = ambiguity.about(f"Column {self.reading.header(column.name)}")
                if column.changes_indices:
                    ambiguities += ambiguity.questions
                else:
                    self.reading.do_without(column.name, "column_in_doubt", ambiguity)
        return ambiguities

    def _text(self, column: InputColumn, cells: pa.Array) -> None:
        if column.name.endswith(("_id", "_node")):
            cells, shortened = plain_ids(cells)
            self.reading.unreadable(
                shortened, column.name, "was shortened by a spreadsheet", "Export ids as text."
            )
            cells = without(cells, shortened)
        self.reading.values[column.name] = composed(cells)

    def _flag(self, column: InputColumn, cells: pa.Array) -> None:
        flags = each_value(cells, yes_or_no, float)
        if recogniser(self.reading.declared).is_opposite(self.reading.labels(column.name)[0], column):
            written = tidy(self.reading.written(column.name))
            stated = set(map(fold, self.reading.source.values.get(column.name, ())))
            flags = np.where(each_value(written, lambda text: fold(text) in stated, bool), flags, 1 - flags)
            self.reading.formats[column.name] = "the opposite"
        worded = each_value(cells, lambda text: own_word(text, column), float)
        flags = np.where(np.isnan(worded), flags, worded)
        cure = self.reading.translation_cure(column.name)
        self.reading.unreadable(filled(cells) & np.isnan(flags), column.name, "is neither yes nor no", cure)
        self.reading.values[column.name] = flags

    def _digits(self, column: InputColumn, place: int, cells: pa.Array) -> _Numbers:
        """The cells as bare numbers. Words become their numbers, and units in cells are noted."""
        size = durations = None
        if column.name == "year":
            cells = pc.replace_substring_regex(cells, r"^(\d{4}) ?[/–-] ?(?:\d\d|\d{4})$", r"\1")
        elif column.words:
            texts, codes = distinct(cells)
            values = each_value(texts, lambda text: own_word(text, column), float)
            cells = pc.coalesce(pa.array(values, from_pandas=True).cast(TEXT), texts).take(codes)
        elif column.unit == "money":
            cells = pc.replace_substring_regex(cells, r"^[$£€] ?|\s?[$£€]$", "")
        elif column.quantity:
            cells, size, durations = self._without_units(column.quantity, cells)
            if (at := self.reading.unit_column(column.name)) is not None:
                size = self._by_unit_column(column, at, cells, size)
        stored = None if column.name in self.reading.source.values else self.reading.sheet.numeric.get(place)
        sheet = self.reading.sheet
        scale = scale_in(" ".join([sheet.headers[place], *sheet.units[place : place + 1]]))
        counts = (column.type == "integer" or column.unit == "customers") and scale == 1
        return _Numbers(NumberColumn(cells, stored, counts=counts), size, durations, scale)

    def _without_units(
        self, quantity: Quantity, cells: pa.Array
    ) -> tuple[pa.Array, Floats | None, Floats | None]:
        """Cells such as "1.5 h" as numbers and the sizes of their units, and such as 1:30 as minutes."""
        if not (worded := mask(pc.match_substring_regex(cells, _NO_BARE_NUMBER))).any():
            return cells, None, None
        texts = without(cells, ~worded)
        number, unit = pc.extract_regex(texts, _WITH_UNIT).flatten()
        size = _sizes(unit, quantity)
        durations = None
        if quantity in ("duration", "customer_time"):
            durations = each_value(without(texts, ~np.isnan(size)), duration_minutes, float)
        return pc.if_else(np.isnan(size), cells, number), size, durations

    def _by_unit_column(self, column: InputColumn, place: int, cells: pa.Array, own: Floats | None) -> Floats:
        """The size of each cell's unit: its `own`, else the one that stands in another column."""
        assert column.quantity
        reading = self.reading
        units = present(tidy(reading.sheet.columns[place]))
        size = _sizes(units, column.quantity)
        header = quoted(reading.sheet.headers[place])
        unknown = filled(cells) & filled(units) & np.isnan(size)
        reading.unreadable(unknown, column.name, f"has no known unit in {header}")
        reading.describe(column.name, f"in each row's {header}")
        reading.unit_places.append(place)
        return size if own is None else np.where(np.isnan(own), size, own)

    def _number(self, column: InputColumn, *cells: pa.Array) -> None:
        """One column of numbers, or the sum of several."""
        reading = self.reading
        name = column.name
        read = [self._part(column, *part) for part in zip(self._numbers[name], cells, strict=True)]
        numbers, bare = read[0]
        if read[1:]:
            sizes = part_sizes(
                [reading.sheet.headers[place] for place in reading.places[name]], column.quantity
            )
            parts = [
                np.where(own, values * size, values)
                for (values, own), size in zip(read, sizes or repeat(1), strict=False)
            ]
            numbers = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            bare = np.any([own for _, own in read], axis=0) & (sizes is None)
            reading.describe(name, "their sum")
        if name in reading.blanked:
            numbers = np.where(reading.blanked[name].rows, np.nan, numbers)
        if column.quantity:
            reading.unitless[name] = bare & ~np.isnan(numbers)
        reading.values[name] = numbers

    def _part(self, column: InputColumn, part: _Numbers, cells: pa.Array) -> tuple[Floats, Flags]:
        """The numbers of one column, and those of them that came with no unit."""
        reading = self.reading
        name = column.name
        decimal = reading.source.decimal or part.column.decimal_mark(
            reading.sheet.separator, _agreed(self._evidence.marks), _agreed(self._evidence.marks_of_counts)
        )
        numbers = part.column.read(decimal)
        if part.scale > 1:
            numbers = np.round(numbers * part.scale, 6)
            reading.describe(name, f"times {part.scale:,.0f}")
        bare = ~np.isnan(numbers)
        if part.sizes is not None:
            bare &= np.isnan(part.sizes)
            numbers = numbers * np.nan_to_num(part.sizes, nan=1)
        if part.durations is not None:
            numbers = np.where(np.isnan(part.durations), numbers, part.durations)
        complaint = f"is not a number{' with a decimal comma' if decimal == ',' else ''}"
        cure = _CORRECT
        if column.words:
            names = [spellings.partition("|")[0] for spellings in column.words if spellings]
            numbered = "1 to 4, " if column.name == "state" else ""
            complaint = f"is none of {numbered}{', '.join(names)}"
            cure = reading.translation_cure(name)
        reading.unreadable(filled(cells) & np.isnan(numbers), name, complaint, cure)
        if column.type == "integer":
            reading.unreadable(numbers % 1 > 0, name, "is not a whole number")
        elif decimal == "," and name not in reading.decimal_commas:
            reading.decimal_commas.add(name)
            reading.describe(name, "decimal comma")
        return numbers, bare

    def _full_years(self, column: InputColumn, cells: pa.Array) -> pa.Array:
        """Under a header that says "year", 78 is the latest year that ends so. A lone 0 is no year."""
        if not (column.bare_year and mentions(self.reading.labels(column.name)[0], "year")):
            return cells
        short = matches(cells, r"'?\d\d|[1-9]")
        if not short.any():
            return cells
        self._short_years.add(column.name)
        years = each_value(without(cells, ~short), lambda text: full_year(int(text.lstrip("'") or 0)), int)
        return pc.if_else(short, pa.array(years).cast(TEXT), cells)

    def _timestamp(self, column: InputColumn, cells: pa.Array, clocks: pa.Array | None = None) -> None:
        reading = self.reading
        name = column.name
        days = self._timestamps[name]
        elsewhere = (
            _hinted(reading.labels(name)) or _agreed(self._evidence.orders) or days.order_of_neighbours
        )
        if days.order.matters and not (elsewhere or days.order.evident or reading.source.date_order):
            rows = np.flatnonzero(days.in_text)
            elsewhere = order_by_durations(reading.layout.profiles, reading.places, rows)
        if elsewhere and not self._evidence.orders:
            self._evidence.orders.add(elsewhere)
        order = reading.source.date_order or days.order.settle(elsewhere)
        only_clocks = (
            clocks is None
            and column.type == "timestamp"
            and not column.required
            and reading.profile(name).has_only_clocks
        )
        timestamps = read_clock_column(cells, order) if only_clocks else days.read(order)
        if clocks is not None:
            times = read_clock_column(clocks, order)
            timestamps = together(timestamps, times)
            reading.blank(
                times.unreadable & ~timestamps.unreadable, name, "has no time of day that can be read"
            )
        how = f" ({_ORDER_WORDS[order]})" if days.order.matters else ""
        what = "date or a year" if column.bare_year else "date" if column.type == "date" else "date and time"
        reading.unreadable(timestamps.unreadable, name, f"is not a {what}{how}")
        if timestamps.unreadable.any():
            timestamps.day[timestamps.unreadable] = NO_TIME
            timestamps.clock[timestamps.unreadable] = np.nan
        if days.order.matters:
            reading.formats[name] = _ORDER_WORDS[order]
            reading.decided.setdefault("date_order", order)
        if (days.short_years or name in self._short_years) and column.bare_year and not column.required:
            reading.warn(
                "two_digit_years",
                f"Column {reading.header(name)} has years of two digits, which are read as the last hundred "
                "years. Export four digits if any asset is older, or if a date stands for 'not yet'.",
            )
        headers = [reading.sheet.headers[place] for place in reading.places[name]]
        offset = utc_offset_in(" ".join([*headers, *reading.labels(name)]))
        if offset is not None and not np.isnan(timestamps.clock).all():
            timestamps.offset[np.isnan(timestamps.offset)] = offset
            reading.describe(name, f"UTC{offset / 3600:+g}" if offset else "UTC")
        elif (place := _zone_column(reading, name)) is not None:
            hours = each_value(reading.sheet.columns[place], lambda zone: _ZONES.get(fold(zone)), float)
            is_bare = np.isnan(timestamps.offset) & ~np.isnan(timestamps.clock)
            timestamps.offset[is_bare] = 3600 * hours[is_bare]
            reading.describe(name, f"in each row's {quoted(reading.sheet.headers[place])}")
            reading.unit_places.append(place)
        reading.timestamps[name] = timestamps


def _zone_column(reading: Reading, name: str) -> int | None:
    """The column that names each row's time zone: the first such after the time, else the last before it."""
    if reading.declared.column(name).type != "timestamp" or reading.source.timezone:
        return None
    zones = [
        place
        for place in reading.unused
        if re.search("tz|zone", key(reading.sheet.headers[place]))
        and set() < set(map(fold, reading.layout.profiles[(place,)].counts)) <= _ZONES.keys()
    ]
    return next((place for place in zones if place > reading.places[name][0]), max(zones, default=None))


def _sizes(units: pa.Array, quantity: Quantity) -> Floats:
    """The size of each unit in ours, or NaN where a cell names none."""
    return each_value(units, lambda word: UNITS[quantity].get(unit_words(quantity).get(key(word), "")), float)


def _agreed(shown: set[str]) -> str | None:
    return next(iter(shown)) if len(shown) == 1 else None


def _hinted(labels: Iterable[str]) -> str | None:
    """The order that a header such as "Date (dd/mm/yyyy)" gives."""
    text = fold(" ".join(labels))
    return next((order for order, pattern in _ORDER_HINTS.items() if re.search(pattern, text)), None)


def without_placeholders(timestamps: Timestamps, *, keep_early: bool = False) -> Timestamps:
    """The timestamps, with nothing in place of dates that stand for "not yet" or "not known"."""
    fake = (timestamps.day >= _REAL_UNTIL) | ((timestamps.day < _REAL_FROM) & (not keep_early))
    if not fake.any():
        return timestamps
    return timestamps._replace(
        day=np.where(fake, NO_TIME, timestamps.day), clock=np.where(fake, np.nan, timestamps.clock)
    )


def zone_of(reading: Reading, name: str, network: str) -> str:
    """The zone of times with no offset: the source's, else the network's. Bare days are always local."""
    has_clock = not np.isnan(reading.timestamps[name].clock).all()
    return reading.source.timezone if has_clock and reading.source.timezone else network


def read_dates(reading: Reading, name: str, network: str, *, keep_early: bool = False) -> None:
    """Local days. A time in another zone may fall on another day, but midnight only ever means its date."""
    if name not in reading.timestamps:
        return
    timestamps = reading.timestamps[name]
    if not reading.declared.column(name).required:
        timestamps = without_placeholders(timestamps, keep_early=keep_early)
    reading.unreadable(np.isnat(timestamps.day) & (timestamps.clock > 0), name, "has no date")
    days: Times = timestamps.day
    zone = zone_of(reading, name, network)
    foreign = (timestamps.clock > 0) & (~np.isnan(timestamps.offset) | (zone != network))
    if foreign.any():
        days = np.where(foreign, to_local(to_utc(timestamps, zone)[0], network).astype("datetime64[D]"), days)
    reading.values[name] = days


def read_life_dates(reading: Reading, name: str, network: str, *, keep_early: bool = False) -> None:
    """Install or retirement dates, and beside them the precision of each."""
    read_dates(reading, name, network, keep_early=keep_early)
    precision = np.zeros(len(reading.sheet), dtype=np.int8)
    if name in reading.timestamps:
        days = reading.values[name]
        stated = reading.source.date_precision
        precision = reading.timestamps[name].precision * ~np.isnat(days)
        if stated is None:
            _report_padding(reading, name, days[(precision == TO_THE_DAY) & (days >= _REAL_FROM)])
        elif stated != "day":
            months, unit, to_middle = _PERIODS[stated]
            padded = (precision < months) & ~np.isnat(days)
            precision[padded] = months
            reading.values[name] = np.where(padded, days.astype(unit) + to_middle, days)
            reading.describe(name, f"to the {stated}")
    reading.values[f"{name.removesuffix('_on')}_precision"] = precision


def _report_padding(reading: Reading, name: str, days: Times) -> None:
    """Databases fill a bare year up to 1 January. A failure in that year would then go to the wrong unit."""
    days, counts = np.unique(days[:: len(days) // _SAMPLE + 1].astype("datetime64[D]"), return_counts=True)
    months = days.astype("datetime64[M]")
    month_ends = (days + DAY).astype("datetime64[M]") != months
    day_of_month = np.where(month_ends, 31, (days - months).astype(np.int64))
    day_of_year = 32 * (months.astype(np.int64) % 12) + day_of_month
    for period, place in (("year", day_of_year), ("month", day_of_month)):
        usual = place == np.bincount(place, counts, 1).argmax()
        if usual.sum() >= _MANY_PERIODS and counts[usual].sum() >= _NEARLY_ALL * counts.sum():
            reading.warn(
                "dates_in_doubt",
                f"Nearly all dates in {reading.header(name)} fall on the same day of the {period}, as "
                f"{days[usual][-1]} does. If only their {period} is known, failures may go to the wrong "
                "asset.",
                Setting("date_precision", [period, "day"]),
                needed=False,
            )
            return


def report_blanks(reading: Reading) -> None:
    """Warn of each column's emptied cells, or hold the file back if most of a needed figure is lost."""
    refusals = []
    kept = ~reading.rejected & ~reading.left_out
    for name, blanked in reading.blanked.items():
        if not (rows := blanked.rows & kept).any():
            continue
        first = int(rows.argmax())
        cells = (quotable(reading.sheet.columns[at][first : first + 1]) for at in reading.places[name])
        cell = " ".join(one[0].as_py() or "" for one in cells).strip()
        problem = (
            f"In {reading.header(name)}, {rows.sum():,} of {kept.sum():,} cells cannot be read as {name}. "
            f"On line {reading.sheet.lines[first]}, {quoted(cell)} {blanked.complaint}."
        )
        lost = int((rows & ~reading.recovered.get(name, ~rows)).sum())
        others = int(kept.sum()) - lost
        settings = translations(reading, name, rows)
        if reading.declared.column(name).changes_indices and lost and (not others or lost > others + 1):
            refusals.append(Question(problem, settings or _others(reading, name), "Correct them"))
        else:
            problem += " Such cells are taken as empty, and their rows are kept."
            # A few slips are about single rows. More show that the column is written in another way.
            alike = min(lost, _written_alike(reading, name, rows))
            many = reading.declared.column(name).changes_indices and alike > max(2, 0.05 * kept.sum())
            reading.warn("cells_blanked", problem, *settings, cure="Correct them", needed=many, rows=rows)
    if refusals:
        raise Ambiguity(*refusals)


def _written_alike(reading: Reading, name: str, rows: Flags) -> int:
    """The most unreadable cells that have one form, such as "0-50"."""
    if reading.declared.column(name).type == "boolean":
        # In a list that has its own words for planned and unplanned, the cause decides for any other kind.
        has_both = {0, 1} <= set(np.unique(reading.values[name]))
        return 0 if name == "planned" and has_both and "cause" in reading.places else int(rows.sum())
    cells = joined(*(reading.sheet.columns[place].filter(rows) for place in reading.places[name]))
    forms = pc.replace_substring_regex(cells, r"\d+", "0")
    return int(np.bincount(distinct(forms)[1], minlength=1).max())


def translations(reading: Reading, name: str, rows: Flags) -> tuple[Setting, ...]:
    """A setting for each word of a flag that is not known, if there are few."""
    if reading.declared.column(name).type != "boolean":
        return ()
    words = tidy(reading.written(name).filter(rows)).drop_null().unique().to_pylist()
    few = words if len(words) <= _MOST_WORDS else []
    return tuple(Setting(f"values.{name}", [False, True], Support.GUESS, word) for word in few)


def _others(reading: Reading, name: str) -> tuple[Setting, ...]:
    column = reading.declared.column(name)
    return () if column.required else (reading.layout.suggestion(column)._replace(support=Support.GUESS),)
