"""Whether the values of a sheet's column could be those of one of ours."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gridage.readers.mapping.header_words import mentions
from gridage.readers.mapping.points import (
    KNOWN,
    MOSTLY,
    NAMED,
    PERHAPS,
    UNSAID,
    Candidate,
)
from gridage.readers.mapping.profiles import Profile
from gridage.readers.parsing.causes import words_of_a_cause
from gridage.readers.parsing.cells import own_word, yes_or_no
from gridage.schemas.inputs import InputColumn

#: Values are judged by their variety only from this many rows.
_ENOUGH_ROWS, _MOST_CLASSES = 20, 60
#: In a column of ids, at least this share of the values differ.
UNIQUE = 0.9
_TOLD_APART = {
    "planned": "planned outages from unplanned ones",
    "normally_open": "open devices from closed ones",
}
_WORDS_IN_A_CAUSE = 6


def has_word(cells: pa.Array, column: InputColumn) -> bool:
    """Whether one of the first values is among the column's own words."""
    return any(own_word(text or "", column) is not None for text in cells.unique()[:50].to_pylist())


def is_free_text(profile: Profile, header: str, *, is_known: bool) -> bool:
    """Whether a column may hold remarks, which can name people. Such text is read only where it is named.

    A list of causes has short entries that repeat. A header that says "cause" names its column.
    """
    if mentions(header, "remark"):
        return True
    says_cause = is_known or mentions(header, "cause")
    if says_cause and not mentions(header, "description"):
        return False
    once = [text for text, count in profile.counts.items() if count == 1]
    if says_cause:
        once = [text for text in once if len(text.split()) > _WORDS_IN_A_CAUSE]
    return len(once) > len(profile.sample) / 10


def telling(profile: Profile, column: InputColumn) -> str:
    """What the values show by themselves, if anything."""

    def share(texts: list[str]) -> float:
        return sum(profile.counts[text] for text in texts) / len(profile.sample)

    if (
        column.name == "cause"
        and profile.mostly(r".*\pL{3}.*")
        and 2 * profile.cells.null_count < len(profile.cells)
    ):
        causes = {text: words for text in list(profile.counts)[:60] if (words := words_of_a_cause(text))}
        if len(set(causes.values())) >= 3 and share(list(causes)) >= 0.4 * share(list(profile.counts)[:60]):
            return "its values are causes"
    if column.name in _TOLD_APART and len(profile.counts) <= 12:
        meant = {text: own_word(text, column) for text in profile.counts if len(text) > 1}
        worded = [text for text, value in meant.items() if value is not None]
        if {0, 1} <= set(meant.values()) and share(worded) >= 0.75:
            return f"its values tell {_TOLD_APART[column.name]}"
    return ""


def fits(profile: Profile, column: InputColumn, one: Candidate, header: str, *, is_key: bool) -> bool:
    """Whether the values could be the column's. The less that the header says, the more they must show."""
    named = one.header > UNSAID
    if column.type in ("date", "timestamp"):
        short_years = column.bare_year and mentions(header, "year") and named and not profile.is_flag
        return profile.is_date(named=named, years=column.bare_year) or (
            short_years and profile.mostly(r"'?\d\d?|\d{4}")
        )
    if column.type == "boolean":
        # Any column may hold Y or N, so under a vague header a flag needs its own words.
        plain = one.header in (NAMED, MOSTLY, PERHAPS)
        worded = [
            count
            for text, count in list(profile.counts.items())[:30]
            if (len(text) > 1 and own_word(text, column) is not None)
            or (plain and yes_or_no(text) is not None)
        ]
        return 2 * sum(worded) >= len(profile.sample)
    if column.type == "text":
        return one.header >= KNOWN or _fits_text(profile, column, one, is_key=is_key)
    if column.words and (named or any(own_word(text, column) is not None for text in profile.counts)):
        return len(profile.counts) <= 12 or one.declared
    if column.quantity in ("duration", "customer_time") and profile.worded_minutes is not None:
        return True
    if one.declared:
        return profile.mostly(r"[-+.,]?\d.*") and not profile.mostly(r"\d+([-/]\d+){2}.*")
    if not profile.is_number or profile.is_date() or (column.type == "integer" and not profile.is_whole):
        return False
    return one.header >= NAMED or is_a_measure(profile)


def _fits_text(profile: Profile, column: InputColumn, one: Candidate, *, is_key: bool) -> bool:
    many = len(profile.cells) >= _ENOUGH_ROWS
    if column.seldom_repeats:
        if one.declared and not many:
            return True
        is_code = profile.is_whole or not (profile.is_number or profile.is_date() or profile.is_clock())
        is_code &= one.header > UNSAID or not profile.is_date(years=True)
        is_code &= one.declared or not profile.mostly(r"\pL+(?: \pL+)*") or one.header >= NAMED
        least = UNIQUE if is_key and not one.declared else 0.2 if is_key or column.name == "outage_id" else 0
        return (is_code or one.declared) and (not least or profile.distinct_share >= least)
    if one.declared:
        return not (
            many
            and column.name == "asset_class"
            and len(profile.counts) > max(_MOST_CLASSES, len(profile.sample) / 2)
        )
    if profile.is_date() or profile.is_clock() or profile.is_flag:
        return False
    if profile.is_number and (one.header < NAMED or column.name in ("cause", "status")):
        return False
    if column.name == "cause" and one.header <= UNSAID:
        return any(map(words_of_a_cause, list(profile.counts)[:20]))
    if column.name == "asset_class":
        return len(profile.counts) <= (
            min(_MOST_CLASSES, len(profile.sample) / 2) if many else _MOST_CLASSES
        ) and (one.header > UNSAID or len(profile.counts) < len(profile.sample))
    return True


def is_a_measure(profile: Profile) -> bool:
    """Measures vary, and over a wide range. Flags do not, nor do years, codes and running numbers."""
    numbers = profile.numbers[np.isfinite(profile.numbers)]
    if len(numbers) < 2:
        return len(numbers) == 1
    if profile.is_flag or profile.commonest_share > 0.9:
        return False
    is_running = len(numbers) > 4 and profile.is_whole and bool((np.diff(numbers) > 0).all())
    is_code = profile.is_whole and numbers.min() >= 1000 and numbers.max() < 2 * numbers.min()
    return not (is_running or is_code) and (numbers < 0).mean() < 0.1
