"""Headers understood word by word, by the concepts in data/headers.toml."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from importlib.resources import files

from gridage.readers.mapping.headers import key, recogniser, tokens, without_hints
from gridage.readers.words import unit_words
from gridage.schemas.inputs import Input, InputColumn, Quantity

Concepts = frozenset[str]

_DATA = tomllib.loads(files("gridage.readers").joinpath("data/headers.toml").read_text("utf-8"))
_QUANTITIES: tuple[Quantity, ...] = ("duration", "length", "energy")
_SPELLINGS = [(word, concept) for concept, text in _DATA["concepts"].items() for word in text.split()]
_SPELLINGS += [(word, f"{quantity}_unit") for quantity in _QUANTITIES for word in unit_words(quantity)]
_STEMS = [(word[:-1], concept) for word, concept in _SPELLINGS if word.endswith("*")]
_WORDS: dict[str, set[str]] = {}
for _word, _concept in _SPELLINGS:
    _WORDS.setdefault(_word.removesuffix("*"), set()).add(_concept)

#: What a row is, which a header may say or leave out.
_SUBJECTS = {"outages": "outage", "assets": "asset", "conditions": "asset"}
#: Words that are still recognised at the end of an unknown one, as in "WATMAINID".
_ENDINGS = ("id", "num", "type", "date", "datum", "nummer")
_SHORTEST, _LONGEST_HEADER, _LONGEST_INFLECTION = 3, 100, 4


class Says(Enum):
    """How a header's words bear on a column."""

    IT = auto()
    """Its words name the column, and none is left over."""
    MOSTLY = auto()
    """They name it, beside a word that is not understood."""
    PERHAPS = auto()
    """They only point to it."""
    NOTHING = auto()
    DISPUTED = auto()
    """They name it, beside a word for something else, as "Estimated end" does."""
    OTHER = auto()
    """They name something else."""


def says(header: str, declared: Input, column: InputColumn) -> Says:
    """What a header's words say about its being this column."""
    patterns = _DATA["columns"]
    pattern = patterns.get(f"{declared.name}.{column.name}") or patterns.get(column.name, {})
    words = concepts(header)
    known = [word for word in words if word]
    free = {"filler", "network", _SUBJECTS.get(declared.name), *pattern.get("also", "").split()}
    offered = frozenset().union(*known)
    if offered.intersection(pattern.get("never", "").split()):
        return Says.OTHER
    disputed = False
    for strength in ("says", "hints"):
        for needed in (set(text.split()) for text in pattern.get(strength, "").split("|") if text):
            if needed <= offered and all(word & (needed | free) for word in known):
                return (
                    Says.PERHAPS if strength == "hints" else Says.IT if known == list(words) else Says.MOSTLY
                )
            disputed |= strength == "says" and needed <= offered
    return Says.DISPUTED if disputed else Says.NOTHING if all(word & free for word in known) else Says.OTHER


def header_score(declared: Input, named: frozenset[str], row: Sequence[str]) -> int:
    """How many columns a row would give as a header. `named` has the keys of configured headers."""
    texts = [cell for cell in row if cell and len(cell) <= _LONGEST_HEADER]
    found = {name for cell in texts if not cell[0].isdigit() for name in _columns_named(declared, cell)}
    return len(found) + (len(named.intersection(map(key, texts))) if named else 0)


def _columns_named(declared: Input, header: str) -> list[str]:
    spelled = [meaning.column for meaning in recogniser(declared).meanings(header)]
    if spelled or not all(concepts(header)):
        return spelled
    return [column.name for column in declared.columns if says(header, declared, column) is Says.IT]


def mentions(header: str, concept: str) -> bool:
    """Whether one of a header's words has this meaning."""
    return any(concept in word for word in concepts(header))


@lru_cache(maxsize=20_000)
def concepts(header: str) -> tuple[Concepts, ...]:
    """The meanings that each word of a header may have. An unknown word has none."""
    header = re.sub(r"[(\[]([hms])[)\]]", r" \1 ", header[:_LONGEST_HEADER])  # A unit, and not a format.
    words = tokens(re.sub(r"(?i)\b(?:number|no\.?|num|#)[ _.]of(?![a-z])", " count ", without_hints(header)))
    return tuple(part for word in words for part in _parts(word))


@lru_cache(maxsize=20_000)
def _parts(word: str) -> tuple[Concepts, ...]:
    """A word as it stands, else as several run together, else as an abbreviation."""
    if whole := _known(word):
        return (whole,)
    if compound := _compound(word):
        return compound
    if short := _abbreviated(word):
        return (short,)
    for ending in _ENDINGS:
        if word.endswith(ending) and len(word) >= len(ending) + _SHORTEST:
            return (_abbreviated(word.removesuffix(ending)), frozenset(_WORDS[ending]))
    return (frozenset(),)


def _known(word: str) -> Concepts:
    if word in _WORDS:
        return frozenset(_WORDS[word])
    inflected = [(word[len(stem) :], concept) for stem, concept in _STEMS if word.startswith(stem)]
    # The rest is an ending, unless it is a word of its own, as in "Kundenzahl" and "assetid".
    return frozenset(
        concept
        for rest, concept in inflected
        if len(rest) <= _LONGEST_INFLECTION + 2 * (len(word) - len(rest) > 5)
        and not any(_stands_alone(rest[skip:]) for skip in range(3))
    )


def _stands_alone(word: str) -> bool:
    return (
        word in _WORDS
        and "filler" not in _WORDS[word]
        and (len(word) >= _SHORTEST or word in ("id", "nr", "cd"))
    )


def _compound(word: str) -> tuple[Concepts, ...]:
    for cut in range(len(word) - 2, _SHORTEST - 1, -1):
        first, rest = word[:cut], word[cut:]
        head = _known(first) or _known(first.removesuffix("s")) or _abbreviated(first)
        if head and "filler" not in head:
            if _stands_alone(rest) or (len(rest) > _SHORTEST + 1 and _known(rest)):
                return (head, _known(rest))
            if len(rest) >= 2 * _SHORTEST and (tail := _parts(rest))[1:] and all(tail):
                return (head, *tail)
    return ()


@lru_cache(maxsize=20_000)
def _abbreviated(word: str) -> Concepts:
    """The first letters of a word, as "cust" is, or its consonants, as "strt" is."""
    if len(word) < _SHORTEST or not word.isalpha():
        return frozenset()
    word = word.removesuffix("s") if len(word) > _SHORTEST + 1 else word
    found = [full for full in _WORDS if full.startswith(word)]
    if not found and not re.search("[aeiou]", word[1:]):
        found = [full for full in _WORDS if (full[0] + re.sub("[aeiou]", "", full[1:])).startswith(word)]
    if not found and len(word) > _SHORTEST:
        found = [full for full in _WORDS if len(full) > 7 and re.match(".?".join(word), full)]
    return frozenset().union(*(_WORDS[full] for full in found))
