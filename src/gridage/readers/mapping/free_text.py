"""Telling remarks, which can name people, from a list of causes."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.formats.sheet import distinct, filled, mask
from gridage.readers.mapping.headers import known_concepts
from gridage.readers.parsing.causes import built_in_match, other_words
from gridage.schemas.arrays import Flags, Integers

#: A text with so many unknown words is a sentence, and with twice as many a long one.
_SENTENCE = 4
#: What a text counts for, by its number of unknown words. It takes 20 short texts, 3 sentences or a long one.
_WEIGHTS = np.array([0, *[0.05] * (_SENTENCE - 1), *[1 / 3] * _SENTENCE, 1])
#: In a list of causes, the labels that look like remarks count for up to this many times the others.
_MOST_ODDS = 3
#: The concepts of headers that remarks have more often than causes do, such as "caller" and "street".
_OF_PEOPLE = {"other", "place", "subset", "name"}
_MOST_READ = 500
#: Among fewer outages than this, even a usual label may come only once.
_FEW_OUTAGES = 100
#: A number this long may be that of a telephone or an account.
_LONG_NUMBER = re.compile(r"\d(?:[ -]?\d){6,}")
#: What stands for the words of a remark that are not published.
OMITTED = "…"


def are_remarks(texts: list[str], uses: Integers, outages: int) -> Flags:
    """Whether each text has more unknown words than there are outages that use it. Labels repeat.

    `outages` is the number of all that have a cause. Any text may have one unknown word. One that is shorter
    than a sentence may have two, if it also has a known word or the outages are few.
    """

    def is_remark(text: str, repeats: int) -> bool:
        if len(text) <= repeats:
            return False
        unknown, names_a_cause = _judged(text)
        allowed = 1
        if len(text.split()) < _SENTENCE and not _LONG_NUMBER.search(text):
            allowed += names_a_cause or outages < _FEW_OUTAGES or unknown < len(other_words(text))
        return unknown + len(_LONG_NUMBER.findall(text)) > max(repeats, allowed)

    return np.array(list(map(is_remark, texts, uses)), dtype=bool)


def remarks_in(cells: pa.Array) -> Flags:
    """The cells of a column of causes that are remarks, as far as that column shows."""
    texts, codes = distinct(cells)
    uses = np.bincount(codes, minlength=len(texts))
    return are_remarks(texts.fill_null("").to_pylist(), uses, len(cells))[codes]


def quotable(cells: pa.Array) -> pa.Array:
    """Cells as a message or a rejected row may show them. People type remarks into any column.

    A cell with more digits than letters is a date or a number, however it is written.
    """
    letters, digits = (pc.count_substring_regex(cells, sign) for sign in (r"\pL", r"\d"))
    is_text = mask(pc.greater(letters, digits))
    hidden = np.zeros(len(cells), dtype=bool)
    hidden[is_text] = remarks_in(cells.filter(is_text))
    return pc.if_else(pa.array(hidden), OMITTED, cells)


def holds_remarks(cells: pa.Array, outages: Integers) -> bool:
    """Whether a column has far more different remarks than labels, however few of its rows have them.

    A label is a text that several outages have, or a short one that names a known cause. Any other text may
    be a remark. `outages` numbers each row's outage, whose steps repeat its remark.

    A few outages show no labels. Their texts are remarks if two thirds are as long as a sentence.
    """
    texts, codes = distinct(cells)
    pairs = pd.unique(outages * len(texts) + codes)
    uses = np.bincount(pairs % max(len(texts), 1), minlength=len(texts))
    words = pc.count_substring_regex(pc.replace_substring_regex(texts, r"\([^)]*\)", ""), r"\pL\S*")
    if (mask(pc.greater(words, _SENTENCE)) & (uses == 1)).sum() > max(2, 0.65 * uses[filled(texts)].sum()):
        return True
    remarks = labels = 0.0
    step = len(texts) // _MOST_READ + 1
    for text, count in zip(texts[::step].to_pylist(), uses[::step], strict=True):
        unknown, names_a_cause = _judged((text or "")[:300])
        weight = step * _WEIGHTS[min(unknown, len(_WEIGHTS) - 1)]
        if count > 1 or (names_a_cause and unknown < _SENTENCE):
            labels += weight
        else:
            remarks += weight
    return bool(round(remarks - _MOST_ODDS * labels, 6) >= 1)


@lru_cache(maxsize=2 * _MOST_READ)
def _judged(text: str) -> tuple[int, bool]:
    """The number of words that no cause and no header is known to have, and whether it names a cause."""
    return sum(not known_concepts(word) - _OF_PEOPLE for word in other_words(text)), bool(
        built_in_match(text)
    )
