"""Dates and times of day: as text, spreadsheet serial numbers or Unix time, and in their time zones.

The order of day and month is decided for a whole column.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gridage.readers.ambiguity import Setting, ask, quoted, winner
from gridage.readers.formats.sheet import distinct, each_value, filled, joined, matches, tidy, without
from gridage.readers.parsing.numbers import floats, plain_signs
from gridage.readers.words import WORDS, folded, words
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.calendar import DAY, TO_THE_MONTH, TO_THE_YEAR
from gridage.schemas.text import fold

ORDERS = ("DMY", "MDY", "YMD")

_MONTHS = {
    name: month for month, names in enumerate(WORDS["calendar"]["months"], 1) for name in folded(names)
}
_TOKEN = re.compile(r"[0-9]+|[^\s0-9.,/:-]+")
Times = NDArray[np.datetime64]

NO_TIME = np.datetime64("NaT", "us")
SECONDS_PER_DAY = 86_400

#: ISO text that Arrow is sure to convert. 29 February takes the slower way, with every other form.
_PLAIN = (
    r"[1-9]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)"
    r"|(?:0[13578]|1[02])-31)(?:[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?)?"
)
_REWRITES = (
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[t _]?([0-2]\d)([0-5]\d)([0-5]\d)(z|[+-]\d+)?$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[t _]?([0-2]\d)([0-5]\d)(z|[+-]\d+)?$", r"\1 \2:\3\4"),
    (r"^(\S{6,} |.*\d{4}\.? |\d{4}\D.*\. )(\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?(?: ?[ap]m)?)$", r"\1\2:\3:\4"),
    (r"^(\S{6,} |.*\d{4}\.? |\d{4}\D.*\. )(\d\d?)[.h](\d\d(?: ?[ap]m)?)$", r"\1\2:\3"),
    (r"(^| )(\d\d?) ?([ap])\.?m\.?$", r"\1\2:00 \3m"),
    (r"(^| )(\d\d?) ?h ?(\d\d)$", r"\1\2:\3"),
)
_SPLIT = r"^(?:(?P<day>.*?)(?:[\s,_:]+|t))??(?P<clock>\d\d?:\d\d.*)$"
_CLOCK_FIRST = r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d\d?[./-].*\d\d|\d{4}-.*)$"
_CLOCK = (
    r"^(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.*|h|hod\.?|hrs?\.?|uhr)?"
    r" ?(?P<zone>[a-z]*) ?(?:(?P<sign>[+-])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?(?: ?\[.*\])?$"
)
_ZERO_DAY = r"0+(?:[.,]0+)?|0+[./-]0+[./-]0+|00?[./-]0?1[./-]1900|0?1/00?/1900|1900-01-00|9{4}|9{8}"
_FIRST = np.datetime64("1850-01-01")
_LAST = np.datetime64("2200-01-01")


class Day(NamedTuple):
    """What one cell may mean. A form that needs no order, such as 2024-03-04, has the one key ""."""

    readings: dict[str, date]
    fields: tuple[str, ...] = ()
    dotted: bool = False
    month_only: bool = False

    @property
    def short_year(self) -> bool:
        """Whether its year has only two digits."""
        return bool(self.fields) and all(len(field) <= 2 or field.isalpha() for field in self.fields)

    def under(self, order: str) -> date | None:
        """The date that it is in this order of day, month and year, if any."""
        return self.readings.get("") or self.readings.get(order)


def read_day(text: str, *, partial: bool) -> Day:
    """With `partial`, a month and year mean the 15th."""
    tokens = _TOKEN.findall(text.lower() if text.isascii() else fold(text))
    fields = tuple(token for token in tokens if token not in words("calendar", "filler"))
    if len(fields) == 1 and len(fields[0]) == 8:
        return _compact(fields[0])
    if partial and len(fields) == 2:
        month, year = sorted(fields, key=lambda field: len(field) == 4 and field.isdigit())
        return _only(_date(year, month, "15") if len(year) == 4 else None)._replace(month_only=True)
    if len(fields) != 3:
        return Day({})
    first, second, third = fields
    if len(first) == 4 and first.isdigit():
        return _only(_date(first, second, third))
    readings = {
        "DMY": _date(third, second, first),
        "MDY": _date(third, first, second),
        "YMD": _date(first, second, third),
    }
    named = first in _MONTHS or second in _MONTHS
    if named and (len(third) == 4 or first in _MONTHS):
        return Day(_only(readings["DMY"] or readings["MDY"]).readings, fields)
    if named:
        readings["MDY"] = readings["DMY"]
    return Day({order: day for order, day in readings.items() if day}, fields, "." in text)


def _compact(digits: str) -> Day:
    if day := _date(digits[:4], digits[4:6], digits[6:]):
        return _only(day if day.year >= 1800 or day == date.min else None)
    return read_day(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}", partial=False)


def _only(day: date | None) -> Day:
    return Day({"": day} if day else {})


def full_year(two_digits: int) -> int:
    """The latest year that ends in these digits and is not after next year."""
    latest = date.today().year + 1
    return latest - (latest - two_digits) % 100


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        number = full_year(int(year)) if len(year) == 2 else int(year)
        return date(number, _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None


class DayOrder:
    """What a column's days tell of their order. `counts` gives the number of cells of each text."""

    def __init__(self, days: dict[str, Day], counts: dict[str, int]) -> None:
        self._days = {text: day for text, day in days.items() if day.readings and "" not in day.readings}
        self._orders = [order for order in ORDERS if order != "YMD" or self._year_may_lead()]
        self._misses: Counter[str] = Counter()
        for text, day in self._days.items():
            self._misses.update({order: counts[text] for order in self._orders if order not in day.readings})

    def _year_may_lead(self) -> bool:
        """In 13/04/24 the year is last if that field varies less than another, or the month is a word."""
        short = [day.fields for day in self._days.values() if day.short_year]
        if 2 * len(short) <= len(self._days):
            return False
        first, second, third = ({fields[place] for fields in short} for place in range(3))
        if any(int(field) > 31 for field in first):
            return True
        return len(third) >= max(len(first), len(second)) and not any(map(str.isalpha, second))

    @property
    def matters(self) -> bool:
        """Whether any cell is written in a form that needs an order."""
        return bool(self._days)

    @property
    def evident(self) -> str | None:
        """The order that nearly all cells allow, where they rule out the others."""
        best, runner_up, *_ = sorted(self._orders, key=lambda order: self._misses[order])
        return winner({best: self._misses[runner_up], runner_up: self._misses[best]})

    def settle(self, elsewhere: str | None) -> str:
        """By the column's own cells, else the file's other columns. Days written with dots come first."""
        if own := self.evident:
            return own
        orders = [order for order in self._orders if not self._misses[order]]
        if not orders:
            one, other = (
                next(text for text, day in self._days.items() if order not in day.readings)
                for order in ("MDY", "DMY")
            )
            raise ask(
                f"mixes orders of day and month, as in {quoted(one)} and {quoted(other)}.",
                Setting("date_order", self._orders),
                cure="Use one throughout",
            )
        if elsewhere in orders:
            return elsewhere
        unsure = [text for text, day in self._days.items() if len({day.readings[o] for o in orders}) > 1]
        if not unsure or (orders == ["DMY", "MDY"] and all(self._days[text].dotted for text in unsure)):
            return orders[0]
        meanings = dict.fromkeys(self._days[unsure[0]].readings[order].isoformat() for order in orders)
        raise ask(
            f"has dates such as {quoted(unsure[0])}, which may be {' or '.join(meanings)}.",
            Setting("date_order", orders),
        )


class Timestamps(NamedTuple):
    """The parts of each cell as written. A part that the cell lacks is NaT or NaN."""

    day: Times
    clock: Floats
    """Seconds after midnight."""
    offset: Floats
    """Seconds ahead of UTC."""
    precision: NDArray[np.int8]
    unreadable: Flags

    @property
    def wall(self) -> Times:
        """The time on the wall clock. A day with no time is at midnight."""
        return self.day + seconds(np.nan_to_num(self.clock))


def seconds(count: Floats) -> NDArray[np.timedelta64]:
    """Seconds as time differences, to the microsecond."""
    return np.rint(count * 1e6).astype("timedelta64[us]")


def _nothing(size: int) -> Timestamps:
    blank = np.full(size, np.nan)
    return Timestamps(
        np.full(size, NO_TIME), blank, blank.copy(), np.zeros(size, np.int8), np.zeros(size, bool)
    )


class TimestampColumn:
    """A column's cells, and what they tell of the order of day and month."""

    def __init__(self, cells: pa.Array, *, bare_year: bool = False, from_1904: bool = False) -> None:
        self._cells = cells
        self._bare_year = bare_year
        self._from_1904 = from_1904
        self._plain = matches(cells, _PLAIN)
        self._other = filled(cells) & ~self._plain
        values, self._codes = distinct(cells.filter(pa.array(self._other)))
        days, self._clocks = _split(values)
        self._zero = matches(days, _ZERO_DAY)
        # Among Unix times, a short number is one too: those of early 1970 have few digits.
        self._unix = 2 * matches(days, r"-?\d{9,13}").sum() > filled(days).sum()
        numbers = r"-?\d{1,13}" if self._unix else r"-?\d{9,13}|\d{1,7}(?:[.,]\d+)?"
        self._number = matches(days, numbers) & ~self._zero
        self._numbers = floats(without(days, ~self._number))
        texts, self._day_codes = distinct(without(days, self._number | self._zero))
        self._days = {text or "": read_day(text or "", partial=bare_year) for text in texts.to_pylist()}
        self._texts = [text or "" for text in texts.to_pylist()]
        counts = np.bincount(self._day_codes[self._codes], minlength=len(texts))
        self.order = DayOrder(self._days, dict(zip(self._texts, counts.tolist(), strict=True)))

    @property
    def in_text(self) -> Flags:
        """The cells that are not plain ISO dates."""
        return self._other

    @property
    def readable_share(self) -> float:
        """The share of the filled cells that hold a date in one order or another."""
        dated = np.array([bool(self._days[text].readings) for text in self._texts], bool)[self._day_codes]
        others = (dated | self._number)[self._codes].sum()
        return (self._plain.sum() + others) / max(self._plain.sum() + self._other.sum(), 1)

    @cached_property
    def order_of_neighbours(self) -> str | None:
        """The order in which text dates fall close to the real dates in the rows around them, if one does."""
        if not self.order.matters or self.order.evident or self._plain.sum() < 2:
            return None
        real = self._cells.filter(pa.array(self._plain)).cast(pa.timestamp("us")).to_numpy()
        after = np.searchsorted(np.flatnonzero(self._plain), np.flatnonzero(self._other))
        around = real[np.clip([after - 1, after], 0, len(real) - 1)]
        gaps = {
            order: (np.abs(self._read_others(order).day[self._codes] - around) / DAY).min(axis=0)
            for order in ("DMY", "MDY")
        }
        differs = np.abs(gaps["DMY"] - gaps["MDY"]) > 0
        for order, other in (("DMY", "MDY"), ("MDY", "DMY")):
            closer = 5 * (gaps[order][differs] + 1) < gaps[other][differs]
            if differs.any() and closer.mean() >= 0.9:
                return order
        return None

    @property
    def short_years(self) -> bool:
        """Whether any date has a year of two digits."""
        return any(day.short_year and day.readings for day in self._days.values())

    def read(self, order: str) -> Timestamps:
        """The cells as days and times, with their fields in this order."""
        timestamps = _nothing(len(self._cells))
        plain = self._cells if self._plain.all() else self._cells.filter(pa.array(self._plain))
        wall = plain.cast(pa.timestamp("us")).to_numpy()
        day = wall.astype("datetime64[D]")
        timestamps.day[self._plain] = day
        timed = pc.binary_length(plain).to_numpy() > len("2024-01-31")
        if timed.any():
            timestamps.clock[self._plain] = np.where(timed, (wall - day) / np.timedelta64(1, "s"), np.nan)
        if self._other.any():
            self._refuse_half_converted(day)
            others = self._read_others(order)
            for name in Timestamps._fields:
                getattr(timestamps, name)[self._other] = getattr(others, name)[self._codes]
        return timestamps

    def _read_others(self, order: str) -> Timestamps:
        days = np.array([self._days[text].under(order) for text in self._texts], dtype="datetime64[D]")
        day = days.astype("datetime64[us]")[self._day_codes]
        clock, offset = _read_clocks(self._clocks)
        has_day = np.array([bool(text) for text in self._texts])[self._day_codes] | self._number
        unreadable = filled(self._clocks) & np.isnan(clock)
        precision = np.array([TO_THE_MONTH * self._days[text].month_only for text in self._texts], np.int8)
        timestamps = Timestamps(day, clock, offset, precision[self._day_codes], unreadable)
        if self._number.any():
            self._read_numbers(timestamps)
        unreadable |= has_day & np.isnat(day)
        unreadable |= ~has_day & ~self._zero & np.isnan(clock)
        day[unreadable] = NO_TIME
        clock[unreadable | self._zero] = np.nan
        return timestamps

    def _read_numbers(self, into: Timestamps) -> None:
        """Years, and serial numbers or Unix times where they are more than a stray among other forms."""
        numbers = self._numbers
        year = (numbers >= 1000) & (numbers <= 2200) & (numbers % 1 == 0) & self._bare_year
        months = ((numbers[year] - 1970) * 12 + 6).astype(np.int64)
        into.day[year] = months.astype("datetime64[M]")
        into.precision[year] = TO_THE_YEAR
        serial = ((numbers > 2200) & (numbers < 2_958_466)) | (
            (numbers <= 2) & (numbers >= 1) & self._bare_year
        )
        unix = (np.abs(numbers) >= (3e6 if self._unix else 1e8)) & (np.abs(numbers) < 5e12)
        epoch = np.datetime64("1904-01-01" if self._from_1904 else "1899-12-30")
        per_second = 1000 if np.nanmax(np.abs(numbers)) > 1e10 else 1
        for form, start, scale in (
            (serial, epoch, SECONDS_PER_DAY),
            (unix, np.datetime64("1970-01-01"), 1 / per_second),
        ):
            if 10 * form[self._codes].sum() >= self._plain.sum() + self._other.sum():
                days, clock = np.divmod(np.rint(numbers[form] * scale), SECONDS_PER_DAY)
                into.day[form] = start + days.astype("timedelta64[D]")
                if clock.any() or form is unix:
                    into.clock[form] = clock
                if form is unix:
                    into.offset[form] = 0

    def _refuse_half_converted(self, plain_days: Times) -> None:
        """A spreadsheet that expects the other order turns 03/04 into the wrong date, and leaves 13/04."""
        left = [text for text, day in self._days.items() if day.readings and "" not in day.readings]
        if len(left) < 2 or len(plain_days) < 3 or any(len(self._days[text].readings) > 1 for text in left):
            return
        if (plain_days - plain_days.astype("datetime64[M]")).max() < np.timedelta64(12, "D"):
            raise ask(
                f"has text such as {quoted(left[0])} only where the day is over 12, so a spreadsheet has "
                "probably swapped day and month in the other rows. Use the file as it was first exported."
            )


def read_clock_column(cells: pa.Array, order: str) -> Timestamps:
    """The second of a date and a time column. It may also hold parts of a day, 9.30, or 930 and 1530."""
    digits = matches(cells, r"\d{1,6}")
    longest = pc.max(pc.binary_length(without(cells, ~digits))).as_py() or 0
    if longest > 2 and 2 * digits.sum() > filled(cells).sum():
        padded = pc.utf8_lpad(cells, 4 if longest <= 4 else 6, "0")
        padded = pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
        cells = pc.if_else(digits, pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)$", r"\1:\2"), cells)
    elif 2 * matches(cells, r"0?[1-9]\d?\.[0-5]\d(?:\.\d\d)?").sum() > filled(cells).sum():
        cells = pc.replace_substring(cells, ".", ":")
    # A spreadsheet stores 24:00 as a whole day, which shows as 1 or as the first day of its calendar.
    if 2 * matches(cells, "190[04]-.*").sum() <= filled(cells).sum():
        cells = pc.replace_substring_regex(
            cells, r"^(?:1899-12-31|1900-01-01|1904-01-02)(?: 00:00:00)?$", "24:00"
        )
    if 2 * matches(cells, r"0[.,]\d+").sum() > filled(cells).sum():
        cells = pc.replace_substring_regex(cells, r"^1(?:[.,]0+)?$", "24:00")
    part = matches(cells, r"0(?:[.,]\d+)?|\d(?:[.,]\d+)?[eE]-\d+")
    timestamps = TimestampColumn(without(cells, part)).read(order)
    timestamps.clock[part] = np.rint(floats(cells.filter(pa.array(part))) * SECONDS_PER_DAY)
    return timestamps


def _split(values: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The day and the time of day in each value, null where it has none."""
    if not len(values):
        return values, values
    values = pc.utf8_lower(plain_signs(values))
    values = pc.replace_substring_regex(values, r"\s\s+|[\t\n]", " ")
    if matches(values, ".*(?:noon|midnight)").any():
        values = pc.replace_substring_regex(values, r"(?:12(?::00)? ?)?noon$", "12:00")
        values = pc.replace_substring_regex(values, r"(?:12(?::00)? ?)?midnight$", "0:00")
    if (filled(values) & ~matches(values, r".*\d:\d\d.*|[^\sahp]{1,11}")).any():
        for pattern, replacement in _REWRITES:
            values = pc.replace_substring_regex(values, pattern, replacement)
    parts = pc.extract_regex(pc.replace_substring_regex(values, _CLOCK_FIRST, r"\2 \1"), _SPLIT)
    day, clock = parts.flatten()
    day = pc.coalesce(day, values)
    return without(day, matches(day, "")), clock


def _read_clocks(clocks: pa.Array) -> tuple[Floats, Floats]:
    """Seconds after midnight and ahead of UTC. 24:00 is the end of the day."""
    values, codes = distinct(clocks)
    hour, minute, second, half, zone, sign, hours, minutes = pc.extract_regex(values, _CLOCK).flatten()
    hour = floats(hour)
    morning = matches(half, "a")
    afternoon = matches(half, "p")
    hour = np.where(morning & (hour > 12), np.nan, hour)
    hour = np.where((morning | afternoon) & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    clock = 3600 * hour + 60 * floats(minute) + np.nan_to_num(floats(second))
    named = 3600 * each_value(zone, lambda name: WORDS["zones"].get(name, np.nan), float)
    stated = (3600 * floats(hours) + 60 * np.nan_to_num(floats(minutes))) * np.where(
        matches(sign, "-"), -1, 1
    )
    offset = np.where(np.isnan(stated), named, stated)
    unknown_zone = matches(zone, ".+") & np.isnan(offset)
    return np.where(unknown_zone | (clock > SECONDS_PER_DAY), np.nan, clock)[codes], offset[codes]


def date_and_clock(parts: list[pa.Array]) -> tuple[pa.Array, pa.Array | None]:
    """The columns that make a timestamp, as its dates and any separate times of day.

    They are a date, a date and a time, or a year, month and day, and then a time or its hours and minutes.
    """
    if len(parts) <= 2:
        return parts[0], parts[1] if parts[1:] else None
    parts = [pc.replace_substring_regex(part, r"^(\d+)\.0$", r"\1") for part in parts]
    dates = tidy(joined(*parts[:3], separator=" "))
    rest = parts[3:]
    if rest[1:] and all(matches(part, r"\d\d?").sum() == filled(part).sum() for part in rest):
        clocks = joined(*(pc.utf8_lpad(part.fill_null("0"), 2, "0") for part in rest), separator=":")
        return dates, without(clocks, ~filled(rest[0]))
    return dates, tidy(joined(*rest, separator=" ")) if rest else None


def together(dates: Timestamps, times: Timestamps) -> Timestamps:
    """A date and a time column. A time column that has a real date must have the same one."""
    dated = times.day > np.datetime64("1970-01-01")
    clash = dated & ~np.isnat(dates.day) & (times.day != dates.day)
    timed = (~np.isnan(times.clock) | dated) & ~(np.isnat(dates.day) & ~np.isnan(dates.clock))
    return Timestamps(
        np.where(np.isnat(dates.day) & dated, times.day, dates.day),
        np.where(timed, np.nan_to_num(times.clock), np.where((dates.clock > 0) | dated, dates.clock, np.nan)),
        np.where(timed, times.offset, dates.offset),
        dates.precision,
        dates.unreadable | clash,
    )


def to_local(utc: Times, zone: str) -> Times:
    """UTC times on the wall clock of a zone."""
    info = ZoneInfo(zone)
    return utc + _offsets(utc, lambda time: time.replace(tzinfo=UTC).astimezone(info).utcoffset())


def to_utc(timestamps: Timestamps, zone: str) -> tuple[Times, Times]:
    """Each moment by the offset before a clock change, and by the one after. Most have the two equal.

    The second is later in the hour that happens twice, and earlier in the hour that is skipped.
    """
    info = ZoneInfo(zone)
    wall = timestamps.wall
    before = _offsets(wall, info.utcoffset)
    after = _offsets(wall, lambda time: info.utcoffset(time.replace(fold=1)))
    stated = ~np.isnan(timestamps.offset)
    offset = seconds(np.nan_to_num(timestamps.offset))
    return wall - np.where(stated, offset, before), wall - np.where(stated, offset, after)


def _offsets(times: Times, offset_at: Callable[[datetime], timedelta | None]) -> NDArray[np.timedelta64]:
    def ask(some: Times) -> NDArray[np.timedelta64]:
        return np.array(
            [offset_at(time) for time in some.astype("datetime64[us]").tolist()], "timedelta64[us]"
        )

    known = ~np.isnat(times)
    times = np.minimum(np.maximum(times, _FIRST), _LAST)
    offsets = np.zeros(len(times), "timedelta64[us]")
    day = (times[known].astype("datetime64[D]") - _FIRST).astype(np.int64)
    used = np.bincount(day) > 0
    days = _FIRST + np.flatnonzero(used).astype("timedelta64[D]")
    codes = (np.cumsum(used) - 1)[day]
    asked = np.union1d(days, days + np.timedelta64(1, "D"))
    answers = ask(asked)
    places = np.searchsorted(asked, days)
    found = answers[places]
    changing = (found != answers[places + 1])[codes]
    found = found[codes]
    found[changing] = ask(times[known][changing])
    offsets[known] = found
    return offsets
