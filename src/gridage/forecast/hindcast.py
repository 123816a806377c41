"""The fitted hazards, run over the observed years."""

from __future__ import annotations

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.history.exposure import BIN_DAYS
from gridage.history.fleet_history import ClassHistory, FleetHistory
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.calendar import Calendar, day_number
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR


def hindcast(history: FleetHistory, models: list[ClassModel], years: list[int]) -> tuple[Floats, Floats]:
    """The models' failures in whole past years, as [year, component], and the network's size in each.

    The size is against that of the last year, with each class weighed by its failures. A year with no export
    has no exposure on record. Its failures come from the register by age alone, in the proportion that the
    first exported year shows.
    """
    calendar = history.calendar
    observed = np.isin(years, calendar.years)
    shares = np.array([calendar.days_observed(year) / calendar.days_in(year) for year in calendar.years])
    failures = np.zeros((len(years), len(models), GROUPS))
    sizes = np.zeros((len(years), len(models)))
    for index, (assets, model) in enumerate(zip(history.classes, models, strict=True)):
        if not observed.all():
            failures[:, index], sizes[:, index] = by_age_alone(assets, model, calendar, years)
        if observed.any():
            expected = model.expected_by_year(assets) / shares[:, None]
            failures[:, index] *= ratio(expected[0], failures[observed.argmax(), index], 1.0)
            failures[observed, index] = expected
            sizes[observed, index] = assets.exposure.sum(axis=(1, 2)) / shares
    weights = failures[-1:].sum(axis=2)
    extent = ratio((ratio(sizes, sizes[-1:]) * weights).sum(axis=1), weights.sum(), 1.0)
    return failures.reshape(len(years), len(models) * GROUPS), extent


def by_age_alone(
    assets: ClassHistory, model: ClassModel, calendar: Calendar, years: list[int]
) -> tuple[Floats, Floats]:
    """The failures [year, cause group] and the km or units [year] of the assets in service in mid-year."""
    middles = day_number(calendar.start_of(years)) + 182
    first, end = (np.searchsorted(middles, days) for days in (assets.installed, assets.retired))
    installed = assets.installed // BIN_DAYS
    bins = np.arange(installed.min(), installed.max() + 1)
    cells = (len(years) + 1) * len(bins)
    come, gone = (
        np.bincount(at * len(bins) + installed - bins[0], assets.weight, cells) for at in (first, end)
    )
    in_service = np.cumsum((come - gone).reshape(-1, len(bins)), axis=0)[:-1].clip(0)
    age = (middles[:, None] - (bins + 0.5) * BIN_DAYS) / DAYS_PER_YEAR
    failures = np.zeros((len(years), GROUPS))
    for group, hazard in model.by_age.items():
        yearly = hazard.cumulative(age.clip(0.5) + 0.5) - hazard.cumulative(age.clip(0.5) - 0.5)
        failures[:, CAUSE_GROUPS.index(group)] = (in_service * yearly).sum(axis=1)
    return failures, in_service.sum(axis=1)
