"""What a header may mean: by a column's declared spellings, else word by word, by data/headers.toml."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from functools import cache, lru_cache
from importlib.resources import files
from itertools import chain, repeat
from typing import NamedTuple

from gridage.readers.parsing.cells import own_word
from gridage.readers.words import folded, unit_words, words
from gridage.schemas.inputs import UNITS, Input, InputColumn, Quantity
from gridage.schemas.text import fold

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])(?!Wh|V\b)")
_MONEY = "(?:[$£€]|(?:eur|usd|gbp)(?![a-jn-z]))"
_THOUSANDS = (
    r"(?<!per )\b(?:thousands?|tis|tys|tsd|tausend|ezer|milliers)\b|[(\[]k[)\]]"
    rf"|(?:[x×] ?1|[($£€] ?1?'?)[, ]?000s?\b(?![, ]?\d)|{_MONEY} ?k\b|\bk{_MONEY}"
)
SCALE = re.compile(rf"(?P<thousands>{_THOUSANDS})|(?<!per )\b(?:millions?|mio)\b|{_MONEY} ?m\b|\bm{_MONEY}")
_UTC_OFFSET = re.compile(r"(?i)(?:utc|gmt) ?(?P<sign>[-+−–]) ?(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?\b")
Concepts = frozenset[str]

_DATA = tomllib.loads(files("gridage.readers").joinpath("data/headers.toml").read_text("utf-8"))
_QUANTITIES: tuple[Quantity, ...] = ("duration", "length", "energy")
_SPELLINGS = [(word, concept) for concept, text in _DATA["concepts"].items() for word in text.split()]
_SPELLINGS += [(word, f"{quantity}_unit") for quantity in _QUANTITIES for word in unit_words(quantity)]
#: The concepts of each word, and of those that may go on with an ending.
_WORDS: dict[str, set[str]] = {}
_STEMS: dict[str, set[str]] = {}
for _word, _concept in _SPELLINGS:
    _WORDS.setdefault(_word.removesuffix("*"), set()).add(_concept)
    if _word.endswith("*"):
        _STEMS.setdefault(_word[:-1], set()).add(_concept)
_CONSONANTS = {word: word[0] + re.sub("[aeiou]", "", word[1:]) for word in _WORDS}

#: What a row is, which a header may say or leave out.
_SUBJECTS = {"outages": "outage", "assets": "asset", "conditions": "asset"}
#: Words that are still recognised at the end of an unknown one, as in "WATMAINID".
_ENDINGS = ("id", "num", "type", "date", "datum", "nummer")
_SHORTEST = 3
_LONGEST_HEADER = 100
_LONGEST_INFLECTION = 4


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


@lru_cache(maxsize=20_000)
def key(text: str) -> str:
    """A header without case, accents, spacing or punctuation."""
    return "".join(tokens(text))


def unit_in(text: str, quantity: Quantity) -> str | None:
    """The unit that a header or a units row names. "h:mm", "100 m" and "Min duration" name none."""
    known = unit_words(quantity)
    bracketed = " ".join(_BRACKETS.findall(text))
    if re.search(r"00|^min\W+dur\w*$", SCALE.sub(" ", fold(text))):
        return None
    for part in (bracketed, text):
        units = {known[token] for token in tokens(part) if token in known}
        if len(units) == 1 and not re.search(r"h:m|m:s", fold(part)):
            return units.pop()
    return None


def part_sizes(headers: list[str], quantity: Quantity | None) -> list[float] | None:
    """What each column of a sum counts for in our unit. None where they share a unit, which the sum then has.

    The parts of a duration are by default hours, minutes and seconds.
    """
    units = [quantity and unit_in(header, quantity) for header in headers]
    if not quantity or (quantity != "duration" and len(set(units)) == 1):
        return None
    sizes = UNITS["duration" if quantity == "customer_time" else quantity]
    usual = {
        "duration": chain(["hours", "minutes"], repeat("seconds")),
        "customer_time": repeat("minutes"),
    }.get(quantity) or repeat(next(filter(None, units)))
    return [sizes[unit or default] for unit, default in zip(units, usual, strict=False)]


def utc_offset_in(text: str) -> float | None:
    """The seconds by which a header says that its times are ahead of UTC, as "Start (UTC+10)" does."""
    said = set(tokens(text))
    if said.isdisjoint(("utc", "gmt")) or not said.isdisjoint(("local", "bst")):
        return None
    found = _UTC_OFFSET.search(text)
    if not found:
        return 0
    return (1 if found["sign"] == "+" else -1) * (
        3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
    )


def scale_in(text: str) -> float:
    """What a header multiplies its numbers by, as "(thousands)" and "x 1000" do."""
    found = SCALE.search(fold(text))
    return 1 if not found else 1e3 if found["thousands"] else 1e6


def is_hint(text: str) -> bool:
    """Whether the text only describes a format, as "dd/mm/yyyy" and "Y/N" do."""
    return set(tokens(text)) <= words("headers", "hints") | _time_words()


def without_hints(header: str) -> str:
    """A header without the brackets that only describe a format."""
    header = _UTC_OFFSET.sub("UTC", header)
    return _BRACKETS.sub(lambda found: " " if is_hint(found[1]) or _is_scale(found[0]) else found[0], header)


def _is_scale(bracket: str) -> bool:
    return scale_in(bracket) > 1 and is_hint(SCALE.sub(" ", fold(bracket)).replace("in ", ""))


class Recogniser:
    """Headers → the columns of one input that they may name."""

    def __init__(self, declared: Input) -> None:
        self._declared = declared
        self._subjects = folded(declared.subjects)
        self.meanings = lru_cache(maxsize=20_000)(self._meanings)

    def is_opposite(self, header: str, column: InputColumn) -> bool:
        """Whether yes under this header means no in the column, as under "Unplanned"."""
        about = [token for token in tokens(_BRACKETS.sub(" ", header)) if token not in self._subjects]
        is_own = own_word(" ".join(about or tokens(header)), column) == 0
        return is_own or bool(_keys(*about) & _spelled("", column.opposites))

    def _meanings(self, header: str) -> tuple[Meaning, ...]:
        full = tokens(without_hints(header))
        bare = tokens(_BRACKETS.sub(" ", header))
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
        keys = _keys(*header) | _keys(*about)
        if keys & _spelled(column.name, f"{column.spellings}|{column.opposites}"):
            return Meaning(column.name, Rank.KNOWN)
        if keys & _spelled("", column.vague) or (may_be_empty and _is_bare(about, column)):
            return Meaning(column.name, Rank.LIKELY if len(about) < len(header) else Rank.VAGUE)
        return None


def _is_bare(header: list[str], column: InputColumn) -> bool:
    return set(header) <= {"of", "and", "a", "i", "es"} and "-" in column.vague.split("|")


@lru_cache(maxsize=100)
def _keys(*header: str) -> set[str]:
    filler = words("headers", "filler")
    return {"".join(header), "".join(token for token in header if token not in filler)} - {""}


@cache
def _spelled(name: str, spellings: str) -> frozenset[str]:
    return frozenset().union(*(_keys(*tokens(spelling)) for spelling in [name, *spellings.split("|")]))


@cache
def _time_words() -> frozenset[str]:
    return frozenset().union(*(words("headers", part) for part in ("date", "time", "year", "moment")))


@cache
def recogniser(declared: Input) -> Recogniser:
    """The recogniser of an input."""
    return Recogniser(declared)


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
    return _says(concepts(header), declared.name, column.name)


@lru_cache(maxsize=20_000)
def _says(words: tuple[Concepts, ...], kind: str, name: str) -> Says:
    pattern = _DATA["columns"].get(f"{kind}.{name}") or _DATA["columns"].get(name, {})
    known = [word for word in words if word]
    free = {"filler", "network", _SUBJECTS.get(kind), *pattern.get("also", "").split()}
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


@lru_cache(maxsize=20_000)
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
    if whole := known_concepts(word):
        return (whole,)
    if compound := _compound(word):
        return compound
    if short := _abbreviated(word):
        return (short,)
    for ending in _ENDINGS:
        if word.endswith(ending) and len(word) >= len(ending) + _SHORTEST:
            return (_abbreviated(word.removesuffix(ending)), frozenset(_WORDS[ending]))
    return (frozenset(),)


def known_concepts(word: str) -> Concepts:
    """The meanings of one whole word, without case or accents. It may have an ending."""
    if word in _WORDS:
        return frozenset(_WORDS[word])
    inflected = [(word[cut:], concept) for cut in range(len(word)) for concept in _STEMS.get(word[:cut], ())]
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
        first = word[:cut]
        rest = word[cut:]
        head = known_concepts(first) or known_concepts(first.removesuffix("s")) or _abbreviated(first)
        if head and "filler" not in head:
            if _stands_alone(rest) or (len(rest) > _SHORTEST + 1 and known_concepts(rest)):
                return (head, known_concepts(rest))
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
        found = [full for full in _WORDS if _CONSONANTS[full].startswith(word)]
    if not found and len(word) > _SHORTEST:
        found = [
            full
            for full in _WORDS
            if len(full) > 7 and full[0] == word[0] and re.match(".?".join(word), full)
        ]
    return frozenset().union(*(_WORDS[full] for full in found))
