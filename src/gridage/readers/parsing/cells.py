"""Text, flags and the words that stand for an empty cell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.formats.sheet import (
    TEXT,
    distinct,
    filled,
    mask,
    matches,
    may_hold,
    tidy,
    unless_ascii,
    without,
)
from gridage.readers.words import WORDS, folded, words
from gridage.schemas.arrays import Flags
from gridage.schemas.inputs import InputColumn
from gridage.schemas.text import fold

_PLANNED = re.compile(
    r"\b(?P<negation>(?:no|non|not|nao|nicht|nem)[ -]|un-?|ne|nie|im)?"
    r"(?:planned|scheduled|programad[ao]s?|planificad[ao]s?|planejad[ao]s?|geplant\w*|programmee?s?|planifiee?s?)\b"
)


@cache
def _markers(*lists: str, but: str = "") -> pa.Array:
    written = [word for name in lists for word in WORDS["cells"][name].split("|") if word != but]
    forms = {form for word in written for form in (word, fold(word))} | {"NaN", "NaT"}
    return pa.array(sorted({case(form) for form in forms for case in (str, str.upper, str.capitalize)}), TEXT)


def present(cells: pa.Array, column: InputColumn | None = None, *, as_text: bool = False) -> pa.Array:
    """Cells with null for N/A and the like. "Unknown" is a cause, and "NA" may be an asset or a region."""
    if as_text:
        markers = _markers("nothing")
    elif column is None or column.type != "text":
        markers = _markers("nothing", "no_value")
    else:
        markers = _markers("nothing", but="na" if column.required or column.name == "region" else "")
    return without(cells, mask(pc.is_in(cells, markers)))


def translated(cells: pa.Array, ours: Mapping[str, str]) -> pa.Array:
    """Cells with their values exchanged for ours. Others stay as they are."""
    table = {fold(theirs): value for theirs, value in ours.items()}
    values, codes = distinct(cells)
    return tidy(pa.array([table.get(fold(text or ""), text) for text in values.to_pylist()], TEXT)).take(
        codes
    )


def composed(cells: pa.Array) -> pa.Array:
    """Text with each accented letter as one character, and with plain spaces."""
    return unless_ascii(cells, lambda text: unicodedata.normalize("NFC", text).replace("\xa0", " "))


def plain_ids(cells: pa.Array) -> tuple[pa.Array, Flags]:
    """Ids freed of the forms ="007" and 7.0, and which of them a spreadsheet has cut to 1.2E+11."""
    if not may_hold(cells, "=.,"):
        return cells, np.zeros(len(cells), dtype=bool)
    if matches(cells, r"\d+[.,]0").sum() == filled(cells).sum():
        cells = pc.utf8_slice_codeunits(cells, 0, -2)
    cells = tidy(pc.replace_substring_regex(cells, r'^="(.*)"$', r"\1"))
    return cells, matches(cells, r"\d[.,]\d+E\+\d\d")


def own_word(text: str, column: InputColumn) -> int | None:
    """What one of a column's own words stands for, also in the forms "2 - degraded" and "planned work"."""
    word = fold(text)
    if column.name == "planned" and (said := {not found["negation"] for found in _PLANNED.finditer(word)}):
        return None if len(said) > 1 else int(said.pop())
    for value, spellings in enumerate(column.words):
        own = folded(spellings)
        if word in own or (word[:1] == str(value) and word[1:].strip(" -–:.()") in own):
            return value
        if column.type != "integer" and any(len(one) > 6 and word.startswith(f"{one} ") for one in own):
            return value
    return None


def yes_or_no(text: str) -> int | None:
    """1 for a word for yes, 0 for one for no, and None for any other."""
    word = fold(text)
    return 1 if word in words("cells", "yes") else 0 if word in words("cells", "no") else None
