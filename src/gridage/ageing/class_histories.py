"""Reduce the history to each class's experience: integer codes, episodes, then exposure by year and age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.class_exposure import ClassExposure, Failures
from gridage.ageing.exposure import Episodes, Periods, exposure_by_age, feeder_candidates
from gridage.ageing.transitions import InspectionPairs, count_pairs
from gridage.history.arrays import NEVER, changes, day_numbers
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import Calendar, same_period
from gridage.schemas.history import History
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR, SYSTEM

#: A retirement up to this many days after a failure of the asset was forced by it.
FORCED_WITHIN = 90
#: Only the commonest causes are tested against age, since free text can hold thousands.
MAX_CAUSES = 200


class ClassHistory(NamedTuple):
    experience: ClassExposure
    by_length: bool
    profile: Floats
    """What is in service on the last day observed, by [count or weight, whole years of age, state]."""
    causes: list[tuple[str, str]]
    """The cause and its group, for each code in `Failures.cause`."""


class _Lives(NamedTuple):
    """The register, in days and codes."""

    asset_class: Integers
    installed: Integers
    retired: Integers
    retired_precision: Integers
    weight: Floats
    imputed: Flags
    feeder: Integers


class _Events(NamedTuple):
    """The failures that the models cover. `asset` and `feeder` are −1 unless the failure was joined by it."""

    asset_class: Integers
    group: Integers
    day: Integers
    year: Integers
    asset: Integers
    feeder: Integers
    age: Floats
    state: Integers
    cause: Integers


class _Visits(NamedTuple):
    asset: Integers
    day: Integers
    state: Integers


def class_histories(history: History) -> dict[str, ClassHistory]:
    if not history.classes:
        return {}
    names, assets, inspections = pd.Index(list(history.classes)), history.assets, history.inspections
    feeder, feeders = pd.factorize(assets["feeder_id"], sort=True)
    lives = _Lives(
        _codes(assets["asset_class"], names),
        day_numbers(assets["installed_on"]),
        day_numbers(assets["retired_on"]),
        assets["retired_precision"].to_numpy(np.int64),
        assets["weight"].to_numpy(float),
        assets["install_imputed"].to_numpy(bool),
        feeder,
    )
    visits = _Visits(
        inspections["asset_row"].to_numpy(np.int64),
        day_numbers(inspections["inspected_on"]),
        inspections["state"].to_numpy(np.int64),
    )
    events, causes = _events(history, names, pd.Index(feeders))
    found = {}
    for code, (name, facts) in enumerate(history.classes.items()):
        own = lives.asset_class == code
        rows, seen = np.flatnonzero(own), np.flatnonzero(own[visits.asset])
        struck, renumbered = np.flatnonzero(events.asset_class == code), np.append(np.cumsum(own) - 1, -1)
        own_events = _Events._make(column[struck] for column in events)
        experience, profile = _reduce(
            _Lives._make(column[rows] for column in lives),
            _Visits(renumbered[visits.asset[seen]], visits.day[seen], visits.state[seen]),
            own_events._replace(asset=renumbered[own_events.asset]),
            history.calendar,
            replaced=facts.replaced,
        )
        found[name] = ClassHistory(experience, facts.by_length, profile, causes)
    return found


def _codes(values: pd.Series, names: pd.Index) -> Integers:
    """Positions in `names`, and −1 for anything else."""
    codes, seen = pd.factorize(values)
    return np.append(names.get_indexer(seen), -1)[codes]


def _year_positions(calendar: Calendar, days: Integers) -> Integers:
    starts = calendar.start_of(calendar.years).astype(np.int64)
    return np.searchsorted(starts, days, side="right") - 1


def _events(history: History, classes: pd.Index, feeders: pd.Index) -> tuple[_Events, list[tuple[str, str]]]:
    outages = history.outages
    joined = _codes(outages["joined_by"], pd.Index(["asset", "feeder", "class"]))
    rows = np.flatnonzero(outages["counted"].to_numpy(bool) & (joined >= 0))
    day, group = (
        day_numbers(outages["started_at"])[rows],
        _codes(outages["cause_group"], pd.Index(CAUSE_GROUPS))[rows],
    )
    cause, causes = _common_causes(outages["cause"], rows, group)
    return _Events(
        asset_class=_codes(outages["asset_class"], classes)[rows],
        group=group,
        day=day,
        year=_year_positions(history.calendar, day),
        asset=np.where(joined == 0, outages["asset_row"].to_numpy(np.int64), -1)[rows],
        feeder=np.where(joined == 1, _codes(outages["feeder_id"], feeders), -1)[rows],
        age=outages["asset_age"].to_numpy(float, na_value=np.nan)[rows],
        state=np.nan_to_num(outages["condition_state"].to_numpy(float, na_value=np.nan)[rows]).astype(int),
        cause=cause,
    ), causes


def _common_causes(
    texts: pd.Series, rows: Integers, group: Integers
) -> tuple[Integers, list[tuple[str, str]]]:
    """Codes for the commonest causes, and −1 for the others and for none."""
    text, names = pd.factorize(texts, sort=True)
    key = (text[rows] + 1) * len(CAUSE_GROUPS) + group
    counts = np.bincount(key, minlength=len(CAUSE_GROUPS))
    counts[: len(CAUSE_GROUPS)] = 0
    common = np.argsort(-counts, kind="stable")[: min(MAX_CAUSES, np.count_nonzero(counts))]
    codes = np.full(len(counts), -1)
    codes[common] = np.arange(len(common))
    places = zip(*np.divmod(common, len(CAUSE_GROUPS)), strict=True)
    return codes[key], [(str(names[text - 1]), CAUSE_GROUPS[group]) for text, group in places]


def _reduce(
    lives: _Lives, visits: _Visits, events: _Events, calendar: Calendar, *, replaced: bool
) -> tuple[ClassExposure, Floats]:
    periods = _periods(calendar)
    episodes = _episodes(lives, visits, periods)
    exposure = exposure_by_age(episodes, periods)
    groups = {group: np.flatnonzero(events.group == code) for code, group in enumerate(CAUSE_GROUPS)}
    groups = {group: rows for group, rows in groups.items() if len(rows)}
    on_feeders = [rows[events.feeder[rows] >= 0] for rows in groups.values()]
    candidates = feeder_candidates(
        episodes, events.day, events.feeder, events.year, on_feeders, exposure.shape[-1]
    )
    failures = _failures(events, lives)
    first_retirement = lives.retired.min(initial=NEVER)
    experience = ClassExposure(
        years=np.array(calendar.years),
        exposure=exposure,
        failures={
            group: Failures._make(column[rows] for column in failures) for group, rows in groups.items()
        },
        candidates={
            group: found._replace(failures=np.searchsorted(rows, found.failures))
            for (group, rows), found in zip(groups.items(), candidates, strict=True)
        },
        inspections=_inspection_pairs(visits, calendar),
        retired=_retirements(lives, events, calendar, replaced=replaced),
        first_retirement=np.inf if first_retirement == NEVER else int(_year_of(calendar, first_retirement)),
        replaced=replaced,
    )
    return experience, _profile(lives, visits, periods.cuts[-1])


def _year_of(calendar: Calendar, days: Integers) -> Integers:
    return calendar.year_of(days.astype("datetime64[D]"))


def _periods(calendar: Calendar) -> Periods:
    edges, starts = calendar.spans.ravel().astype("datetime64[D]"), calendar.start_of(calendar.years)
    cuts = np.union1d(edges, starts[starts > edges[0]])
    days = cuts.astype(np.int64)
    return Periods(days, np.where(calendar.covers(cuts[:-1]), _year_positions(calendar, days[:-1]), -1))


def _episodes(lives: _Lives, visits: _Visits, periods: Periods) -> Episodes:
    """Split each life on the day after each inspection. The day of retirement is still in service."""
    count, effective = len(lives.installed), visits.day + 1
    opens = changes(visits.asset)
    first_visit = np.full(count, NEVER)
    first_visit[visits.asset[opens]] = effective[opens]
    next_visit = np.where(np.roll(opens, -1), NEVER, np.roll(effective, -1))

    asset = np.concatenate([np.arange(count), visits.asset])
    start = np.concatenate([lives.installed, np.maximum(effective, lives.installed[visits.asset])])
    end = np.minimum(np.concatenate([first_visit, next_visit]), lives.retired[asset] + 1)
    start, end = np.maximum(start, periods.cuts[0]), np.minimum(end, periods.cuts[-1])
    kept = np.flatnonzero(start < end)
    asset, state = asset[kept], np.concatenate([np.zeros(count, dtype=np.int64), visits.state])[kept]
    return Episodes(
        lives.installed[asset],
        start[kept],
        end[kept],
        state,
        lives.weight[asset],
        lives.imputed[asset],
        lives.feeder[asset],
    )


def _failures(events: _Events, lives: _Lives) -> Failures:
    """A failure on the install day has no usable age: often it is the reason for the installation."""
    installed, imputed = np.append(lives.installed, NEVER), np.append(lives.imputed, False)
    aged = events.day > installed[events.asset]
    age = np.where(aged, events.age, np.nan)
    return Failures(events.year, age, events.state, imputed[events.asset], events.feeder >= 0, events.cause)


def _inspection_pairs(visits: _Visits, calendar: Calendar) -> InspectionPairs:
    later = 1 + np.flatnonzero((np.diff(visits.asset) == 0) & (np.diff(visits.day) > 0))
    day = visits.day[later]
    span = np.arange(day.min(), day.max() + 1) if len(day) else day
    year = _year_of(calendar, span)[day - span[:1]]
    return count_pairs(year, visits.state[later - 1], visits.state[later], day - visits.day[later - 1])


def _retirements(lives: _Lives, events: _Events, calendar: Calendar, *, replaced: bool) -> Floats:
    """By year: the weight retired, and the part that failures account for.

    In a class replaced on failure, each SYSTEM failure with no asset id accounts for one retirement too.
    """
    years, named = len(calendar.years), events.asset >= 0
    rows = np.flatnonzero(lives.retired < NEVER)
    rows = rows[calendar.covers(lives.retired[rows].astype("datetime64[D]"))]
    asset, day = events.asset[named], events.day[named]
    ended, precision, latest = lives.retired[asset], lives.retired_precision[asset], day + FORCED_WITHIN
    vaguely = same_period(ended, day, precision) | same_period(ended, latest, precision)
    forced = np.isin(rows, asset[((day <= ended) & (ended <= latest)) | vaguely])
    year, weight = _year_positions(calendar, lives.retired[rows]), lives.weight[rows]
    retired, explained = np.bincount(year, weight, years), np.bincount(year, weight * forced, years)
    if replaced:
        unnamed = np.bincount(events.year[~named & (events.group == CAUSE_GROUPS.index(SYSTEM))], None, years)
        explained = explained + unnamed * retired / np.maximum(np.bincount(year, None, years), 1)
    return np.column_stack([retired, explained]).astype(float)


def _profile(lives: _Lives, visits: _Visits, end: int) -> Floats:
    state, past = np.zeros(len(lives.installed), dtype=np.int64), visits.day < end
    latest = np.diff(visits.asset[past], append=-1) != 0
    state[visits.asset[past][latest]] = visits.state[past][latest]
    rows = np.flatnonzero((lives.installed < end) & (lives.retired >= end))
    age = ((end - lives.installed[rows]) / DAYS_PER_YEAR).astype(np.int64)
    cell, cells = age * STATES + state[rows], (int(age.max(initial=0)) + 1) * STATES
    sums = [np.bincount(cell, None, cells), np.bincount(cell, lives.weight[rows], cells)]
    return np.array(sums, dtype=float).reshape(2, -1, STATES)
