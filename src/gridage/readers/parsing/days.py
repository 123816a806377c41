"""Calendar days as people write them, with the order of day and month decided for a whole column."""

from __future__ import annotations

import re
from collections import Counter
from datetime import date
from typing import NamedTuple

from gridage.readers.ambiguity import Setting, ask, quoted, winner
from gridage.readers.words import WORDS, folded, words
from gridage.schemas.text import fold

ORDERS = ("DMY", "MDY", "YMD")

_MONTHS = {
    name: month for month, names in enumerate(WORDS["calendar"]["months"], 1) for name in folded(names)
}
_TOKEN = re.compile(r"[0-9]+|[^\s0-9.,/:-]+")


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
