"""Install dates for the assets that the register leaves undated.

They are seldom a fair sample: most often they are the oldest. So a first guess lets their failures join,
and those failures then correct it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.ageing.class_exposure import class_exposure
from gridage.ageing.undated import DATED, UNDATED, undated_age
from gridage.history.arrays import NEVER, changes, day_numbers, flags, from_day_numbers, pick
from gridage.history.conversion import fleet_history
from gridage.readers.kinds.registers import is_placeholder
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import Calendar, years_between
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.vocabulary import DAYS_PER_YEAR

#: The age in days, on the first day observed, where no asset at all is dated before that day.
USUAL_AGE = 7305
#: Undated assets with less than this share of a class's assets and of its failures keep the first guess.
LEAST_SHARE = 0.01


def impute_install_dates(
    assets: pd.DataFrame, first_seen: Integers, calendar: Calendar, config: Config
) -> pd.DataFrame:
    """Flag each asset with no real install date, and give it a first guess.

    One that outlasted a namesake began when that was retired. Any other takes the median date of those in
    its class that are older than the record. That date is at least a year before the record begins, and
    before `first_seen`, the first day on which each id number is known to have existed.
    """
    unknown = assets["installed_on"].isna().to_numpy() | is_placeholder(assets, config)
    if not unknown.any():
        return assets.assign(install_imputed=False)
    number, retired = assets["id_number"].to_numpy(), day_numbers(assets["retired_on"])
    days, start = np.where(unknown, NEVER, day_numbers(assets["installed_on"])), _start(calendar)
    older = pd.Series(np.where(days < start, days, np.nan))
    typical = older.groupby(assets["asset_class"]).transform("median")[unknown]
    typical = typical.fillna(older.median() if (days < start).any() else start - USUAL_AGE)
    known_by = first_seen.copy()
    np.minimum.at(known_by, number, np.minimum(days, retired))
    guess = np.minimum(typical.to_numpy(np.int64), _latest(known_by[number[unknown]], start))
    after = _namesake_retired(number, retired, unknown)
    days[unknown] = np.where(after < NEVER, after, guess)
    return assets.assign(
        installed_on=from_day_numbers(days),
        installed_precision=assets["installed_precision"] * ~unknown,
        install_imputed=unknown,
    )


def dated_by_failures(history: History, first_seen: Integers, config: Config) -> History:
    """Move each class's first guess to the age at which its dated assets fail as often as the undated do."""
    assets, outages, calendar = history.assets, history.outages, history.calendar
    number = assets["id_number"].to_numpy()
    guessed = flags(assets["install_imputed"]) & changes(number)
    if not guessed.any() or not (names := _worth_dating(history, guessed)):
        return history
    installed, start = day_numbers(assets["installed_on"]), _start(calendar)
    latest = _latest(np.minimum(first_seen[number], day_numbers(assets["retired_on"])), start)
    edges = (day_numbers(calendar.start_of(np.array(calendar.years) + later)) for later in (0, 1))
    elapsed = (np.clip(list(edges), start, day_numbers(calendar.end)).mean(axis=0) - start) / DAYS_PER_YEAR
    fleet = fleet_history(_undated_as_a_state(history, guessed, names))
    for index, name in enumerate(names):
        rows = np.flatnonzero(guessed & (assets["asset_class"] == name).to_numpy())
        guess = (start - installed[rows].max()) / DAYS_PER_YEAR
        if age := undated_age(
            class_exposure(fleet, index), elapsed, guess, config.asset_class(name).prior_shape
        ):
            installed[rows] = np.minimum(start - round(age * DAYS_PER_YEAR), latest[rows])
    assets = assets.assign(installed_on=from_day_numbers(installed))
    ages = years_between(pick(assets["installed_on"], outages["asset_row"].to_numpy()), outages["started_at"])
    return replace(history, assets=assets, outages=outages.assign(asset_age=ages))


def _start(calendar: Calendar) -> int:
    return int(day_numbers(calendar.spans[0, 0]))


def _latest(known_by: Integers, start: int) -> Integers:
    return np.minimum(known_by, start) - 366


def _namesake_retired(number: Integers, retired: Integers, unknown: Flags) -> Integers:
    """For each unknown life, the last retirement under its id before its own, or NEVER."""
    rows = np.flatnonzero(np.isin(number, number[unknown]))
    rows = rows[np.lexsort((~unknown[rows], retired[rows], number[rows]))]
    follows = ~changes(number[rows]) & changes(retired[rows])
    after = np.full(len(number), NEVER)
    after[rows[follows]] = np.roll(retired[rows], 1)[follows]
    return after[unknown]


def _worth_dating(history: History, guessed: Flags) -> list[str]:
    """The classes in which undated assets matter, and have dated ones to be compared with."""
    code, names = pd.factorize(history.assets["asset_class"], sort=True)
    struck = history.outages["asset_row"].to_numpy()
    of_assets, of_failures = (
        np.bincount(code[rows], guessed[rows], len(names)) / np.bincount(code[rows], None, len(names)).clip(1)
        for rows in (slice(None), struck[struck >= 0])
    )
    return list(names[(np.maximum(of_assets, of_failures) >= LEAST_SHARE) & (of_assets < 1)])


def _undated_as_a_state(history: History, guessed: Flags, names: list[str]) -> History:
    """The history of these classes, with being undated in the place of condition."""
    rows, struck = np.flatnonzero(guessed), history.outages["asset_row"].to_numpy()
    since = history.assets["installed_on"].to_numpy()[rows]
    return replace(
        history,
        assets=history.assets.assign(install_imputed=guessed),
        outages=history.outages.assign(condition_state=np.where(guessed[struck], UNDATED, DATED)),
        inspections=pd.DataFrame({"asset_row": rows, "inspected_on": since, "state": UNDATED}),
        classes={name: history.classes[name] for name in names},
    )
