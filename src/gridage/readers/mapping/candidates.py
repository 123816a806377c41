"""The columns of a sheet that might be one of ours, each with points for its header and its values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import combinations, pairwise

from gridage.readers.mapping.header_words import Says, concepts, mentions, says
from gridage.readers.mapping.headers import Rank, recogniser, unit_in
from gridage.readers.mapping.points import (
    CONTRARY,
    DERIVED,
    DISPUTED,
    KNOWN,
    LIKELY,
    MOSTLY,
    NAMED,
    OWN,
    PERHAPS,
    TELLING,
    UNSAID,
    VAGUE,
    Candidate,
)
from gridage.readers.mapping.profiles import Places, Profile, Profiles
from gridage.readers.mapping.value_fit import UNIQUE, fits, has_word, is_free_text, telling
from gridage.readers.parsing.causes import words_of_a_cause
from gridage.schemas.inputs import UNITS, Input, InputColumn

#: What is taken from a column that holds nothing, or whose values do not fit its well-known header.
_EMPTY, _MISFIT = 0.8, 0.6
_BY_RANK = {Rank.OWN: OWN, Rank.KNOWN: KNOWN, Rank.LIKELY: LIKELY, Rank.VAGUE: VAGUE}
_BY_WORDS = dict(zip(Says, (NAMED, MOSTLY, PERHAPS, UNSAID, DISPUTED, CONTRARY), strict=True))
#: Headers that say nothing are looked at only this far.
_MOST_COLUMNS = 200


class CandidateFinder:
    """Finds the candidates for each column of an input, among the columns of a sheet that are `free`."""

    def __init__(self, profiles: Profiles, declared: Input, free: list[int]) -> None:
        self._profiles, self._declared, self._free = profiles, declared, free
        self._sheet, self._headers = profiles.sheet, profiles.sheet.headers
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
        profile, header = self._profiles[one.places], self._headers[one.places[0]]
        if one.header >= VAGUE and column.name in self._profiles.source.values:
            return one
        if column.type == "text" and column.words:  # A status matters only if it has one of these words.
            return (
                one if one.header > UNSAID and has_word(self._sheet.columns[one.places[0]], column) else None
            )
        if one.header == OWN:
            return one
        if column.name == "cause" and is_free_text(profile, header, is_known=one.header >= KNOWN):
            is_offered = one.header > UNSAID or any(map(words_of_a_cause, list(profile.counts)[:20]))
            return one._replace(points=DISPUTED, header=min(one.header, PERHAPS)) if is_offered else None
        if mentions(header, "longitude") and not one.declared:  # In Spanish it is a length too.
            has_latitude = any(mentions(other, "latitude") for other in self._headers)
            if (column.name == "longitude") != has_latitude:
                return None
        if not len(profile.sample):
            return one._replace(points=one.points - _EMPTY) if one.declared else None
        if one.header < VAGUE and (why := telling(profile, column) or self._joins(profile, column, one)):
            return one._replace(points=max(one.points, UNSAID) + TELLING, why=why)
        if fits(profile, column, one, header, is_key=column.required and self._declared.name == "assets"):
            return one
        is_something_else = column.type != "boolean" and profile.is_flag
        if one.header == KNOWN and not is_something_else:
            return one._replace(points=VAGUE - _EMPTY - _MISFIT)  # Its unreadable cells will be reported.
        return None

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
