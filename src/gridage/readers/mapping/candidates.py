"""The columns of a sheet that might be one of ours, each with points for its header and its values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gridage.readers.formats.sheet import distinct, filled
from gridage.readers.mapping.free_text import holds_remarks
from gridage.readers.mapping.headers import Rank, Says, concepts, mentions, recogniser, says, unit_in
from gridage.readers.mapping.profiles import Places, Profile, Profiles
from gridage.readers.parsing.causes import words_of_a_cause
from gridage.readers.parsing.cells import own_word, present, yes_or_no
from gridage.schemas.arrays import Integers
from gridage.schemas.inputs import UNITS, Input, InputColumn

#: Points for a header: by the spellings that a column declares, else by its words.
OWN = 30
KNOWN = 10
LIKELY = 7
NAMED = 6
VAGUE = 5
DERIVED = 4.5
MOSTLY = 2.5
PERHAPS = 2
UNSAID = 0
DISPUTED = -2
CONTRARY = -4
#: Points for values that show by themselves what they are, as causes and "planned" do.
TELLING = 4
#: Values are judged by their variety only from this many rows.
_ENOUGH_ROWS = 20
_MOST_CLASSES = 60
#: In a column of ids, at least this share of the values differ.
UNIQUE = 0.9
_TOLD_APART = {
    "planned": "planned outages from unplanned ones",
    "normally_open": "open devices from closed ones",
}
#: Why a column is only offered as the cause.
FREE_TEXT = "free text, which can name people"
#: What is taken from a column that holds nothing, or whose values do not fit its well-known header.
_EMPTY = 0.8
_MISFIT = 0.6
_BY_RANK = {Rank.OWN: OWN, Rank.KNOWN: KNOWN, Rank.LIKELY: LIKELY, Rank.VAGUE: VAGUE}
_BY_WORDS = dict(zip(Says, (NAMED, MOSTLY, PERHAPS, UNSAID, DISPUTED, CONTRARY), strict=True))
#: Headers that say nothing are looked at only this far.
_MOST_COLUMNS = 200


class Candidate(NamedTuple):
    """Columns of the sheet that might make one of ours."""

    places: Places
    points: float
    header: float
    """The points that its header alone has."""
    declared: bool = False
    """Whether its header is one of the column's declared spellings."""
    why: str = ""
    """What its values show, if they add to its points."""


def has_word(cells: pa.Array, column: InputColumn) -> bool:
    """Whether one of the first values is among the column's own words."""
    return any(own_word(text or "", column) is not None for text in cells.unique()[:50].to_pylist())


def names_outages(profile: Profile, header: str) -> bool:
    """Under a bare "Incident", codes are ids if an outage has few rows. Others may name storms."""
    return (
        len(concepts(header)) == 1
        and mentions(header, "outage")
        and profile.mostly(r"\pL+[-_/]?\d[\w/-]*|\d{4}[\d/-]*", UNIQUE)
        and not profile.is_date()
        and profile.distinct_share >= (0.25 if len(profile.cells) >= _ENOUGH_ROWS else UNIQUE)
    )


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


class CandidateFinder:
    """Finds the candidates for each column of an input, among the columns of a sheet that are `free`."""

    def __init__(self, profiles: Profiles, declared: Input, free: list[int]) -> None:
        self._profiles = profiles
        self._declared = declared
        self._free = free
        self._sheet = profiles.sheet
        self._headers = profiles.sheet.headers
        # A header that is spelled as one of our columns is no other, unless its values must decide.
        self._well_known = {
            place
            for place in free
            for meaning in recogniser(declared).meanings(self._headers[place])
            if meaning.rank <= Rank.KNOWN and not declared.column(meaning.column).words
        }

    def of(self, column: InputColumn) -> list[Candidate]:
        """The columns whose values fit, the likeliest first."""
        headed = [self._by_header((place,), self._headers[place], column) for place in self._free]
        headed = [one for one in headed if one.header > UNSAID or one.places[0] < _MOST_COLUMNS]
        if not len(self._sheet):
            found = [one for one in headed if one.header >= VAGUE]
            return sorted(found, key=lambda one: -one.points)[:1]
        if any(one.header == OWN for one in headed) and column.name != "customers":
            headed = [one for one in headed if one.declared]
        headed = [one for one in headed if one.header > CONTRARY or one.places[0] not in self._well_known]
        if column.type == "timestamp":
            found = list(self._timestamps(column, headed))
        else:
            found = [weighed for one in headed if (weighed := self._weighed(one, column))]
            found += self._combined(column, headed, found)
        if (place := self._sheet.derived.get(column.name)) is not None:
            found.append(Candidate((place,), DERIVED, NAMED))
        return sorted(found, key=lambda one: -one.points)

    def _by_header(self, places: Places, header: str, column: InputColumn) -> Candidate:
        meanings = recogniser(self._declared).meanings(header)
        rank = min((meaning.rank for meaning in meanings), default=None)
        if rank is not None and any(one.column == column.name and one.rank == rank for one in meanings):
            return Candidate(places, _BY_RANK[rank], _BY_RANK[rank], declared=True)
        is_taken = rank is not None and rank <= Rank.KNOWN
        if column.name == "state":
            header = re.sub(r"[(\[]\s*\d ?[=:-].*", "", header)  # A legend, as in "(1=poor 4=good)".
        points = CONTRARY if is_taken else _BY_WORDS[says(header, self._declared, column)]
        return Candidate(places, points, points)

    def _weighed(self, one: Candidate, column: InputColumn) -> Candidate | None:
        """The candidate with points for its values, or None where they rule it out."""
        profile = self._profiles[one.places]
        header = self._headers[one.places[0]]
        if one.header >= VAGUE and column.name in self._profiles.source.values:
            return one
        if column.type == "text" and column.words:  # A status matters only if it has one of these words.
            return (
                one if one.header > UNSAID and has_word(self._sheet.columns[one.places[0]], column) else None
            )
        if column.name == "cause":
            if one.header <= UNSAID and not any(map(words_of_a_cause, list(profile.counts)[:20])):
                return None
            if self._is_free_text(one):
                return one._replace(points=DISPUTED, header=min(one.header, PERHAPS), why=FREE_TEXT)
        if one.header == OWN:
            return one
        if mentions(header, "longitude") and not one.declared:  # In Spanish it is a length too.
            has_latitude = any(mentions(other, "latitude") for other in self._headers)
            if (column.name == "longitude") != has_latitude:
                return None
        if not len(profile.sample):
            return one._replace(points=one.points - _EMPTY) if one.declared else None
        if one.header < VAGUE and (why := telling(profile, column) or self._joins(profile, column, one)):
            return one._replace(points=max(one.points, UNSAID) + TELLING, why=why)
        if column.name == "outage_id" and one.header < MOSTLY and names_outages(profile, header):
            return one._replace(points=MOSTLY, header=PERHAPS, why="it gives each outage a code of its own")
        if fits(profile, column, one, header, is_key=column.required and self._declared.name == "assets"):
            # Every asset has a class, whereas the kind of device is blank for most.
            needs_all = column.required and column.name == "asset_class"
            blank = profile.cells.null_count / len(profile.cells) * needs_all
            return one._replace(points=one.points - _EMPTY * blank)
        is_something_else = column.type != "boolean" and profile.is_flag
        if one.header == KNOWN and not is_something_else:
            return one._replace(points=VAGUE - _EMPTY - _MISFIT)  # Its unreadable cells will be reported.
        return None

    def _is_free_text(self, one: Candidate) -> bool:
        """Whether a column may hold remarks, which can name people. Such text is read only where it is named.

        A list of causes has short entries that repeat. The less that the header says, the more they must.
        """
        profile = self._profiles[one.places]
        header = self._headers[one.places[0]]
        if mentions(header, "remark"):
            return True
        if one.header < KNOWN and not mentions(header, "cause"):
            once = sum(count == 1 for count in profile.counts.values())
            if once > len(profile.sample) / 10:
                return True
        return holds_remarks(present(self._sheet.text(one.places)), self._outages)

    @cached_property
    def _outages(self) -> Integers:
        """The number of each row's outage, if a header names their id. Otherwise each row is one."""
        ids = self._declared.column("outage_id")
        rows = np.arange(len(self._sheet))
        for place, header in enumerate(self._headers):
            if self._by_header((place,), header, ids).header >= NAMED:
                cells = self._sheet.text([place])
                return np.where(filled(cells), distinct(cells)[1], len(rows) + rows)
        return rows

    def _joins(self, profile: Profile, column: InputColumn, one: Candidate) -> str:
        """Small numbers are among any register's ids, so they count only under a header that points here."""
        known = self._profiles.known_ids
        if column.name != "asset_id" or not known or one.header < UNSAID:
            return ""
        if one.header == UNSAID and profile.mostly(r"\d{1,4}"):
            return ""
        if self._declared.name == "assets":
            own = set(self._sheet.columns[one.places[0]].to_pylist())
            share = len(known & own) / len(known) * (profile.distinct_share >= UNIQUE)
        else:
            share = len(known & set(profile.counts)) / len(profile.counts)
        return "its values are the asset ids of the project's other files" * (share >= 0.5)

    def _timestamps(self, column: InputColumn, headed: list[Candidate]) -> Iterator[Candidate]:
        """Dates with their times of day, which may stand in a column of their own."""
        clocks = [one for one in headed if self._is_clock(one, headed)]
        dates = [weighed for one in headed if one not in clocks and (weighed := self._weighed(one, column))]
        dates += self._dates_in_parts(column)
        named = [one for one in clocks if one.header > UNSAID]
        named = [one for one in named if one.header == max(other.header for other in named)]
        for date in dates:
            has_clock = self._profiles[date.places].has_clock
            if date.header > UNSAID or (column.required and date.header == UNSAID and not has_clock):
                own = [one for one in named if self._needs(date, one, has_clock) and date.places[4:] == ()]
            else:
                own = []
            if not (own or has_clock) and date.header < VAGUE:
                own = [
                    one
                    for one in clocks
                    if one.places[0] == date.places[-1] + 1 and one.header == date.header
                ]
            for clock in own:
                weaker, better = sorted((date.points, clock.points))
                header = max(date.header, clock.header)
                both = date.declared and clock.declared
                yield Candidate(date.places + clock.places, better + max(weaker, 0) / 10, header, both)
            if not own:
                yield date
        if not column.required or not dates:
            used = {place for date in dates if date.header >= VAGUE for place in date.places}
            yield from (one for one in clocks if not used and one.header >= UNSAID)

    def _needs(self, date: Candidate, clock: Candidate, has_clock: bool) -> bool:
        """Whether a date takes its time from the clock: it has none, or its header says that it is a date."""
        return not has_clock or (date.header <= clock.header and self._part(date) == "date")

    def _part(self, one: Candidate) -> str:
        header = self._headers[one.places[0]]
        said = [part for part in ("date", "time") if mentions(header, part)]
        declared = [meaning.part for meaning in recogniser(self._declared).meanings(header)]
        return declared[0] if one.declared and declared else said[0] if len(said) == 1 else ""

    def _is_clock(self, one: Candidate, others: list[Candidate]) -> bool:
        """A time of day, or a time column that repeats the date of the date column beside it."""
        part = self._part(one) if one.header > UNSAID else ""
        if (
            part == "time"
            and one.header >= VAGUE
            and any(other.header == one.header and self._part(other) == "date" for other in others)
        ):
            return True
        named = part == "time" or (
            one.declared and self._profiles[one.places].mostly(r"\d\d?\.\d\d|0[.,]\d+")
        )
        return part != "date" and self._profiles[one.places].is_clock(named=named)

    def _dates_in_parts(self, column: InputColumn) -> Iterator[Candidate]:
        """A year, a month and a day, and perhaps an hour and a minute, whose headers are otherwise alike."""
        limits = {"year": 2200, "month": 12, "day": 31, "hour": 24, "minute": 59}
        groups: dict[tuple[frozenset[str], ...], dict[str, int]] = {}
        for place in self._free:
            words = concepts(self._headers[place])
            for part, limit in limits.items():
                if not mentions(self._headers[place], part):
                    continue
                profile = self._profiles[(place,)]
                is_named_month = part == "month" and profile.mostly(r"\pL{3,10}\.?")
                if is_named_month or (profile.is_whole and not (profile.numbers > limit).mean() > 0.1):
                    rest = tuple(word for word in words if part not in word and "filler" not in word)
                    groups.setdefault(rest, {}).setdefault(part, place)
        for parts in groups.values():
            if {"year", "month", "day"} <= set(parts):
                names = list(limits)[: 5 if set(parts) == set(limits) else 3]
                pieces = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", self._headers[parts["year"]])
                header = " ".join([*(word for word in pieces if not mentions(word, "year")), "date"])
                found = self._by_header(tuple(parts[name] for name in names), header, column)
                yield found._replace(declared=False, points=found.points - 0.5)

    def _combined(
        self, column: InputColumn, headed: list[Candidate], fitting: list[Candidate]
    ) -> list[Candidate]:
        """Values that take several columns: hours and minutes, or the parts of an id."""
        if column.quantity == "duration":
            return list(self._hours_and_minutes(fitting))
        if column.seldom_repeats and column.required and self._declared.name == "assets":
            return list(self._compound_ids(headed, fitting))
        return []

    def _hours_and_minutes(self, fitting: list[Candidate]) -> Iterator[Candidate]:
        """Whole numbers in falling units, where each is less than one of the unit before it."""
        whole = sorted(one for one in fitting if self._profiles[one.places].is_whole and one.header >= UNSAID)
        units = {one: unit_in(self._headers[one.places[0]], "duration") for one in whole}
        sizes = {one: UNITS["duration"][unit] for one, unit in units.items() if unit and one.header > UNSAID}
        by_size = sorted(sizes, key=lambda one: -sizes[one])[:6]
        runs = [
            (run, [sizes[one] for one in run]) for count in (3, 2) for run in combinations(by_size, count)
        ]
        runs += [(pair, [60, 1]) for pair in pairwise(whole) if not any(units[one] for one in pair)]
        for run, own in runs:
            values = [self._profiles[one.places].numbers * size for one, size in zip(run, own, strict=True)]
            steps = list(zip(pairwise(own), pairwise(values), strict=True))
            if all(size > less and not (rest >= size).any() for (size, less), (_, rest) in steps):
                best = max(one.header for one in run) if run[0] in sizes else UNSAID
                points = best + (len(run) if best >= VAGUE else 0)
                yield Candidate(tuple(one.places[0] for one in run), points, best, why="they add up")

    def _compound_ids(self, headed: list[Candidate], fitting: list[Candidate]) -> Iterator[Candidate]:
        """An id that repeats, with the class or a second id that tells its rows apart."""
        if any(one.header >= VAGUE for one in fitting):
            return
        others = [
            place
            for concept in ("class", "id")
            for place in self._free
            if mentions(self._headers[place], concept)
            and not mentions(self._headers[place], "row")
            and self._profiles[(place,)].distinct_share < UNIQUE
        ]
        for one in (one for one in headed if one.header >= VAGUE):
            rests = [
                rest
                for count in (1, 2)
                for rest in combinations(others[:6], count)
                if one.places[0] not in rest
            ]
            for rest in rests:
                if self._profiles[one.places + rest].distinct_share == 1:
                    why = "only together do they tell the rows apart"
                    yield Candidate(one.places + rest, one.points, PERHAPS, why=why)
                    break
