"""Numbers, with the decimal mark decided for a whole column, and durations such as 1:30 or "1h 30min"."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Setting, ask, quoted, winner
from gridage.readers.formats.sheet import (
    distinct,
    filled,
    mask,
    matches,
    may_hold,
    unless_ascii,
    without,
)
from gridage.readers.words import unit_words
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.inputs import UNITS
from gridage.schemas.text import fold

_OTHER = {".": ",", ",": "."}
_SETTING = Setting("decimal", [".", ","])
#: With two fields, a clock may be h:mm or m:ss.
SHORT_CLOCK = r"-?\d+:[0-5]\d"

#: Longer text is no duration, and the search for its parts would take time by the square of its length.
_LONGEST = 100
#: A larger number is unreadable, so that no sum or product overflows.
_LARGEST = 1e100
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?days?,? |d ?|[ .:]))??(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?h)?"
)
#: A spreadsheet's time cell of a day or more, shown as a date in the first weeks of its calendar.
_OVERFLOWED = re.compile(r"(?:1899-12-3[01]|(?P<year>190[04])-01-(?P<day>\d\d))(?:[ t](?P<clock>[\d:.]+))?")
_PART = re.compile(r"(\d+) ?([a-z]+)\.?,? ?")


def _pattern(decimal: str) -> str:
    point = re.escape(decimal)
    group = f"[{_OTHER[decimal]} ']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"


def plain_signs(cells: pa.Array) -> pa.Array:
    """Full-width digits, typographic minus signs and no-break spaces become their ASCII forms."""
    signs = str.maketrans("−–’", "--'")
    return unless_ascii(cells, lambda text: unicodedata.normalize("NFKC", text).translate(signs))


def _forms(cells: pa.Array) -> pa.Array:
    """The cells with 1 for every digit but 0. Millions of different numbers have only a few forms."""
    validity, offsets, characters = cells.buffers()
    ones = pa.py_buffer(bytes(characters or b"").translate(bytes.maketrans(b"23456789", b"11111111")))
    return pa.Array.from_buffers(cells.type, len(cells), [validity, offsets, ones], offset=cells.offset)


class NumberColumn:
    """A column's cells, and what they tell of its decimal mark. `stored` marks cells that are numbers."""

    def __init__(self, cells: pa.Array, stored: Flags | None = None, *, counts: bool = False) -> None:
        self._counts = counts
        self._known: Floats | None = None
        if stored is not None and stored.any():
            self._known = _finite(floats(without(cells, ~stored)))
            cells = without(cells, stored)
        self._cells = plain_signs(cells)
        self._forms, self._codes = distinct(_forms(self._cells))
        self._fits = {mark: matches(self._forms, _pattern(mark)) for mark in _OTHER}
        marked = mask(pc.match_substring_regex(self._forms, "[.,]"))
        self._open = self._fits["."] & self._fits[","] & marked
        self._unmarked = bool((self._fits["."] & ~marked).any())
        self._only = {mark: self._fits[mark] & ~self._fits[other] for mark, other in _OTHER.items()}
        times = np.bincount(self._codes, minlength=len(self._forms))
        self._votes = {mark: int(times[only].sum()) for mark, only in self._only.items()}

    @property
    def evident_mark(self) -> str | None:
        """The decimal mark that the cells show by themselves, if they do."""
        return winner(self._votes)

    def evident_mark_in(self, rows: Integers) -> str | None:
        """The decimal mark that some of the cells show by themselves, if they do."""
        return winner({mark: int(only[self._codes[rows]].sum()) for mark, only in self._only.items()})

    @property
    def mark_of_counts(self) -> str | None:
        """In a count, 1.234 has a thousands mark. Counts that all end in .000 may have three decimals."""
        unsure = self._unsure() if self._counts else []
        marks = {value[-4] for value in unsure}
        if len(marks) == 1 and (self._unmarked or not all(value.endswith("000") for value in unsure)):
            return _OTHER.get(marks.pop())
        return None

    def decimal_mark(self, separator: str, elsewhere: str | None = None, by_counts: str | None = None) -> str:
        """By the column's own cells, else the file's other columns, else what counts and commas imply."""
        if own := self.evident_mark:
            return own
        if any(self._votes.values()):
            point, comma = (self._example(self._only[mark]) for mark in ".,")
            message = f"mixes decimal marks, as in {point} and {comma}."
            raise ask(message, _SETTING, cure="Use one throughout")
        if mark := elsewhere or self.mark_of_counts:
            return mark
        unsure = self._unsure()
        by_commas = "." if separator == "," and all("." in value for value in unsure) else None
        implied = {mark for mark in (by_commas, by_counts) if mark}
        if not unsure or len(implied) == 1:
            return implied.pop() if unsure else "."
        raise ask(
            f"has numbers such as {self._example(self._open)}, whose mark may be decimal or stand between "
            "thousands.",
            _SETTING,
            cure="Save it as XLSX with real numbers",
        )

    def _unsure(self) -> list[str]:
        return self._forms.filter(pa.array(self._open)).to_pylist()

    def read(self, decimal: str) -> Floats:
        """NaN where a cell is empty, or is no finite number with this decimal mark."""
        values = without(self._cells, (~self._fits[decimal] & filled(self._forms))[self._codes])
        for mark in (_OTHER[decimal], " ", "'", "+"):
            values = _replaced(values, mark, "")
        numbers = _finite(floats(values))
        return numbers if self._known is None else np.where(np.isnan(numbers), self._known, numbers)

    def _example(self, among: Flags) -> str:
        return quoted(self._cells[int(among[self._codes].argmax())].as_py())


def _replaced(cells: pa.Array, sign: str, other: str) -> pa.Array:
    return pc.replace_substring(cells, sign, other) if may_hold(cells, sign) else cells


def _finite(numbers: Floats) -> Floats:
    return np.where(np.abs(numbers) < _LARGEST, numbers + 0.0, np.nan)


def floats(digits: pa.Array) -> Floats:
    """Plain numbers with either decimal mark. NaN where a cell is empty."""
    digits = without(digits, mask(pc.equal(pc.binary_length(digits), 0)))
    return _replaced(digits, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def duration_minutes(text: str) -> float:
    """NaN where the text is no duration. A clock with two fields is read as h:mm."""
    if len(text) > _LONGEST:
        return math.nan
    text = fold(text)
    if text.startswith("-") and not text.startswith("--"):
        return -duration_minutes(text[1:])
    if found := _OVERFLOWED.fullmatch(text):
        days = int(found["day"] or 0) - (found["year"] == "1904")
        return 1440 * days + duration_minutes(found["clock"] or "0:00")
    if found := _CLOCK.fullmatch(text):
        parts = found.groupdict("0")
        return sum(float(parts[unit].replace(",", ".")) * size for unit, size in UNITS["duration"].items())
    if re.fullmatch(r"p(\d+d)?(t(\d+[hms])+)?", text):
        text = text[1:].replace("t", "")
    units = unit_words("duration")
    pieces = _PART.findall(text)
    if pieces and not _PART.sub("", text) and all(unit in units for _, unit in pieces):
        return sum(float(count) * UNITS["duration"][units[unit]] for count, unit in pieces)
    return math.nan
