"""The report's words for names, lists and dates."""

from __future__ import annotations

import re
from datetime import date

from gridage.schemas.vocabulary import OFFSET, STATE_NAMES, SYSTEM, SYSTEM_OFFSET, UNKNOWN

GROUP_NAMES = {
    SYSTEM: "Wear and defects",
    SYSTEM_OFFSET: "Weather and stress",
    OFFSET: "Outside causes",
    UNKNOWN: "Unknown cause",
}
# Written out, because strftime's names follow the host's locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_KEY = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")


def label(name: str) -> str:
    """A key such as overhead_line as "Overhead line". Other names, and abbreviations, keep their letters."""
    if not _KEY.fullmatch(name):
        return shortened(name, 80)
    first = name.split("_")[0]
    words = name.replace("_", " ")
    return shortened(words.capitalize() if len(first) > 3 or first in ("no", "by", "do") else words, 80)


def shortened(text: str, most: int) -> str:
    """The text, cut at its end to at most so many characters."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def abridged(text: str, most: int) -> str:
    """Cut in the middle, because long names of one family often differ only at their end."""
    if len(text) <= most:
        return text
    return f"{text[: most // 2 + 1].rsplit(' ', 1)[0]}… {text[1 - most // 2 :].split(' ', 1)[-1]}"


def counted(number: float, noun: str) -> str:
    """A number with its noun, as in "1 file" and "3 classes"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def day(when: date) -> str:
    """A date as "5 Mar 2024"."""
    return f"{when.day}\xa0{MONTHS[when.month - 1]}\xa0{when.year}"


def years(first: int, last: int) -> str:
    """One year, or a span of them."""
    return str(first) if first == last else f"{first} to {last}"


def state_name(state: int | None) -> str:
    """A condition state as "2 degraded"."""
    return f"{state} {STATE_NAMES[state - 1]}" if state else "Never inspected"


def cut_note(shown: int, total: int, table: str) -> str:
    """Empty if nothing was cut."""
    return f"{shown:,} of {total:,} are shown. All are in parquet/{table}.parquet." if shown < total else ""
