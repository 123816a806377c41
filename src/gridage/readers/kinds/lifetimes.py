"""Tables of lifetimes, in the usual codings of censoring."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import ask, quoted, quoted_list
from gridage.readers.formats.sheet import each_value, filled, matches, tidy, without
from gridage.readers.mapping.headers import key, recogniser
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.unused_columns import concepts_at, is_same_grouping, spare
from gridage.readers.parsing.cells import own_word, present, yes_or_no
from gridage.readers.words import folded
from gridage.schemas.inputs import LIFETIMES
from gridage.schemas.text import fold


class Ending(IntEnum):
    """How a row's observation ended."""

    SURVIVED = 0
    FAILED = 1
    FAILED_BEFORE = 2
    FAILED_BETWEEN = 3


_WORDS = {
    Ending.SURVIVED: "right|right censored|rc|r|alive|running|in service|unfailed|not failed|still working",
    Ending.FAILED: "exact|uncensored|observed|complete|event|dead|died|death|fail",
    Ending.FAILED_BEFORE: "left|left censored|lc|l",
    Ending.FAILED_BETWEEN: "interval|interval censored|ic|i",
}
_INFINITE = r"(?i)\+?(?:inf|infinity|infinite|∞)"
_MINUS_INFINITE = r"(?i)[-−](?:inf|infinity|∞)"


def recode_censoring(reading: Reading) -> None:
    """Rewrite a table's cells, before they are read, as an age, an upper age and whether the unit failed.

    A blank or infinitely low age means that the unit had failed by its upper age, and an infinite upper age
    that it was still working. Raises Ambiguity for a code or a blank that has two usual meanings.
    """
    cells = {name: present(tidy(reading.written(name))) for name in reading.places}
    age = cells["age"]
    upper = cells.get("age_upper", pa.nulls(len(reading.sheet), cells["age"].type))
    open_ended = matches(upper, _INFINITE)
    open_start = (~filled(age) | matches(age, _MINUS_INFINITE)) & filled(upper) & ~open_ended
    if "failed" in cells:
        endings = _coded(reading, cells["failed"])
        reading.reject(
            np.isnan(endings) & filled(cells["failed"]),
            "failed",
            "is no known code. Write failed or survived.",
        )
        reading.reject(
            open_ended & (endings >= Ending.FAILED),
            "failed",
            "says that it failed, though its upper age is infinite. Correct one of them.",
        )
        reading.reject(
            (endings == Ending.FAILED_BETWEEN) & ~filled(upper), "failed", "needs an age_upper. Add it."
        )
    elif "age_upper" in cells:
        endings = _implied(reading, age, upper, open_start, open_ended)
    else:
        return
    if (blank := open_start & ~filled(age)).any():
        problem = (
            f"On {reading.lines(blank)} the age is blank, so the units are taken to have failed at some time"
        )
        reading.warn(
            "cells_blanked",
            f"{problem} before the upper age.",
            cure="To confirm that, write the entry age, or 0",
        )
    by_age = (endings == Ending.FAILED_BEFORE) & ~filled(upper)
    upper = pc.if_else(by_age, age, without(upper, open_ended))
    # A unit that was seen working at its entry failed after that.
    entry = cells.get("entry_age", pa.nulls(len(age), age.type)).fill_null("0")
    age = pc.if_else(open_start | by_age, entry, age)
    failed = pa.array(
        np.where(endings >= Ending.FAILED, "failed", "survived"), age.type, mask=np.isnan(endings)
    )
    numbers = reading.sheet.numeric.get(reading.places["age"][0])
    _rewrite(reading, "age", age)
    _rewrite(reading, "failed", failed)
    _rewrite(reading, "age_upper", upper)
    if numbers is not None and by_age.any():
        place = reading.places["age_upper"][0]
        reading.sheet.numeric[place] = np.where(by_age, numbers, reading.sheet.numeric.get(place, False))


def _rewrite(reading: Reading, name: str, cells: pa.Array) -> None:
    if name not in reading.places:
        reading.sheet = reading.sheet.with_derived(name, "implied", cells, numbers=False)
        reading.places[name] = [reading.sheet.derived[name]]
    columns = list(reading.sheet.columns)
    columns[reading.places[name][0]] = cells
    reading.sheet = replace(reading.sheet, columns=columns)


def _coded(reading: Reading, cells: pa.Array) -> np.ndarray:
    column = LIFETIMES.column("failed")
    header = reading.labels("failed")[0]
    codes = {fold(text).removesuffix(".0") for text in cells.drop_null().unique().to_pylist()}
    # Under "censoring", 1 is a survivor in some programs and a failure in others.
    has_no_polarity = key(header) in ("censoring", "censoringtype", "censor", "cens") and codes & {"0", "1"}
    if (
        has_no_polarity
        or "-1" in codes
        or (codes <= {"0", "1", "2", "3"} and matches(cells, r"[23](?:\.0)?").sum() > 1)
    ):
        raise ask(
            f"Column {reading.header('failed')} has the censoring codes {quoted_list(sorted(codes))}, "
            "which are ambiguous: programs differ on which means a failure, a survivor or a left-censored "
            "unit.",
            cure="Write the words failed, survived, left or interval in their place",
        )
    opposite = recogniser(reading.declared).is_opposite(header, column)

    def ending(text: str) -> int | None:
        word = fold(text).replace("-", " ").replace("_", " ")
        if word == "f" and "t" in codes:  # False, and not a failure.
            return int(opposite)
        named = next((one for one, words in _WORDS.items() if word in folded(words)), own_word(text, column))
        flag = yes_or_no(text)
        return named if named is not None or flag is None else flag ^ opposite

    return each_value(cells, ending, float)


def _implied(
    reading: Reading, age: pa.Array, upper: pa.Array, open_start: np.ndarray, open_ended: np.ndarray
) -> np.ndarray:
    """With two bounds and no flag, a blank upper age is a survivor only if the table shows that it is."""
    blank = ~filled(upper) & filled(age)
    if blank.any() and filled(upper).any() and not open_ended.any():
        exact = pc.equal(age, upper).fill_null(False).to_numpy(zero_copy_only=False)
        if not (open_start.any() or exact.any()):
            raise ask(
                f"On {reading.lines(blank)}, {reading.header('age_upper')} is blank, which may mean that the "
                "unit failed at exactly its age, or that it was still working then.",
                cure="Write inf there for a survivor, or add a column failed with 1 or 0",
            )
        open_ended = blank
    return np.where(open_ended, Ending.SURVIVED, Ending.FAILED).astype(float)


def account_for_survival(reading: Reading) -> None:
    """With no column for it, every unit counts as failed. Beside one, another must say the same."""
    column = reading.declared.column("failed")
    profiles = reading.layout.profiles
    has_none = {"failed", "events", "age_upper"}.isdisjoint(reading.places)
    for place in spare(reading):
        profile = profiles[(place,)]
        is_named = "survival" in concepts_at(reading, place)
        has_words = all(len(text) > 1 and own_word(text, column) is not None for text in profile.counts)
        if not (is_named or has_words or (has_none and profile.is_flag and len(profile.counts) > 1)):
            continue
        counts_events = "events" in reading.places and "failed" not in reading.places
        if counts_events or is_same_grouping(reading, "failed", (place,)):
            continue
        raise ask(
            f"Column {quoted(reading.sheet.headers[place])} may say which units failed and which were still "
            "working, but is not read.",
            cure="Have one such column, named failed, with 1 for a failure and 0 for a survivor",
        )
