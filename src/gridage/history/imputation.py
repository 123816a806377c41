"""Install dates for the assets that the register leaves undated.

They are seldom a fair sample: most often they are the oldest. So a first guess lets their failures join,
and `ageing/undated.py` then corrects it by those failures.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.arrays import NEVER, changes, day_numbers, from_day_numbers
from gridage.history.lives import USUAL_AGE
from gridage.history.sizes import credible_means
from gridage.readers.kinds.registers import is_placeholder
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config


def impute_install_dates(
    assets: pd.DataFrame, first_seen: Integers, calendar: Calendar, config: Config
) -> pd.DataFrame:
    """Flag each asset with no real install date, and give it a first guess.

    One that outlasted a namesake began when that was retired. Any other takes the median date of those in
    its class that are older than the record, moved as far as they are older or younger on its feeder. That
    date is at least a year before the record begins, and before `first_seen`, the first day on which each id
    number is known to have existed.
    """
    unknown = assets["installed_on"].isna().to_numpy() | is_placeholder(assets, config)
    if not unknown.any():
        return assets.assign(install_imputed=False)
    number = assets["id_number"].to_numpy()
    retired = day_numbers(assets["retired_on"])
    days = np.where(unknown, NEVER, day_numbers(assets["installed_on"]))
    start = int(day_numbers(calendar.start))
    older = pd.Series(np.where(days < start, days, np.nan))
    typical = older.groupby(assets["asset_class"]).transform("median")[unknown]
    typical = typical.fillna(older.median() if (days < start).any() else start - USUAL_AGE)
    typical = start - (start - typical) * _feeders_ages(assets, start - days, unknown)
    known_by = first_seen.copy()
    np.minimum.at(known_by, number, np.minimum(days, retired))
    guess = np.minimum(typical.to_numpy(np.int64), latest_install(known_by[number[unknown]], start))
    after = _namesake_retired(number, retired, unknown)
    days[unknown] = np.where(after < NEVER, after, guess)
    return assets.assign(
        installed_on=from_day_numbers(days),
        installed_precision=assets["installed_precision"] * ~unknown,
        install_imputed=unknown,
    )


def _feeders_ages(assets: pd.DataFrame, age: Integers, unknown: Flags) -> Floats:
    """For each unknown life, the age of its class on its feeder over that of the whole class.

    An old feeder's undated assets are old too. With one age for all, the dated ones alone would have to
    explain why that feeder fails more, and the shape would come out too steep.
    """
    factors = np.ones(len(assets))
    asset_class = assets["asset_class"].array.codes
    feeder = assets["feeder_id"].array.codes.astype(np.int64) + 1
    for code in np.unique(asset_class[unknown]):
        own = (asset_class == code) & (feeder > 0)
        dated = own & (age > 0)
        by_feeder = credible_means(
            age[dated].astype(float), np.ones(dated.sum()), feeder[dated], feeder.max() + 1
        )
        factors[own] = by_feeder[feeder[own]]
    return factors[unknown]


def latest_install(known_by: Integers, start: int) -> Integers:
    """The latest install day for an asset known by some day: a year before that, and before the record."""
    return np.minimum(known_by, start) - 366


def _namesake_retired(number: Integers, retired: Integers, unknown: Flags) -> Integers:
    """For each unknown life, the last retirement under its id before its own, or NEVER."""
    rows = np.flatnonzero(np.isin(number, number[unknown]))
    rows = rows[np.lexsort((~unknown[rows], retired[rows], number[rows]))]
    follows = ~changes(number[rows]) & changes(retired[rows])
    after = np.full(len(number), NEVER)
    after[rows[follows]] = np.roll(retired[rows], 1)[follows]
    return after[unknown]
