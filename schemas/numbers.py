"""Numbers with sensible digits."""

from __future__ import annotations

import math
import re
from decimal import Decimal

_NUMBER = re.compile(r"(-?(?:\d{1,3}(?:[, ]\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d{1,2})?) ?([a-z%]*)")
_MULTIPLES = {
    "": 1,
    "k": 10**3,
    "thousand": 10**3,
    "m": 10**6,
    "million": 10**6,
    "bn": 10**9,
    "billion": 10**9,
}


def figure(value: float | None, digits: int = 3) -> str:
    """A number to `digits` significant digits, keeping whole units. A dash where there is none."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(_significant(value, digits))))
    if not -5 < magnitude < 13:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def rounded(value: float | None, digits: int = 3) -> str:
    """As `figure`, but large numbers are rounded too: 1,230,000. For estimates, where units would mislead."""
    return figure(None if value is None else _significant(value, digits), digits)


def brief(value: float) -> str:
    """For sentences and labels: whole from 20 up."""
    return whole(value) if abs(value) >= 20 else figure(value, 3 if abs(value) >= 1 else 2)


def whole(value: float | None) -> str:
    """A number rounded to whole units. A dash where there is none."""
    return "–" if value is None or not math.isfinite(value) else f"{round(value):,}"


def percent(share: float | None) -> str:
    """Never 0 % or 100 % for a share that is only near it."""
    if share is None or not math.isfinite(share):
        return "–"
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1\xa0%" if share < 0.5 else "over 99.9\xa0%"
    return f"{100 * share:.{int(0 < abs(share) < 0.0995 or 0.99 < share < 1)}f}\xa0%"


def in_words(value: float, digits: int = 3) -> str:
    """A rounded number as one would say it: 530,000 or 10.7 million."""
    value = _significant(value, digits)
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,g}\xa0{word}"
    return figure(value)


def between(low: float | None, high: float | None, digits: int = 3) -> str:
    """Empty where neither end is known."""
    if low is None and high is None:
        return ""
    return f"{figure(low, digits)} to {figure(high, digits)}"


def typed_number(text: str, *, percent: bool = False) -> int | float:
    """An amount as people type it, such as 2.5m. Raises ValueError, with a message for them."""
    multiples = dict.fromkeys(("", "%"), Decimal("0.01")) if percent else _MULTIPLES
    found = _NUMBER.fullmatch(" ".join(text.lower().split()))
    if not found or found[2] not in multiples or not re.match(r"-?\.?\d", text) or text.startswith("0,"):
        examples = "1.5" if percent else "1500, 1.5k or 2.5m"
        raise ValueError(f"“{text}” is not a number. Write it as {examples}, with a point for decimals.")
    number = Decimal(re.sub("[, ]", "", found[1])) * multiples[found[2]]
    if number < 0:
        raise ValueError("This cannot be negative.")
    return int(number) if number == int(number) and number < 2**53 else float(number)


def _significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")
