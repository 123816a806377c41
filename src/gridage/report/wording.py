"""The report's words for names, lists, dates and chances."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from gridage.schemas.numbers import in_words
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
#: Any other word of up to three letters is taken for an abbreviation, such as "lv" or "ohl".
_SHORT_WORDS = ("air", "all", "bus", "by", "do", "gas", "low", "new", "no", "oil", "old", "tie", "top")


def label(name: str) -> str:
    """A key such as overhead_line as "Overhead line". Other names, and abbreviations, keep their letters."""
    if not _KEY.fullmatch(name):
        return shortened(name, 80)
    first = name.split("_")[0]
    words = name.replace("_", " ")
    return shortened(words.capitalize() if len(first) > 3 or first in _SHORT_WORDS else words, 80)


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


def device_name(device: Mapping[str, Any]) -> str:
    """A row of `device_plan` in words, such as "Remote switch"."""
    kind = "tie" if device["normally_open"] else device["device"]
    return f"Remote {kind}" if device["remote"] else kind.capitalize()


def device_letter(device: Mapping[str, Any]) -> str:
    """T for a tie, and else the first letter of the device's kind. A source is G, for grid."""
    return "T" if device.get("normally_open") else device["device"].replace("source", "grid")[0].upper()


def signed(money: float) -> str:
    """A gain or a loss, such as "+9.62 million"."""
    return f"{'−' if money < 0 else '+'}{in_words(abs(money))}" if money else "0"


def chance(share: float) -> str:
    """The chance of an outcome, in whole per cent. No forecast is certain, so it is never 0 or 100."""
    if share < 0.01:
        return "under 1\xa0%"
    if share > 0.99:
        return "over 99\xa0%"
    return f"{100 * share:.0f}\xa0%"


def cut_note(shown: int, total: int, table: str) -> str:
    """Empty if nothing was cut."""
    return f"{shown:,} of {total:,} are shown. All are in parquet/{table}.parquet." if shown < total else ""
