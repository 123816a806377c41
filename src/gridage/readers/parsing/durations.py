"""Durations that carry their own units, such as 1:30:00, "2 days 03:00" and "1h 30min"."""

from __future__ import annotations

import math
import re

from gridage.readers.words import unit_words
from gridage.schemas.inputs import UNITS
from gridage.schemas.text import fold

#: With two fields, a clock may be h:mm or m:ss.
SHORT_CLOCK = r"-?\d+:[0-5]\d"

#: Longer text is no duration, and the search for its parts would take time by the square of its length.
_LONGEST = 100
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?days?,? |d ?|[ .:]))??(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?h)?"
)
#: A spreadsheet's time cell of a day or more, shown as a date in the first weeks of its calendar.
_OVERFLOWED = re.compile(r"(?:1899-12-3[01]|(?P<year>190[04])-01-(?P<day>\d\d))(?:[ t](?P<clock>[\d:.]+))?")
_PART = re.compile(r"(\d+) ?([a-z]+)\.?,? ?")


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
