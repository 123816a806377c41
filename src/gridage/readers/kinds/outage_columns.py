"""The account of a file's columns of customers, and of an outage's minutes, duration and times."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from gridage.readers.ambiguity import Setting, Support, quoted
from gridage.readers.formats.sheet import distinct
from gridage.readers.mapping.candidates import MOSTLY, VAGUE
from gridage.readers.mapping.headers import concepts
from gridage.readers.mapping.profiles import Places
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.relations import MOST, same_duration
from gridage.readers.mapping.unused_columns import (
    account_for,
    choose,
    concepts_at,
    doubt,
    forget,
    is_asked,
    is_open,
    sampled,
    spare,
)

#: The ways to divide customers. Columns that all use one of them are parts, which add up.
_DIVISIONS = {"use", "settlement", "network"}
_QUALIFIERS = {*_DIVISIONS, "subset"}
#: Beside these words, "customer" is no count of customers.
_NO_COUNT = {
    "other",
    "class",
    "code",
    "percent",
    "duration",
    "duration_unit",
    "time",
    "name",
    "status",
}
_BARE = {"affected", "start", "count", "total", "peak"}
#: Sums are tried among this many columns.
_MOST_PARTS = 8
_LEAST_TOTAL = 10


def account_for_outage_columns(reading: Reading) -> None:
    """Correct the choice of columns where the unused ones show a better one, and raise the doubts."""
    for name in ("customers", "customer_minutes"):
        if is_open(reading, name):
            _account_for_amount(reading, name)
    if is_open(reading, "customers") and "customers" in reading.places:
        _account_for_served(reading)
    _account_for_several_outages(reading)
    account_for(reading, "duration_minutes", {"duration", "duration_unit"}, _is_no_rival_duration)
    if {"duration_minutes", "customer_minutes"}.isdisjoint(reading.places):
        if "customers" in reading.places:
            account_for(reading, "restored_at", {"end"}, _is_only_planned)
        if "restored_at" in reading.places:
            account_for(reading, "started_at", {"start"}, _is_only_planned)


def account_for_customers(reading: Reading) -> None:
    """The customers served may stand in parts too, or beside their whole."""
    if is_open(reading, "customers"):
        _account_for_amount(reading, "customers")


def _account_for_amount(reading: Reading, name: str) -> None:
    """Customers, or their minutes: in parts, beside a whole, repeated on every step, or one to a row."""
    chosen = reading.places.get(name, [])
    named = {one.places[0] for one in reading.layout.spare(name) if one.header >= VAGUE}
    rivals = [place for place in spare(reading) if place in named or _is_amount(reading, place, name)]
    family = [
        place for place in sorted(chosen + rivals) if not concepts_at(reading, place) & {"subset", "served"}
    ]
    may_be_ids = name == "customers" and reading.declared.name == "outages"
    numbers = [place for place in family if may_be_ids and _is_customer_number(reading, place)]
    if numbers and numbers == family:
        _count_rows(reading, numbers[0])
        return
    family = [place for place in family if place not in numbers]
    wholes = [place for place in family if not concepts_at(reading, place) & _DIVISIONS]
    if family[1:] and _DIVISIONS.intersection(*(concepts_at(reading, place) for place in family)):
        if not _overlap(reading, family):
            choose(reading, name, family, "they are parts of one whole")
            return
    elif len(wholes) == 1 and chosen and chosen != wholes and (numbers or set(chosen) < set(family)):
        choose(reading, name, wholes, "the other columns of customers are its parts, or name customers")
    elif steps := [place for place in wholes if chosen and _is_total_of(reading, chosen, [place])]:
        choose(reading, name, steps[:1], f"{reading.header(name)} repeats its sum on every step of an outage")
        return
    picked = reading.places.get(name, [])
    rivals = [place for place in chosen + rivals if place not in picked and place not in numbers]
    if unexplained := [place for place in rivals if not (picked and _relates(reading, name, place))]:
        doubt(reading, name, [(place,) for place in unexplained])
    elif picked and set(picked) <= set(numbers):
        doubt(reading, name, [(place,) for place in rivals])
    elif rivals and is_asked(reading, name):
        choose(reading, name, picked, "the data show how the other columns of customers relate to it")


def _is_amount(reading: Reading, place: int, name: str) -> bool:
    said = concepts_at(reading, place)
    profile = reading.layout.profiles[(place,)]
    unknown = sum(not word for word in concepts(reading.sheet.headers[place]))
    is_outage = reading.declared.name == "outages"
    if "customer" not in said:  # "Affected" and "Total" need no other word.
        is_bare = not unknown and ("affected" if is_outage else "total") in said and said <= _BARE
        return name == "customers" and is_bare and profile.is_whole and not profile.is_flag
    if unknown > 1 or (not is_outage and said & {"affected", "outage", "saidi", "saifi"}):
        return False
    if name == "customers":
        return not said & _NO_COUNT and not profile.is_date() and (profile.is_whole or "id" in said)
    return profile.is_number and "duration_unit" in said and not said & {"other", "average", "percent"}


def _relates(reading: Reading, name: str, rival: int) -> bool:
    """Whether a column is shown to be a copy, a part or the total of the chosen one, or those served."""
    chosen = reading.places[name]
    ours = sampled(reading, *chosen)
    theirs = sampled(reading, rival)
    said = concepts_at(reading, rival)
    is_whole = not _QUALIFIERS & concepts_at(reading, chosen[0])
    only_ours_are_affected = "affected" in concepts_at(reading, chosen[0]) - said
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (theirs / ours)[ours > 0]
    is_copy = (
        (theirs == ours).all()
        if name == "customers"
        else any(np.allclose(theirs, ours * size, rtol=0.02) for size in (1, 60, 1 / 60))
    )
    return bool(
        is_copy
        or (is_whole and name in reading.layout.proven)
        or ((is_whole or "subset" in said) and said & _QUALIFIERS and (theirs <= ours).mean() >= MOST)
        or ("served" in said and (theirs >= ours).mean() >= MOST)
        or (only_ours_are_affected and is_whole and (said & _QUALIFIERS or (ratio > 2).mean() >= MOST))
        or _is_total_of(reading, [rival], chosen)
    )


def _overlap(reading: Reading, parts: list[int]) -> bool:
    """Whether some of the parts add up to the same as some others, so that their sum would count twice."""
    if len(parts) > _MOST_PARTS:
        return True
    numbers = np.array([values for place in parts if (values := sampled(reading, place)).any()])
    subsets = [some for size in range(1, len(numbers)) for some in combinations(range(len(numbers)), size)]
    sums = {numbers[list(some)].sum(axis=0).tobytes() for some in subsets}
    return len(sums) < len(subsets)


def _is_total_of(reading: Reading, total: list[int], step: list[int]) -> bool:
    """Whether one column is, on each row of an outage that has several, the sum of another over them."""
    if "outage_id" not in reading.places or total == step:
        return False
    _, ids = distinct(reading.profile("outage_id").cells)
    several = np.bincount(ids)[ids] > 1
    sums = np.bincount(ids, sampled(reading, *step))[ids]
    agrees = (sums == sampled(reading, *total)) & several
    # Small counts can agree by chance.
    return bool(agrees.sum() >= MOST * several.sum() and np.unique(sums[agrees]).sum() >= _LEAST_TOTAL)


def _is_customer_number(reading: Reading, place: int) -> bool:
    """Under "Customer No", numbers name customers, unless most are far below the largest, like counts."""
    said = [word for word in concepts(reading.sheet.headers[place]) if word - {"filler"}]
    if (
        "customer" not in concepts_at(reading, place)
        or "id" not in said[-1]
        or "affected" in concepts_at(reading, place)
    ):
        return False
    numbers = sampled(reading, place)
    return _is_plainly_an_id(reading, place) or bool(
        np.median(numbers) > max(numbers.max(initial=0) / 4, 100)
    )


def _is_plainly_an_id(reading: Reading, place: int) -> bool:
    """Whether a column of customers cannot be a count, by its header or by its letters."""
    is_text = not reading.layout.profiles[(place,)].mostly(r"\W*\d.*")
    return "count" not in concepts_at(reading, place) or is_text


def _count_rows(reading: Reading, place: int) -> None:
    """Rows that name a customer each count one, if the outage's id gathers them."""
    numbers = sampled(reading, place)
    header = quoted(reading.sheet.headers[place])
    is_gathered = "outage_id" in reading.places and (reading.profile("outage_id").distinct_share < 1)
    forget(reading, "customers")
    is_long = len({len(f"{number:.0f}") for number in numbers}) <= 2 and (numbers >= 1000).all()
    if is_gathered and (is_long or _is_plainly_an_id(reading, place)):
        reading.places.pop("customers", None)
        reading.layout.inferred.discard("customers")
        reading.values["customers"] = np.ones(len(reading.sheet))
        problem = f"{header} names customers, so each row counts as one customer."
        reading.warn("column_in_doubt", problem, Setting("constants.customers", ["1"], Support.DATA))
    else:
        reading.warn(
            "column_in_doubt",
            f"{header} may be a count of customers, or the number of the one customer that the row is about.",
            Setting("columns.customers", [reading.sheet.headers[place], ""], Support.GUESS),
            Setting("constants.customers", ["1"], Support.GUESS),
            key_cure="name it under columns.customers, or for one customer a row set constants.customers = 1",
        )


def _account_for_served(reading: Reading) -> None:
    """The customers affected vary from outage to outage in one area. The customers served do not."""
    if (
        "affected" in concepts_at(reading, reading.places["customers"][0])
        or "customers" in reading.layout.proven
    ):
        return
    counts = sampled(reading, *reading.places["customers"])
    few = len(counts) / 3
    if few < 3 or not 1 < len(np.unique(counts)) <= few or np.median(counts) < 100:
        return
    labels = [place for place in spare(reading) if "feeder" not in concepts_at(reading, place)]
    # A feeder's customers are all affected if it trips, but not if a column gives the share that is.
    has_share = any({"percent", "affected"} <= concepts_at(reading, place) for place in labels)
    named = [at for name in ("region", "feeder_id")[: 1 + has_share] for at in reading.places.get(name, ())]
    for place in [*named, *labels[:50]]:
        profile = reading.layout.profiles[(place,)]
        areas, codes = distinct(profile.cells)
        if len(set(zip(codes, counts, strict=True))) == len(areas) <= few and not profile.is_number:
            others = reading.layout.suggestion(reading.declared.column("customers")).choices[:-1]
            own = reading.layout.named(reading.places["customers"])
            forget(reading, "customers")
            reading.warn(
                "column_in_doubt",
                f"{reading.header('customers')} never varies within one "
                f"{quoted(reading.sheet.headers[place])}, so it may count the customers served, and not "
                "those affected.",
                Setting("columns.customers", [*others, own, ""], Support.GUESS),
            )
            return


def _account_for_several_outages(reading: Reading) -> None:
    """Rows with a date and no time of day may each sum up a day, if a column counts outages."""
    starts = reading.places.get("started_at", [])
    if len(starts) != 1 or reading.profile("started_at").has_clock or "outage_id" in reading.places:
        return
    for place in spare(reading):
        counts = sampled(reading, place)
        is_named = concepts_at(reading, place) - {"total", "id"} == {"outage", "count"}
        if is_named and (counts > 1).any() and 2 * len(np.unique(counts)) <= len(counts):
            problem = f"By {quoted(reading.sheet.headers[place])}, a row may stand for several outages."
            reading.warn("column_in_doubt", problem, cure="Export one row for each, or give yearly totals")


def _is_only_planned(reading: Reading, name: str, rival: Places) -> bool:
    return name in reading.places and "planned" in concepts_at(reading, rival[0])


def _is_no_rival_duration(reading: Reading, name: str, rival: Places) -> bool:
    """Another duration must be the same in some unit, or be ruled out by the times or the minutes."""
    said = concepts_at(reading, rival[0])
    if "customer_minutes" in reading.places:
        return True
    if {name, "restored_at"}.isdisjoint(reading.places):
        return "restored_at" in reading.source.columns
    is_named = any(one.places == rival and one.header >= MOSTLY for one in reading.layout.spare(name))
    if not is_named and ("duration" not in said or said & {"subset", "stage"}):
        return True
    # Where supply comes back in steps, the customers' mean duration is less than that of the outage.
    is_ruled_out = name in reading.layout.proven and "average" not in said
    ours = tuple(reading.places.get(name, ()))
    return is_ruled_out or bool(ours and same_duration(reading.layout.profiles, ours, rival))
