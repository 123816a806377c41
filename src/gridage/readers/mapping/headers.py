"""What a header may mean."""

from __future__ import annotations

import re
from enum import IntEnum
from functools import cache, lru_cache
from typing import NamedTuple

from gridage.readers.words import folded, unit_words, words
from gridage.schemas.inputs import Input, InputColumn, Quantity
from gridage.schemas.text import fold

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])(?!Wh|V\b)")
_SCALE = re.compile(r"(?<!per )\b(?:thousands?|millions?)\b|(?:[x×] ?1|\(1?'?)[, ]?000s?\b(?![, ]?\d)")


class Rank(IntEnum):
    """How surely a header names a column. The lowest is surest."""

    OWN = 0
    KNOWN = 1
    LIKELY = 2
    VAGUE = 3


class Meaning(NamedTuple):
    """A column that a header may name, and how surely."""

    column: str
    rank: Rank
    part: str = ""
    """Where the header says that it holds only a part: "date", "time" or "year"."""


def tokens(text: str) -> list[str]:
    """A header's words, without case or accents."""
    return re.findall(r"[^\W_]+|%", fold(_WORD_BREAK.sub(" ", text)).replace("#", " no "))


def key(text: str) -> str:
    """A header without case, accents, spacing or punctuation."""
    return "".join(tokens(text))


def unit_in(text: str, quantity: Quantity) -> str | None:
    """The unit that a header or a units row names. "h:mm" and "100 m" name none."""
    known = unit_words(quantity)
    bracketed = " ".join(_BRACKETS.findall(text))
    if re.search(r"00", _SCALE.sub(" ", fold(text))):
        return None
    for part in (bracketed, text):
        units = {known[token] for token in tokens(part) if token in known}
        if len(units) == 1 and not re.search(r"h:m|m:s", fold(part)):
            return units.pop()
    return None


def scale_in(text: str) -> float:
    """What a header multiplies its numbers by, as "(thousands)" and "x 1000" do."""
    found = _SCALE.search(fold(text))
    return 1 if not found else 1e6 if found[0].startswith("mil") else 1e3


def is_hint(text: str) -> bool:
    """Whether the text only describes a format, as "dd/mm/yyyy" and "Y/N" do."""
    return set(tokens(text)) <= words("headers", "hints") | _time_words()


def without_hints(header: str) -> str:
    """A header without the brackets that only describe a format."""
    return _BRACKETS.sub(lambda found: " " if is_hint(found[1]) or _is_scale(found[0]) else found[0], header)


def _is_scale(bracket: str) -> bool:
    return scale_in(bracket) > 1 and set(tokens(_SCALE.sub(" ", fold(bracket)))) <= {"in"}


class Recogniser:
    """Headers → the columns of one input that they may name."""

    def __init__(self, declared: Input) -> None:
        self._declared = declared
        self._subjects = folded(declared.subjects)
        self.meanings = lru_cache(maxsize=20_000)(self._meanings)

    def is_opposite(self, header: str, column: InputColumn) -> bool:
        """Whether yes under this header means no in the column, as under "Unplanned"."""
        about = [token for token in tokens(_BRACKETS.sub(" ", header)) if token not in self._subjects]
        return bool(_keys(about) & _spelled("", column.opposites))

    def _meanings(self, header: str) -> tuple[Meaning, ...]:
        full, bare = tokens(without_hints(header)), tokens(_BRACKETS.sub(" ", header))
        meanings = []
        for column in self._declared.columns:
            if "".join(full) == column.name.replace("_", ""):
                return (Meaning(column.name, Rank.OWN),)
            if column.type in ("date", "timestamp"):
                meanings.append(self._as_time(column, full))
            elif column.quantity == "customer_time":
                meanings.append(self._as_quantity(column, full))
            elif column.quantity:
                meanings.append(self._as_quantity(column, full) or self._as_quantity(column, bare))
            else:
                meanings.append(self._as(column, full))
        return tuple(meaning for meaning in meanings if meaning)

    def _as_time(self, column: InputColumn, header: list[str]) -> Meaning | None:
        rest = [token for token in header if token not in _time_words()]
        said = [part for part in ("date", "time", "year") if words("headers", part).intersection(header)]
        meaning = self._as(column, rest, may_be_empty=len(rest) < len(header))
        if not meaning:
            return None
        rank = meaning.rank
        if said == ["year"]:
            rank = max(rank, Rank.LIKELY)
        elif rank == Rank.VAGUE and rest and said:
            rank = Rank.LIKELY
        return Meaning(column.name, rank, said[0] if len(said) == 1 else "")

    def _as_quantity(self, column: InputColumn, header: list[str]) -> Meaning | None:
        assert column.quantity
        units = unit_words(column.quantity)
        rest = [token for token in header if token not in units]
        if column.quantity == "customer_time":
            in_minutes = ["minutes" if token in units else token for token in header]
            return self._as(column, in_minutes) or self._as(column, header) or self._as(column, rest)
        return self._as(column, rest, may_be_empty=bool(words("headers", "bare_units").intersection(header)))

    def _as(self, column: InputColumn, header: list[str], *, may_be_empty: bool = False) -> Meaning | None:
        about = [token for token in header if token not in self._subjects]
        keys = _keys(header) | _keys(about)
        if keys & _spelled(column.name, f"{column.spellings}|{column.opposites}"):
            return Meaning(column.name, Rank.KNOWN)
        if keys & _spelled("", column.vague) or (may_be_empty and _is_bare(about, column)):
            return Meaning(column.name, Rank.LIKELY if len(about) < len(header) else Rank.VAGUE)
        return None


def _is_bare(header: list[str], column: InputColumn) -> bool:
    return set(header) <= {"of", "and", "a", "i", "es"} and "-" in column.vague.split("|")


def _keys(header: list[str]) -> set[str]:
    filler = words("headers", "filler")
    return {"".join(header), "".join(token for token in header if token not in filler)} - {""}


@cache
def _spelled(name: str, spellings: str) -> frozenset[str]:
    return frozenset().union(*(_keys(tokens(spelling)) for spelling in [name, *spellings.split("|")]))


@cache
def _time_words() -> frozenset[str]:
    return frozenset().union(*(words("headers", part) for part in ("date", "time", "year", "moment")))


_RECOGNISERS: dict[int, Recogniser] = {}


def recogniser(declared: Input) -> Recogniser:
    """The recogniser of an input. It is found by identity, since hashing a declaration is slow."""
    if id(declared) not in _RECOGNISERS:
        _RECOGNISERS[id(declared)] = Recogniser(declared)
    return _RECOGNISERS[id(declared)]
