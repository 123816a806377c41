"""How fast a class has been retired before its assets failed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.history.exposure import year_indices
from gridage.level.model import fit_count_level
from gridage.schemas.arrays import NEVER
from gridage.schemas.vocabulary import SYSTEM

#: Retirement slower than this share a year is taken for failures that the exports lost.
LEAST_RETIREMENT = 0.0005


class Retirements(NamedTuple):
    """The km or units that were retired on the observed days, and the part that failures account for."""

    retired: float
    forced: float
    preventive_rate: float
    """The share of the class that is retired a year without having failed, at today's level."""


def past_retirements(exposure: ClassExposure) -> Retirements:
    """Where failures end lives, each SYSTEM failure with no asset id accounts for one retirement too."""
    history, calendar, years = exposure.history, exposure.calendar, len(exposure.years)
    rows = np.flatnonzero(history.retired < NEVER)
    rows = rows[calendar.covers(history.retired[rows].astype("datetime64[D]"))]
    if not history.weight[rows].any():
        return Retirements(0.0, 0.0, 0.0)
    year, weight = year_indices(calendar, history.retired[rows]), history.weight[rows]
    retired, forced = (
        np.bincount(year, part, years).astype(float) for part in (weight, weight * history.forced[rows])
    )
    if history.replaced and SYSTEM in exposure.failures:
        unnamed = exposure.yearly(SYSTEM, exposure.failures[SYSTEM].asset < 0)
        forced = forced + unnamed * retired / np.maximum(np.bincount(year, None, years), 1)

    in_service, rate = history.exposure.sum(axis=(1, 2)), 0.0
    if retired.sum() - forced.sum() >= LEAST_RETIREMENT * in_service.sum():
        size = weight @ weight / weight.sum()
        level = fit_count_level(exposure.years, (retired - forced).clip(0) / size, in_service / size)
        rate = min(level.current, 1.0) if level.current >= LEAST_RETIREMENT else 0.0
    return Retirements(float(retired.sum()), float(min(forced.sum(), retired.sum())), rate)
