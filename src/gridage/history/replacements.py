"""Which failure made a unit be replaced, where the outage does not name it.

A unit that was retired or installed just after a failure nearby is likely to stand where that failure struck.
But units are also renewed by plan, networks grow, and a date that is only a year has many failures before it.
So each class's matches are held against those that chance would give, and only the excess counts.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from gridage.history.arrays import NEVER, by_day, changes, codes_in, day_numbers
from gridage.history.history import ClassFacts
from gridage.history.lives import LifeIndex, ended_by, lost_lives
from gridage.history.places import Scope, is_fuse, place_codes
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import TO_THE_DAY, Calendar, period_end, period_start
from gridage.schemas.vocabulary import SYSTEM, UNKNOWN

#: A unit is replaced up to this many days after its failure.
REPLACED_WITHIN = 7
#: None of a class's matches counts if chance would give as many more often than this. That test is not made
#: where most of its units match to the day, since a few units could never pass it.
MOST_BY_CHANCE = 0.01


def with_replacements(
    outages: pd.DataFrame, assets: pd.DataFrame, classes: dict[str, ClassFacts], calendar: Calendar
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each unit that was replaced just after a failure nearby that failure.

    In a class with no retired unit, the register shows only the successor. So this also gives the lost units,
    whose rows are to follow those of `assets`.
    """
    row = outages["asset_row"].to_numpy().copy()
    if not outages["scope"].isin([Scope.ZONE, Scope.FEEDER]).any():
        return outages, assets[:0]
    lives = LifeIndex.of(assets, classes)
    replaced = lives.replaced[:-1]
    named = np.flatnonzero(row >= 0)
    failed_on = day_numbers(outages["started_at"])[named]
    explained = row[named][ended_by(lives.retired, lives.retired_precision, row[named], failed_on)]
    retired = np.setdiff1d(np.flatnonzero(replaced & (lives.retired[:-1] < NEVER)), explained)
    found = _replacing_failures(outages, assets, classes, retired, "retired", calendar)
    row[found[found >= 0]] = retired[found >= 0]

    on_record = assets["asset_class"][assets["retired_on"].notna() & ~assets["rebuilt"]].unique()
    first_of_id = changes(lives.number[:-1]) & ~assets["asset_class"].isin(on_record).to_numpy()
    start = int(day_numbers(calendar.start))
    new = np.flatnonzero(first_of_id & replaced & (lives.installed[:-1] >= start))
    found = _replacing_failures(outages.assign(asset_row=row), assets, classes, new, "installed", calendar)
    row[found[found >= 0]] = len(assets) + np.arange(np.count_nonzero(found >= 0))
    lost = lost_lives(new[found >= 0], assets, start) if (found >= 0).any() else assets[:0]
    return outages.assign(asset_row=row), lost


def _replacing_failures(
    outages: pd.DataFrame,
    assets: pd.DataFrame,
    classes: dict[str, ClassFacts],
    rows: Integers,
    event: str,
    calendar: Calendar,
) -> Integers:
    """For each of these assets, the outage that made it be "retired" or "installed", or -1.

    That is a failure that names no asset. It may have any cause if its zone and the event's day are known,
    and otherwise it must be wear or of unknown cause.
    """
    found = np.full(len(rows), -1)
    if not len(rows):
        return found
    date = day_numbers(assets[f"{event}_on"].to_numpy()[rows])
    precision = assets[f"{event}_precision"].to_numpy()[rows]
    first = period_start(date, precision)
    last = period_end(date, precision)
    own_class = assets["asset_class"].array.codes[rows]
    zoned = assets["zone"].to_numpy()[rows] >= 0

    day = day_numbers(outages["started_at"])
    stated = codes_in(outages["asset_class"], assets["asset_class"].cat.categories)
    blank = outages["asset_class"].isna().to_numpy()
    free = (outages["counted"] & (outages["asset_row"] < 0)).to_numpy(copy=True)
    in_zone, on_feeder = (outages["scope"].to_numpy() == each for each in (Scope.ZONE, Scope.FEEDER))
    wear = outages["cause_group"].isin([SYSTEM, UNKNOWN]).to_numpy()
    # A fuse that blew was renewed for that, whatever it was that failed.
    opened = outages["device_number"].to_numpy()
    own_outage = _latest_failures(assets["id_number"].to_numpy()[rows], first, last, opened, day)
    blown = is_fuse(assets, classes)[rows] & (own_outage >= 0)
    for scope, units, failures in (
        (Scope.ZONE, precision == TO_THE_DAY, in_zone),
        (Scope.ZONE, precision != TO_THE_DAY, in_zone & wear),
        (Scope.FEEDER, zoned, on_feeder & wear),
        (Scope.FEEDER, ~zoned, (on_feeder | in_zone) & wear),
    ):
        theirs, ours = place_codes(outages, assets, scope)
        waiting = units & ~blown & (found < 0) & (ours[rows] >= 0)
        for code in np.unique(own_class[waiting]):
            unit = np.flatnonzero(waiting & (own_class == code))
            outage = np.flatnonzero(failures & free & (theirs >= 0) & (blank | (stated == code)))
            if len(outage):
                failed = (theirs[outage], day[outage])
                match = _beyond_chance(ours[rows[unit]], first[unit], last[unit], *failed, calendar)
                found[unit[match >= 0]] = outage[match[match >= 0]]
                free[outage[match[match >= 0]]] = False
    return found


def _beyond_chance(
    place: Integers, first: Integers, last: Integers, at: Integers, day: Integers, calendar: Calendar
) -> Integers:
    """For each unit, its failure or -1.

    A unit has a `place`, and the `first` and `last` day on which it may have been replaced. A failure has a
    place `at` and a `day`. By chance, a place's n failures leave a window empty with the probability
    q = (1 − the window's share of all failures)^n. So each unit with no match stands for (1 − q) / q that
    match by chance. That many matches are dropped, spread by their chances so that no place loses all.
    """
    match = _latest_failures(place, first, last, at, day)
    edges = day_numbers(calendar.start_of([*calendar.years, calendar.years[-1] + 1]))
    edges = edges.clip(day_numbers(calendar.start), day_numbers(calendar.end))
    so_far = np.searchsorted(np.sort(day), edges) / len(day)
    nearby = np.bincount(at, minlength=place.max() + 1)[place]

    def chance(since: Integers) -> Floats:
        return 1 - (1 - np.interp(last + 1, edges, so_far) + np.interp(since, edges, so_far)) ** nearby

    by_chance = chance(first - REPLACED_WITHIN)
    observed = (last >= edges[0]) & (first - REPLACED_WITHIN < edges[-1])
    units = np.count_nonzero(observed)
    matched = np.flatnonzero(match >= 0)
    to_the_day = 2 * np.count_nonzero((first == last)[matched]) > units
    if not to_the_day and (
        not len(matched) or bdtrc(len(matched) - 1, units, by_chance.sum() / units) > MOST_BY_CHANCE
    ):
        return np.full(len(place), -1)
    unmatched = by_chance[observed & (match < 0)]
    false = len(unmatched) * ratio(unmatched.sum(), (1 - unmatched).sum())
    doubt = chance(np.minimum(day[match], first))[matched]
    dropped = np.round(np.cumsum(doubt) * ratio(false, doubt.sum()))
    match[matched[np.diff(dropped, prepend=0) > 0]] = -1
    return match


def _latest_failures(
    place: Integers, first: Integers, last: Integers, at: Integers, day: Integers
) -> Integers:
    """For each unit, the latest failure at its place, just before its dates, that is still free. Or -1."""
    since = first - REPLACED_WITHIN
    match = np.full(len(place), -1)
    left = np.flatnonzero(np.isin(at, place, kind="table"))
    left = left[np.argsort(by_day(at[left], day[left]), kind="stable")]
    waiting = np.argsort(by_day(place, last), kind="stable")
    while len(waiting) and len(left):
        keys = by_day(at[left], day[left])
        latest = np.searchsorted(keys, by_day(place[waiting], last[waiting]), "right") - 1
        within = (latest >= 0) & (keys[latest] >= by_day(place[waiting], since[waiting]))
        taken, winners = np.unique(latest[within], return_index=True)
        match[waiting[within][winners]] = left[taken]
        waiting = np.delete(waiting[within], winners)
        left = np.delete(left, taken)
        left = left[np.isin(at[left], place[waiting], kind="table")]
    return match
