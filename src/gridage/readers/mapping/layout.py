"""Which of a sheet's columns is which of ours: by the configuration, else by header and values."""

from __future__ import annotations

from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import NamedTuple

import pyarrow as pa

from gridage.readers.ambiguity import (
    Ambiguity,
    Question,
    Setting,
    ask,
    listed,
    quoted,
)
from gridage.readers.formats.sheet import Sheet, matches, tidy
from gridage.readers.mapping.headers import Rank, key, recogniser
from gridage.readers.parsing.cells import own_word, present
from gridage.schemas.config.sources import Source, nearest
from gridage.schemas.inputs import Input, InputColumn
from gridage.schemas.text import fold

_SAMPLE = 200
_SELDOM_REPEATED = ("asset_id", "outage_id")
_CLOCK = r"(?i)\d\d?[:.]\d\d(?::\d\d(?:[.,]\d+)?)?\s*[a-z. ]*(?:[+-][\d:]+)?|0(?:[.,]\d+)?|\d\d? ?[ap]m"
_DAY = (
    r"(?i).*\d[-./ ] ?\w+[-./ ] ?\d.*|.*\d.*\pL{3}.*\d\d.*|\pL{3}.*\d.*\d\d.*|\d{5}(?:[.,]\d+)?|-?\d{8,14}.*"
)


class _Candidate(NamedTuple):
    rank: Rank
    place: int
    part: str


@dataclass
class Layout:
    places: dict[str, list[int]] = field(default_factory=dict)
    """Our column → the places of the sheet's columns that make it."""
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    """Our column → others that might have been meant."""
    ambiguities: list[Question] = field(default_factory=list)


def find_layout(sheet: Sheet, declared: Input, source: Source) -> Layout:
    layout = Layout()
    for name, theirs in source.columns.items():
        headers = [header for header in ([theirs] if isinstance(theirs, str) else theirs) if header]
        if headers and name in declared.names:
            try:
                layout.places[name] = [locate(sheet, header, f"columns.{name}") for header in headers]
            except Ambiguity as ambiguity:
                layout.ambiguities += ambiguity.questions
    taken = {place for places in layout.places.values() for place in places}
    candidates: dict[str, list[_Candidate]] = {}
    for place, header in enumerate(sheet.headers):
        meanings = recogniser(declared).meanings(header) if place not in taken else ()
        for meaning in meanings:
            if meaning.column not in source.columns and meaning.rank == min(other.rank for other in meanings):
                candidates.setdefault(meaning.column, []).append(
                    _Candidate(meaning.rank, place, meaning.part)
                )
    for column in declared.columns:
        free = sorted(one for one in candidates.get(column.name, []) if one.place not in taken)
        if column.useless_without and column.useless_without not in layout.places:
            free = [one for one in free if one.rank == Rank.OWN]
        _choose(layout, sheet, column, free, mapped=column.name in source.values)
        taken.update(layout.places.get(column.name, ()))
    layout.places = {name: layout.places[name] for name in declared.names if name in layout.places}
    if not layout.ambiguities:
        absent = [
            column for column in declared.columns if column.required and column.name not in layout.places
        ]
        layout.ambiguities = [missing(sheet, layout.places, *absent)] if absent else []
    return layout


def locate(sheet: Sheet, header: str, setting: str) -> int:
    """The place of a column that the user names, under the key or option `setting`."""
    for simplify in (str, fold, key):
        places = [place for place, name in enumerate(sheet.headers) if simplify(name) == simplify(header)]
        if len(_different(sheet, places)) > 1:
            raise ask(f"It has {len(places)} columns named {quoted(header)}. Rename all but one.")
        if places:
            return places[0]
    close = nearest(header, sheet.headers)
    cure = f"Did you mean {quoted(close)}?" if close else f"Its columns are {listed(sheet.headers)}."
    settings = [Setting(setting, [close])] if close and setting.startswith("columns.") else []
    names = "" if setting == f"columns.{header}" else f", which {setting} names"
    raise ask(f"It has no column {quoted(header)}{names}. {cure}", *settings)


def missing(sheet: Sheet, places: dict[str, list[int]], *columns: InputColumn) -> Question:
    names = [column.name for column in columns]
    return Question(
        f"No column is recognised as {' or '.join(names)}. The header, on line {sheet.header_line}, has "
        f"{listed(sheet.headers)}.",
        tuple(suggestion(sheet, places, column) for column in columns),
        f"Rename the right {'one' if len(names) == 1 else 'ones'}",
    )


def unused(sheet: Sheet, places: dict[str, list[int]]) -> list[int]:
    used = {place for several in places.values() for place in several}
    return [place for place in range(len(sheet.headers)) if place not in used]


def fitting_headers(sheet: Sheet, places: dict[str, list[int]], column: InputColumn) -> list[str]:
    """The unused headers whose values would fit a column."""
    spare = [place for place in unused(sheet, places)[:100] if sheet.headers[place]]
    return [sheet.headers[place] for place in spare if _fits(_sample(sheet, place), column)]


def suggestion(sheet: Sheet, places: dict[str, list[int]], column: InputColumn) -> Setting:
    """The headers that might be a column, the most similar first. An optional column may have none."""
    spellings = [key(text) for text in (column.name, *column.spellings.split("|"), *column.vague.split("|"))]

    def likeness(header: str) -> float:
        spelt = max(SequenceMatcher(None, key(header), spelling).ratio() for spelling in spellings)
        if column.name not in _SELDOM_REPEATED:
            return spelt
        cells = _sample(sheet, sheet.headers.index(header))
        return spelt + key(header).endswith("id") + 2 * len(cells.unique()) / max(len(cells), 1)

    choices = sorted(fitting_headers(sheet, places, column), key=likeness, reverse=True)[:4]
    return Setting(f"columns.{column.name}", choices if column.required else ["", *choices])


def _choose(layout: Layout, sheet: Sheet, column: InputColumn, found: list[_Candidate], mapped: bool) -> None:
    samples = {one.place: _sample(sheet, one.place) for one in found}
    clocks = []
    if column.type == "timestamp":
        clocks = [one for one in found if _is_clock(one, samples[one.place], found)]
    others = [one for one in found if one not in clocks]
    fitting = [one for one in others if mapped or one.rank == Rank.OWN or _fits(samples[one.place], column)]
    if column.type == "boolean" or not fitting:
        fitting = [one for one in others if one in fitting or one.rank == Rank.KNOWN]
    fitting = [one for one in fitting if len(samples[one.place])] or fitting
    if not len(sheet):
        fitting = others[:1]
    chosen = [_best(layout, sheet, column, fitting)] if fitting else []
    if clocks and not (chosen and _has_clocks(samples[chosen[0].place], chosen[0], clocks[0])):
        chosen.append(_best(layout, sheet, column, clocks))
    if chosen:
        layout.places[column.name] = [one.place for one in chosen]
        rivals = _different(sheet, [one.place for one in (chosen[0], *fitting)])[1:]
        if rivals and chosen[0].rank != Rank.OWN:
            layout.passed_over[column.name] = rivals


def _best(layout: Layout, sheet: Sheet, column: InputColumn, found: list[_Candidate]) -> _Candidate:
    equals = _different(sheet, [one.place for one in found if one.rank == found[0].rank])
    if len(equals) > 1 and len(sheet):
        headers = [sheet.headers[place] for place in equals]
        repeated = len(set(map(fold, headers))) < len(headers)
        settings = () if repeated else (Setting(f"columns.{column.name}", headers),)
        message = f"Each of {listed(headers)} may be {column.name}."
        layout.ambiguities.append(Question(message, settings, "Rename all but one"))
    return found[0]


def _different(sheet: Sheet, places: list[int]) -> list[int]:
    """The places, less those whose cells only repeat an earlier one's."""
    kept: list[int] = []
    for place in places:
        if not any(place == other or sheet.columns[place].equals(sheet.columns[other]) for other in kept):
            kept.append(place)
    return kept


def _sample(sheet: Sheet, place: int) -> pa.Array:
    """The first cells that hold something."""
    cells = sheet.columns[place]
    start = present(tidy(cells[:_SAMPLE])).drop_null()
    return start if len(start) > _SAMPLE / 4 else present(tidy(cells)).drop_null()[:_SAMPLE]


def _mostly(sample: pa.Array, pattern: str) -> bool:
    return len(sample) > 0 and 2 * matches(sample, pattern).sum() >= len(sample)


def _is_clock(one: _Candidate, sample: pa.Array, found: list[_Candidate]) -> bool:
    """A time of day, or a time column that repeats the date of the date column beside it."""
    beside_date = any(other.part == "date" and other.rank == one.rank for other in found)
    if one.part == "time" and (
        beside_date or _mostly(sample, r"\d{1,4}|\d{6}|\d\d?\.\d\d\.\d\d|(?:1899|1900|1904)-.*")
    ):
        return True
    return one.part != "date" and _mostly(sample, _CLOCK)


def _has_clocks(sample: pa.Array, date: _Candidate, clock: _Candidate) -> bool:
    """Whether a date column needs no time column."""
    timed = matches(sample, r".*\d:\d\d.*") & ~matches(
        sample, r"(?i).*[ t](?:0?0:00(?::00)?|12:00(?::00)? ?am)"
    )
    return bool(timed.any()) and (date.rank < clock.rank or date.part != "date")


def _fits(sample: pa.Array, column: InputColumn) -> bool:
    """Whether the cells look like the column's. A flag needs its own words: any column may hold Y or N."""
    if column.type == "text":
        return True
    if column.type in ("date", "timestamp"):
        return _mostly(sample, _DAY + r"|\d{4}(?:[.,]0)?" * column.bare_year)
    texts = sample.to_pylist()
    if column.type == "boolean":
        named = {text for text in set(texts) if len(text) > 1 and own_word(text, column) is not None}
        return bool(texts) and 2 * sum(text in named for text in texts) >= len(texts)
    if column.words and any(own_word(text, column) is not None for text in set(texts)):
        return True
    return _mostly(sample, r"[-+.,]?\d.*") and not _mostly(sample, r"\d+([-/]\d+){2}.*")
