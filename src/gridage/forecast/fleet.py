"""One class's assets in service when a forecast starts, with what its history says about each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridage.ageing.frailty import frailties
from gridage.ageing.model import ClassModel
from gridage.forecast.consequence import asset_factors
from gridage.forecast.hindcast import expected_by_asset
from gridage.forecast.measures import AGEING, MEASURES, MINUTES, SQUARES
from gridage.forecast.past import PastYears
from gridage.forecast.yearly_rates import MONTHS, YearlyRates, tabulate
from gridage.history.exposure import BIN_YEARS
from gridage.history.fleet_history import ClassHistory, Failures
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR

#: Assets are young up to this age, or up to the age that takes in this share of the exposure.
YOUNG_YEARS, YOUNG_SHARE = 10.0, 0.05


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays by asset, in the order of `rows`, which are places in the whole register.

    age            at the forecast's start, in years; 0 if installed since
    leaves         the years from then until a retirement that the register already shows; far off if none
    slot           the asset's row in `rates`
    load           [measure or SQUARES, asset]: km or 1, times the relative size of its failures
    frailty        what its own record multiplies its ageing failures by
    steady_frailty the same for the causes with a constant rate, which renewal does not change
    sizes          [measure, cause group]: what a failure adds, for a relative size of 1
    lumpiness      [cause group]: the SQUARES load of past failures over their MINUTES load
    young_rate     [ageing group]: the failures that young assets were seen to have, a km or unit and year
    trend          [forecast year, measure, cause group]: the level of that year over today's
    unseen         the share of the first forecast year that lies after the records' end
    """

    name: str
    replaced: bool
    model: ClassModel
    years: int
    rates: YearlyRates
    rows: Integers
    age: Floats
    leaves: Floats
    state: Integers
    slot: Integers
    load: Floats
    frailty: Floats
    steady_frailty: Floats
    past_failures: Integers
    sizes: Floats
    lumpiness: Floats
    young_rate: Floats
    trend: Floats
    unseen: float

    @property
    def weight(self) -> Floats:
        return self.load[0]

    @cached_property
    def size(self) -> float:
        """Km or units."""
        return float(self.weight.sum())

    @cached_property
    def steady_rates(self) -> Floats:
        """Failures a km or unit and year, in each group with a constant rate."""
        hazards = (self.model.by_age.get(group) for group in CAUSE_GROUPS[AGEING:])
        return np.array([float(hazard.cumulative(1.0)) if hazard else 0.0 for hazard in hazards])

    @cached_property
    def steady_load(self) -> Floats:
        return self.load @ self.steady_frailty

    @cached_property
    def cohorts(self) -> tuple[Integers, Integers, Floats]:
        """Assets alike in slot and state, pooled.

        Gives each asset's cohort, each cohort's slot · 5 + state, and their loads as [without and with
        frailty, measure, cohort].
        """
        key = self.slot * STATES + self.state
        used = np.bincount(key) > 0
        cohort = (np.cumsum(used) - 1)[key]
        loads = [[np.bincount(cohort, row) for row in load] for load in (self.load, self.load * self.frailty)]
        return cohort, np.flatnonzero(used), np.array(loads, dtype=float)

    def first_year(self) -> Floats:
        """Each asset's expectation in the first year if it is left alone, as [measure, asset]."""
        by_state = np.einsum(
            "st,gtk,mg->mks", self.rates.moves(self.unseen / 2), self.rates.failures, self.sizes[:, :AGEING]
        )
        ageing = by_state.reshape(len(self.sizes), -1).take(self.slot * STATES + self.state, axis=1)
        steady = self.sizes[:, AGEING:] @ self.steady_rates
        return self.load[:MEASURES] * (ageing * self.frailty + np.outer(steady, self.steady_frailty))


def take_stock(
    records: PastYears,
    place: int,
    model: ClassModel,
    sizes: Floats,
    by_feeder: Floats,
    years: int,
) -> Fleet:
    """`sizes` and `by_feeder` are the class's own, from `consequence`. `years` is the forecast's length."""
    register, calendar = records.registers[place], records.calendar
    failures = records.failures.pick(records.failures.asset_class == place)
    named = failures.pick(failures.asset >= 0)
    ageing, exposed = expected_by_asset(register, model, calendar)
    aged, steady = (
        np.bincount(named.asset[which], minlength=len(register))
        for which in (named.group < AGEING, named.group >= AGEING)
    )
    frailty, steady_frailty = np.ones((2, len(register)))
    if not register.replaced:
        frailty, steady_frailty = frailties(aged, ageing), frailties(steady, exposed)
    factors = asset_factors(register, by_feeder, exposed)
    factors = np.vstack([factors, factors[MINUTES] ** 2])
    past = (ageing * frailty, exposed * steady_frailty)
    typical = np.repeat([ratio(factors @ each, each.sum(), 1.0) for each in past], AGEING, axis=0).T

    start, next_start = day_number(calendar.start_of(calendar.first_forecast_year + np.arange(2)))
    last_known = records.known_until - 1
    live = np.flatnonzero((register.installed <= last_known) & (register.retired > last_known))
    weight = register.weight[live]
    age = np.maximum(start - register.installed[live], 0) / DAYS_PER_YEAR
    band, band_sizes = _length_bands(weight, register.replaced)
    months = MONTHS * (int(age.max(initial=0)) + years + 3)
    return Fleet(
        name=register.name,
        replaced=register.replaced,
        model=model,
        years=years,
        rates=tabulate(model, register.replaced, band_sizes, months),
        rows=register.rows[live],
        age=age,
        leaves=(register.retired[live] - start) / DAYS_PER_YEAR,
        state=register.states_on(last_known)[live],
        slot=band * months + np.rint(age * MONTHS).astype(np.int64),
        load=factors.take(live, axis=1) * weight,
        frailty=frailty[live],
        steady_frailty=steady_frailty[live],
        past_failures=(aged + steady)[live],
        sizes=ratio(sizes, typical[:MEASURES]),
        lumpiness=ratio(typical[SQUARES], typical[MINUTES]),
        young_rate=_young_rate(register, failures),
        trend=np.ones((years, *sizes.shape)),
        unseen=min(float((next_start - day_number(calendar.end)) / (next_start - start)), 1.0),
    )


def _length_bands(weight: Floats, replaced: bool) -> tuple[Integers, Floats]:
    """Each asset's band, and each band's mean length by length. Lengths in a band differ by under double."""
    if not replaced or not weight.any() or weight.min() == weight.max():
        return np.zeros(len(weight), dtype=np.int64), np.array([weight.max(initial=0)])
    halvings = np.log2(weight.max() / np.maximum(weight, weight.max() / 2**10)).astype(np.int64)
    band = np.unique(halvings, return_inverse=True)[1]
    return band, ratio(np.bincount(band, weight**2), np.bincount(band, weight))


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
