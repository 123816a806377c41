"""One class's assets in service when a forecast starts, with what its history says about each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridage.ageing.asset_rates import asset_rates
from gridage.ageing.model import ClassModel
from gridage.forecast.axes import AGEING, GROUPS, MEASURES, MINUTES, SQUARES
from gridage.forecast.consequence import asset_factors
from gridage.forecast.pool import Pool
from gridage.history.exposure import BIN_YEARS
from gridage.history.fleet_history import ClassHistory, Failures, FleetHistory
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.vocabulary import DAYS_PER_YEAR

#: Assets are young up to this age, or up to the age that takes in this share of the exposure.
YOUNG_YEARS, YOUNG_SHARE = 10.0, 0.05


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays by asset, in the order of `rows`, which are indices into the whole register.

    age            at the forecast's start, in years; 0 if installed since
    leaves         the years from then until a retirement that the register already shows; far off if none
    load           [measure or SQUARES, asset]: km or 1, times the relative size of its failures
    frailty        what its own record multiplies its ageing failures by
    steady_frailty the same for the causes with a constant rate, which renewal does not change
    sizes          [measure, cause group]: what a failure adds, for a relative size of 1
    past_moment_ratio   [cause group]: the SQUARES load of past failures over their MINUTES load
    young_rate     [ageing group]: the failures that young assets were seen to have, a km or unit and year
    trend          [forecast year, measure, cause group]: the level of that year over today's
    unseen         the share of the first forecast year that lies after the records' end
    multipliers    by cause group: what its attributes multiply its failures by, or None for 1
    renewed_multipliers   the same for the asset that takes its place
    quantity       the alike units that it stands for, or None for 1
    relative_prices   [renewal or failure, asset]: its own price over its class's, or None for 1
    """

    name: str
    replaced: bool
    model: ClassModel
    years: int
    rows: Integers
    age: Floats
    leaves: Floats
    state: Integers
    load: Floats
    frailty: Floats
    steady_frailty: Floats
    past_failures: Integers
    sizes: Floats
    past_moment_ratio: Floats
    young_rate: Floats
    trend: Floats
    unseen: float
    multipliers: tuple[Floats | None, ...] = (None,) * GROUPS
    renewed_multipliers: tuple[Floats | None, ...] = (None,) * GROUPS
    quantity: Floats | None = None
    relative_prices: Floats | None = None
    by_length: bool = False

    @property
    def weight(self) -> Floats:
        """The km or units that each row stands for."""
        return self.load[0]

    @cached_property
    def size(self) -> float:
        """Km or units."""
        return float(self.weight.sum())

    @property
    def mean_prices(self) -> Floats:
        """The mean of `relative_prices` by km or unit, for renewal and for a failure."""
        if self.relative_prices is None:
            return np.ones(2)
        return ratio(self.relative_prices @ self.weight, self.size, 1.0)

    @cached_property
    def pool(self) -> Pool:
        """The assets, pooled into cohorts."""
        return Pool(self)


def fleet_in_service(
    history: FleetHistory,
    index: int,
    model: ClassModel,
    sizes: Floats,
    by_feeder: Floats,
    years: int,
) -> Fleet:
    """`sizes` and `by_feeder` are the class's own, from `consequence`. `years` is the forecast's length."""
    register, calendar = history.classes[index], history.calendar
    failures = history.failures_of(index)
    rates = asset_rates(model, register, failures, calendar)
    factors = asset_factors(register, by_feeder, rates.exposure)
    factors = np.vstack([factors, factors[MINUTES] ** 2])
    typical = np.column_stack([ratio(factors @ each, each.sum(), 1.0) for each in rates.expected])

    start, next_start = day_number(calendar.start_of(calendar.first_forecast_year + np.arange(2)))
    last_known = history.known_until - 1
    live = np.flatnonzero((register.installed <= last_known) & (register.retired > last_known))
    weight = register.weight[live]
    age = np.maximum(start - register.installed[live], 0) / DAYS_PER_YEAR
    multipliers, renewed_multipliers = rates.multipliers_of(live)
    return Fleet(
        name=register.name,
        replaced=register.replaced,
        by_length=register.by_length,
        model=model,
        years=years,
        rows=register.rows[live],
        age=age,
        leaves=(register.retired[live] - start) / DAYS_PER_YEAR,
        state=register.states_on(last_known)[live],
        quantity=None if register.quantity is None else register.quantity[live],
        load=factors.take(live, axis=1) * weight,
        frailty=rates.frailty[live],
        steady_frailty=rates.steady_frailty[live],
        past_failures=rates.failures[live],
        sizes=ratio(sizes, typical[:MEASURES]),
        past_moment_ratio=ratio(typical[SQUARES], typical[MINUTES]),
        young_rate=_young_rate(register, failures),
        trend=np.ones((years, *sizes.shape)),
        unseen=min(float((next_start - day_number(calendar.end)) / (next_start - start)), 1.0),
        multipliers=multipliers,
        renewed_multipliers=renewed_multipliers,
    )


def _young_rate(register: ClassHistory, failures: Failures) -> Floats:
    """Young assets' failures over their exposure, scaled up for the failures that name no asset."""
    amount = register.exposure.sum(axis=(0, 1))
    age = ((np.arange(len(amount)) + 0.5) * BIN_YEARS).astype(np.int64)
    by_year = np.cumsum(np.bincount(age, amount, int(YOUNG_YEARS)))
    limit = max(int(YOUNG_YEARS), 1 + int(np.searchsorted(by_year, YOUNG_SHARE * by_year[-1])))
    named = failures.pick(failures.asset >= 0)
    young = named.day - register.installed[named.asset] < limit * DAYS_PER_YEAR
    of_young, of_named, of_all = (
        np.bincount(groups, minlength=AGEING)[:AGEING]
        for groups in (named.group[young], named.group, failures.group)
    )
    return ratio(of_young * of_all, of_named * by_year[limit - 1])
