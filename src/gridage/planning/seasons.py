"""The seasonal time transform (Duda and Gacek, equation 17).

Each month is shortened to its length × its failure rate / the highest month's. On that reduced clock
failures come at a constant rate, as the inspection model assumes. Inspections that are evenly spaced
on it fall closer together in the bad months of the calendar.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, xlogy

from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
CHANCE_LEVEL = 0.05


def month_of(days: NDArray[np.datetime64]) -> Integers:
    """0 for January."""
    return days.astype("datetime64[M]").astype(np.int64) % 12


def reduced_days(weights: Floats) -> Floats:
    """Each month's length on the reduced clock, from twelve failure rates in any unit."""
    return MONTH_DAYS * (weights / weights.max())


def reduced_interval(weights: Floats, interval: float) -> float:
    """A mean interval in calendar days, on the reduced clock."""
    return float(interval * reduced_days(weights).sum() / DAYS_PER_YEAR)


def monthly_weights(failures: Floats, days_observed: Floats) -> Floats:
    """Each month's failure rate relative to the highest.

    All are 1 unless every month was observed and a likelihood-ratio test finds more than chance.
    """
    if not days_observed.all() or not failures.any():
        return np.ones(12)
    expected = failures.sum() * days_observed / days_observed.sum()
    if chdtrc(11, 2 * xlogy(failures, failures / expected).sum()) < CHANCE_LEVEL:
        return failures / days_observed / (failures / days_observed).max()
    return np.ones(12)


def inspection_dates(
    weights: Floats, interval: float, start: np.datetime64, count: int
) -> NDArray[np.datetime64]:
    """The inspections that follow one on `start`. On average they are `interval` calendar days apart."""
    length = int(interval * count) + 2 * 366
    days = start.astype("datetime64[D]") + np.arange(length)
    clock = np.append(0, np.cumsum((weights / weights.max())[month_of(days)]))
    due = reduced_interval(weights, interval) * np.arange(1, count + 1)
    return days[np.searchsorted(clock, due * (1 - 1e-12))]
