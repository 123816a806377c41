"""What the columns of an outage must have to do with each other, and the unit in which two figures agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from gridage.readers.formats.sheet import distinct
from gridage.readers.mapping.candidates import KNOWN, NAMED, OWN, UNSAID, Candidate
from gridage.readers.mapping.headers import mentions, part_sizes, unit_in
from gridage.readers.mapping.profiles import SAMPLE_ROWS, Places, Profiles
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.calendar import DAY
from gridage.schemas.inputs import UNITS, Quantity

#: Durations whose digits are those of a clock: 1.30 and 130 are an hour and a half.
NOTATIONS = {"h.mm": 1, "hhmm": 100}
#: Two figures agree across a file where this share of its rows does. Clock changes and slips take the rest.
MOST = 0.8
#: An equation that holds for many values is worth three columns with no header, and for a few, one.
PROVEN = 12
SUGGESTED = 4
_MANY_VALUES = 3
_FOLLOWS = 0.4
_PRECEDES = -6
#: The search for equations looks at this many candidates for each column.
_MOST_CANDIDATES = 16


class Agreement(NamedTuple):
    """How well a column agrees with another measure of the same thing, if it is read in `unit`."""

    unit: str
    share: float
    """Of the rows that have both."""
    values: int
    """The different values among the rows that agree. One or two may agree by chance."""


def units_of(quantity: Quantity) -> list[str]:
    """The units and notations in which a quantity may be written."""
    return [*UNITS[quantity], *(NOTATIONS if quantity == "duration" else ())]


def converted(numbers: Floats, quantity: Quantity, unit: str) -> Floats:
    """Numbers in our unit. Under a clock's notation, those with over 59 minutes become NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        if unit in NOTATIONS:
            hours, minutes = np.divmod(np.round(numbers * 100 / NOTATIONS[unit], 6), 100)
            return np.where((minutes < 60) & (minutes % 1 == 0), 60 * hours + minutes, np.nan)
        return numbers / 60 if unit == "seconds" else numbers * UNITS[quantity][unit]


def agreement(
    numbers: Floats, truth: Floats, quantity: Quantity, units: Iterable[str] = (), slack: Floats | float = 1
) -> Agreement:
    """The unit in which most of `numbers` equal `truth`, which is in our unit. The first wins a tie.

    They may differ by `slack`, as times to the minute do from a duration to the second, or by the rounding
    that the numbers show, or by 0.5 %.
    """
    usable = np.isfinite(numbers) & np.isfinite(truth) & (truth > 0)
    numbers = numbers[usable]
    truth = truth[usable]
    slack = np.minimum(np.broadcast_to(slack, usable.shape)[usable] * 1.001, truth / 2)
    step = next((step for step in (1, 0.1, 0.01) if np.allclose(np.round(numbers / step) * step, numbers)), 0)
    best = Agreement("", 0, 0)
    for unit in (units or units_of(quantity)) if len(truth) else ():
        rounding = np.minimum(step * UNITS[quantity].get(unit, 0), truth / 4)
        allowed = np.maximum(np.maximum(slack, rounding), truth / 200)
        agree = np.abs(converted(numbers, quantity, unit) - truth) <= allowed
        if not best.unit or agree.mean() > best.share:
            best = Agreement(unit, agree.mean(), len(np.unique(truth[agree][:1000].round())))
    return best


class Evidence(NamedTuple):
    """Points for a choice of several columns together."""

    chosen: dict[str, Places]
    points: float
    why: str = ""


def evidence(profiles: Profiles, candidates: dict[str, list[Candidate]]) -> list[Evidence]:
    """What the values say of the candidates for the columns of an outage. Other inputs have no equations."""
    if "started_at" not in candidates or not len(profiles.sheet):
        return []
    starts, ends, durations, customers, minutes = (
        _worth_trying(candidates.get(name, []))
        for name in ("started_at", "restored_at", "duration_minutes", "customers", "customer_minutes")
    )
    found = [*_served(profiles, candidates.get("customers", [])), *_totals(profiles, customers)]
    found += _steps(profiles, starts, candidates.get("outage_id", []))
    if all(
        len(some) <= 1 and all(one.header >= KNOWN for one in some)
        for some in (starts, ends, durations, customers, minutes)
    ):
        return found
    lengths: list[tuple[dict[str, Places], Floats]] = []
    for start, end in product(starts, ends):
        if (
            set(start.places) & set(end.places)
            or (elapsed := _elapsed(profiles, start.places, end.places)) is None
        ):
            continue
        times = {"started_at": start.places, "restored_at": end.places}
        if (elapsed < 0).sum() > (elapsed >= 0).sum():
            found.append(Evidence(times, _PRECEDES))
        elif (elapsed > 0).any():
            found.append(Evidence(times, _FOLLOWS))
            lengths.append((times, elapsed))
            for one in durations:
                why = "the duration equals the time from the start to the end"
                fit = _as_duration(profiles, one.places, elapsed)
                found += _if_agreed(times | {"duration_minutes": one.places}, fit, why)
    for one in durations:
        if one.header > UNSAID:
            lengths += [({"duration_minutes": one.places}, own) for own in _minutes(profiles, one.places)]
    for (chosen, length), count, lost in product(lengths, customers, minutes):
        counts = profiles[count.places].numbers
        if count.places != lost.places and (counts > 1).any():
            units = ["minutes", "hours"] if lost.header > UNSAID else ["minutes"]
            with np.errstate(over="ignore", invalid="ignore"):  # What is not finite is left out.
                worked_out = counts * length
            fit = agreement(profiles[lost.places].numbers, worked_out, "customer_time", units, counts)
            both = {"customers": count.places, "customer_minutes": lost.places}
            found += _if_agreed(chosen | both, fit, "the customer minutes equal customers × duration")
    return found


def order_by_durations(profiles: Profiles, places: dict[str, list[int]], rows: Integers) -> str | None:
    """The order of day and month under which the stated durations of these rows agree with their times."""
    names = ("started_at", "restored_at", "duration_minutes")
    if not set(names) <= set(places):
        return None
    start, end, duration = (tuple(places[name]) for name in names)
    agreeing = {}
    for order in ("DMY", "MDY"):
        own = Profiles(profiles.sheet, profiles.source.model_copy(update={"date_order": order}))
        own.rows = rows[:SAMPLE_ROWS]
        if (elapsed := _elapsed(own, start, end)) is None:
            return None
        agreeing[order] = _as_duration(own, duration, np.where(elapsed < 0, 1e12, elapsed)).share
    best, other = sorted(agreeing, key=lambda order: -agreeing[order])
    return (
        best
        if agreeing[best] >= 0.95 and agreeing[other] < min(agreeing[best] - 1.5 / len(own.rows), 0.98)
        else None
    )


def same_duration(profiles: Profiles, one: Places, other: Places) -> bool:
    """Whether two columns state the same durations, in whatever units."""
    return any(
        _as_duration(profiles, second, length).share >= 0.99
        for first, second in ((one, other), (other, one))
        for length in _minutes(profiles, first)
    )


def _worth_trying(candidates: list[Candidate]) -> list[Candidate]:
    """Beside a well-known header, only others that say something. Never one that says something else."""
    least = UNSAID + any(one.points >= KNOWN for one in candidates)
    return [one for one in candidates if one.header >= least][:_MOST_CANDIDATES]


def _if_agreed(chosen: dict[str, Places], fit: Agreement, why: str) -> list[Evidence]:
    if fit.share < MOST:
        return []
    # Among columns that all agree, the one that does so in most rows is the best.
    return [Evidence(chosen, (PROVEN if fit.values >= _MANY_VALUES else SUGGESTED) + fit.share / 10, why)]


def _elapsed(profiles: Profiles, start: Places, end: Places) -> Floats | None:
    """Minutes on the wall clock. An end with no date falls within a day of the start."""
    first = profiles[start].timestamps
    last = profiles[end].timestamps
    if first is None or last is None:
        return None
    if np.isnat(last.day).all():
        return (last.clock - first.clock) / 60 % 1440
    return (last.wall - first.wall) / np.timedelta64(1, "m")


def _minutes(profiles: Profiles, places: Places) -> list[Floats]:
    """What some columns' durations may be in minutes: one reading, or several where it has no unit."""
    profile = profiles[places]
    headers = [profiles.sheet.headers[place] for place in places]
    if headers[1:]:
        parts = np.array([profiles[(place,)].numbers for place in places])
        return [np.nansum(parts.T * np.array(part_sizes(headers, "duration")), axis=1)]
    if profile.worded_minutes is not None:
        return [profile.worded_minutes]
    stated = unit_in(headers[0], "duration")
    return [
        converted(profile.numbers, "duration", unit)
        for unit in ([stated] if stated else units_of("duration"))
    ]


def _as_duration(profiles: Profiles, places: Places, truth: Floats) -> Agreement:
    if places[1:] or profiles[places].worded_minutes is not None:
        units = ["minutes"] if places[1:] else ["minutes", "seconds"]
        return agreement(_minutes(profiles, places)[0], truth, "duration", units)
    return agreement(profiles[places].numbers, truth, "duration")


def _totals(profiles: Profiles, customers: list[Candidate]) -> Iterator[Evidence]:
    """A count that is the sum of the columns beside it is the whole, and they are its parts."""
    width = len(profiles.sheet.headers)
    for one in customers if customers[1:] or any(one.header < NAMED for one in customers) else ():
        total = profiles[one.places].numbers
        for side in (-1, 1) if one.header > UNSAID and not one.places[1:] else ():
            beside = [place for step in range(1, 9) if 0 <= (place := one.places[0] + side * step) < width]
            parts = [profiles[(place,)].numbers for place in beside]
            sums = list(np.nancumsum(parts, axis=0)) if parts and len(total) else []
            if any(
                (whole == total).mean() >= MOST > (part == total).mean() for part, whole in pairwise(sums)
            ):
                yield Evidence({"customers": one.places}, SUGGESTED, "it is the sum of the columns beside it")


def _served(profiles: Profiles, customers: list[Candidate]) -> Iterator[Evidence]:
    """Where a percentage is one count over another, the first are affected and the second are served."""
    headers = profiles.sheet.headers
    if any(one.header >= KNOWN and mentions(headers[one.places[0]], "affected") for one in customers):
        return
    shares = [place for place, header in enumerate(headers) if mentions(header, "percent")]
    for share, whole, part in product(shares[:3], customers[:4], customers[:_MOST_CANDIDATES]):
        stated = profiles[(share,)].numbers
        affected = profiles[part.places].numbers
        served = profiles[whole.places].numbers
        usable = (affected > 0) & (served > affected) & (stated > 0)
        if whole.header <= UNSAID or (share,) in (whole.places, part.places) or usable.sum() < 2:
            continue
        ratio = affected[usable] / served[usable] / stated[usable]
        if any((np.abs(ratio * scale - 1) < 0.25).mean() >= 0.7 for scale in (1, 100)):
            why = f'"{headers[share]}" shows that "{headers[whole.places[0]]}" counts the customers served'
            yield Evidence({"customers": whole.places}, -2 * OWN)
            yield Evidence({"customers": part.places}, PROVEN, why)


def _steps(profiles: Profiles, starts: list[Candidate], ids: list[Candidate]) -> Iterator[Evidence]:
    """An id is unique, unless its rows are the steps of one outage, which start within a day."""
    for start, one in product(starts, ids):
        if one.declared or one.header <= UNSAID or profiles[one.places].distinct_share >= 0.9:
            continue
        times = profiles[start.places].timestamps
        (_, codes) = distinct(profiles[one.places].cells)
        if times is not None and (times.clock > 0).any():
            order = np.lexsort((times.wall, codes))
            gaps = np.diff(times.wall[order])[np.diff(codes[order]) == 0]
            if 2 * (gaps <= DAY).sum() >= len(gaps):
                continue
        yield Evidence({"started_at": start.places, "outage_id": one.places}, -SUGGESTED)
