"""One class's assets in service when a forecast starts, with what its history says about each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridage.ageing.asset_rates import asset_rates
from gridage.ageing.model import ClassModel
from gridage.forecast.consequence import asset_factors
from gridage.forecast.restoration import Restoration
from gridage.history.exposure import BIN_YEARS
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS, components_of
from gridage.schemas.calendar import day_number
from gridage.schemas.metrics import FAILURES, METRICS, MINUTES
from gridage.schemas.vocabulary import DAYS_PER_YEAR, STATES

#: Assets are young up to this age, or up to the age that takes in this share of the exposure.
YOUNG_YEARS = 10.0
YOUNG_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays by asset, in the order of `rows`, which are indices into the whole register.

    age            at the forecast's start, in years; 0 if installed since
    leaves         the years from then until a retirement that the register already shows; far off if none
    exposure       [metric or SQUARES, asset]: km or 1, times the relative size of its failures
    frailty        what its own record multiplies its ageing failures by
    steady_frailty the same for the causes with a constant rate, which renewal does not change
    sizes          [metric, cause group]: what a failure adds, for a relative size of 1
    past_moment_ratio   [cause group]: the SQUARES exposure of past failures over their MINUTES exposure
    young_rate     [ageing group]: the failures that young assets were seen to have, a km or unit and year
    trend          [forecast year, metric, cause group]: the level of that year over today's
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
    state: NDArray[np.int8]
    exposure: Floats
    frailty: Floats
    steady_frailty: Floats
    past_failures: NDArray[np.int32]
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
    only_switches: bool = False
    """They are devices that have never failed, and have no curve. A plan leaves them alone unless told."""

    @property
    def weight(self) -> Floats:
        """The km or units that each row stands for."""
        return self.exposure[0]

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
    restoration: Restoration | None = None,
) -> Fleet:
    """`sizes` and `by_feeder` are the class's own, from `consequence`. `years` is the forecast's length."""
    register = history.classes[index]
    calendar = history.calendar
    rates = asset_rates(model, history, index)
    traced = (
        None
        if restoration is None or register.cut_off is None
        else restoration.sizes(index, register.cut_off)
    )
    factors = asset_factors(
        register, traced, by_feeder, rates.exposure if traced is None else register.weight
    )
    factors = np.vstack([factors, factors[MINUTES] ** 2])
    typical = np.column_stack([ratio(factors @ each, each.sum(), 1.0) for each in rates.expected])
    if traced is not None:
        # Where no failure of the class gives a size to scale them to, the traced sizes count as they are.
        own = history.shares.of_class(index).failure
        typical[:METRICS][~(history.failures.sizes[own] > 0).any(axis=0)] = 1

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
        only_switches=register.only_switches,
        model=model,
        years=years,
        rows=register.rows[live],
        age=age,
        leaves=(register.retired[live] - start) / DAYS_PER_YEAR,
        state=register.states_on(last_known)[live].astype(np.int8),
        quantity=None if register.quantity is None else register.quantity[live],
        exposure=factors.take(live, axis=1) * weight,
        frailty=rates.frailty[live],
        steady_frailty=rates.steady_frailty[live],
        past_failures=rates.failures[live].astype(np.int32),
        sizes=ratio(sizes, typical[:METRICS]),
        past_moment_ratio=ratio(typical[SQUARES], typical[MINUTES]),
        young_rate=_young_rate(history, index),
        trend=np.ones((years, *sizes.shape)),
        unseen=min(float((next_start - day_number(calendar.end)) / (next_start - start)), 1.0),
        multipliers=multipliers,
        renewed_multipliers=renewed_multipliers,
    )


def _young_rate(history: FleetHistory, index: int) -> Floats:
    """Young assets' failures over their exposure, scaled up for the failures that name no asset.

    It is NaN where the class has ageing failures and none names its asset, since their ages are not known.
    """
    register = history.classes[index]
    amount = register.exposure.sum(axis=(0, 1))
    age = ((np.arange(len(amount)) + 0.5) * BIN_YEARS).astype(np.int64)
    by_year = np.cumsum(np.bincount(age, amount, int(YOUNG_YEARS)))
    limit = max(int(YOUNG_YEARS), 1 + int(np.searchsorted(by_year, YOUNG_SHARE * by_year[-1])))
    named = history.named_shares(index)
    days_old = history.failures.day[named.failure] - register.installed[history.failures.asset[named.failure]]
    young = days_old < limit * DAYS_PER_YEAR
    of_young, of_named, of_all = (
        each.totals[components_of(index)][:AGEING] for each in (named.take(young), named, history.shares)
    )
    if of_all.any() and not of_named.any():
        return np.full(AGEING, np.nan)
    return ratio(of_young * of_all, of_named * by_year[limit - 1])


MONTHS = 12
#: An exposure has a row for each metric: km or units, times the relative size of their failures in it. Three
#: rows follow, in which km or units are weighted by the square of that size in minutes, and by two prices.
SQUARES, RENEWAL_PRICE, FAILURE_PRICE, ROWS = range(METRICS, METRICS + 4)
#: The layer whose factor is 1.
PLAIN = 0


class Bands(NamedTuple):
    """A long or a weak section that is replaced on failure ends sooner, so such a class has several bands.

    size     the mean of length × the SYSTEM multiplier, for one unit of the band
    length   the mean length of one unit, or 1
    renewed  the band of the unit that takes its place
    """

    size: Floats
    length: Floats
    renewed: Integers


class Pool:
    """A cohort's exposure is [layer, row]: the sum over its assets of a layer's factor × a row of theirs.

    factors         by layer: what multiplies each asset's failures. None stands for 1.
    now, renewed    by cause group: the layer for today's assets, and for those that take their place
    rows, same_row  each row by asset, and the first row that is the same array
    cohort          each asset's cohort
    band, months_old, state, exposure    by cohort
    """

    def __init__(self, fleet: Fleet) -> None:
        self.factors: list[Floats | None] = [None]
        # Renewal clears an asset's own record of ageing failures, and not that of outside causes.
        lasting = [None] * AGEING + [fleet.steady_frailty] * (GROUPS - AGEING)
        record = [fleet.frailty] * AGEING + lasting[AGEING:]
        self.now = [self._layer(*each) for each in zip(record, fleet.multipliers, strict=True)]
        self.renewed = [self._layer(*each) for each in zip(lasting, fleet.renewed_multipliers, strict=True)]

        priced = fleet.relative_prices is not None
        prices = [fleet.weight] * 2 if fleet.relative_prices is None else fleet.relative_prices * fleet.weight
        self.rows = [*fleet.exposure, *prices]
        self.same_row = [row if priced or row < RENEWAL_PRICE else FAILURES for row in range(ROWS)]

        band, self.bands = _bands(fleet)
        months_old = np.rint(fleet.age * MONTHS).astype(np.int64)
        months = int(months_old.max(initial=0)) + 1
        key = (band * months + months_old) * STATES + fleet.state
        used = np.bincount(key) > 0
        self.cohort = (np.cumsum(used) - 1)[key]
        slot, self.state = np.divmod(np.flatnonzero(used), STATES)
        self.band, self.months_old = np.divmod(slot, months)
        self.exposure = self.summed(slice(None), None, self.cohort, len(slot))

    def summed(self, assets: Integers | slice, amount: Floats | None, cohort: Integers, count: int) -> Floats:
        """The exposure of these shares of some assets, as [layer, row, cohort]. `cohort` follows `assets`."""
        exposure = np.zeros((len(self.factors), ROWS, count))
        factors = [None if each is None else each[assets] for each in self.factors]
        for row in set(self.same_row):
            own = self.rows[row][assets] if amount is None else self.rows[row][assets] * amount
            for layer, factor in enumerate(factors):
                exposure[layer, row] = np.bincount(cohort, own if factor is None else own * factor, count)
        return exposure[:, self.same_row]

    def exposure_of(self, layer: int, row: int, assets: Integers | slice) -> Floats:
        """One layer and row of these assets' exposure."""
        factor = self.factors[layer]
        exposure = self.rows[row][assets]
        return exposure if factor is None else exposure * factor[assets]

    @property
    def typical(self) -> Floats:
        """Each layer's mean factor, by length or count."""
        totals = self.exposure[:, FAILURES].sum(axis=1)
        return ratio(totals, totals[PLAIN], 1.0)

    def _layer(self, *parts: Floats | None) -> int:
        """The layer whose factor is the product of these. Equal factors share a layer."""
        given = [part for part in parts if part is not None and (part != 1).any()]
        if not given:
            return PLAIN
        factor = given[0] if len(given) == 1 else given[0] * given[1]
        for layer, known in enumerate(self.factors):
            if known is not None and np.array_equal(known, factor):
                return layer
        self.factors.append(factor)
        return len(self.factors) - 1


def _bands(fleet: Fleet) -> tuple[Integers, Bands]:
    """Each asset's band. Sizes in a band differ by under double, and their means go by length."""
    weight = fleet.weight
    if not fleet.replaced or not weight.any():
        return np.zeros(len(weight), dtype=np.int64), Bands(np.ones(1), np.ones(1), np.zeros(1, np.int64))
    length = weight if fleet.quantity is None else ratio(weight, fleet.quantity)
    now, renewed = (
        length if each[0] is None else length * each[0]
        for each in (fleet.multipliers, fleet.renewed_multipliers)
    )
    halvings = np.log2(now.max() / np.maximum(now, now.max() / 2**10)).astype(np.int64)
    band = (np.cumsum(np.bincount(halvings) > 0) - 1)[halvings]
    size, renewed_size, mean_length = (
        ratio(np.bincount(band, weight * each), np.bincount(band, weight)) for each in (now, renewed, length)
    )
    own = np.arange(len(size))
    if np.allclose(size, renewed_size):
        return band, Bands(size, mean_length, own)
    return band, Bands(np.append(size, renewed_size), np.tile(mean_length, 2), np.tile(own + len(own), 2))
