"""What single assets will lose, and the whole-life value of renewing them in each year that it could be done.

With d = 1 / (1 + discount rate), T appraisal years and a loss L for each failure, renewing a repaired asset
of age a and weight w at the start of year t is worth

    V(t) = Σ_{y=t}^{T−1} d^(y+½) · w · L · [ΔH(a + y) − ΔH(y − t)] − d^t · cost

An asset that is replaced on failure also avoids forced replacements, and may not be there any more in year t.
A scenario's measures and new devices change L, so they leave less for renewal to avoid.

This ranks assets, and gives the benefit of each row of a plan. The value of a whole scenario is in
`gridage.investment.appraisal`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridage.forecast.cohorts import Snapshot
from gridage.forecast.fleet import ROWS, Fleet
from gridage.forecast.losses import (
    Losses,
    LossTerms,
    by_asset,
    difference,
    extended_to,
    in_last_year,
    metric_weights,
)
from gridage.forecast.projection import NewDevices, StatedEffect, fleets_from_year
from gridage.investment.economics import Economics, WorkAction
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.axes import components_of
from gridage.schemas.metrics import FAILURES, METRICS, Metric

#: V is worked out for this many assets at a time, to bound the memory.
CHUNK = 20_000
#: For each row of the exposure, the metric whose stated factor applies to it. Prices go with the failures.
_METRIC_OF_ROW = np.where(np.arange(ROWS) < METRICS, np.arange(ROWS), FAILURES)


class MeasureArea(NamedTuple):
    """The assets that the same measures act on, by class, and the factors as [year, metric, component].

    None stands for every asset, and for factors of 1.
    """

    among: Sequence[Flags] | None = None
    factors: Floats | None = None


class Period(NamedTuple):
    """The years in which the same new devices are in place, and the fleets with them."""

    years: slice
    fleets: Sequence[Fleet]


class AssetLosses:
    """One kind of loss of single assets, such as customer minutes or present money.

    `weights` gives those of `Losses` for a class. The loss can be asked for in the first `kept` years.
    """

    def __init__(
        self,
        periods: Sequence[Period],
        areas: Sequence[MeasureArea],
        weights: Callable[[int], Floats],
        kept: int,
    ) -> None:
        self.periods = periods
        self.areas = areas
        self._weights = weights
        self._kept = kept
        self._solved: dict[tuple[int, int, int | None], Losses] = {}

    def left_alone(self, index: int, cohorts: Snapshot, assets: Integers | slice, cohort: Integers) -> Floats:
        """The loss of some assets of a class, with no work. `cohort` says which of `cohorts` each is in."""
        return self._by_asset(index, lambda *part: self.of(index, *part).left_alone(cohorts), assets, cohort)

    def avoided(
        self, index: int, action: WorkAction, cohorts: Snapshot, assets: Integers | slice, cohort: Integers
    ) -> Floats:
        """The loss that this work avoids on each of those assets, if it is still there."""
        return self._by_asset(index, partial(self.avoided_by_cohort, index, action, cohorts), assets, cohort)

    def avoided_by_cohort(
        self, index: int, action: WorkAction, cohorts: Snapshot, area: int = 0, period: int | None = None
    ) -> LossTerms:
        """The loss that this work avoids, by cohort, in one period or in all.

        In the first area no local measure acts.
        """
        own = self.of(index, area, period)
        if action.into is not None:
            after = self.of(action.into, area, period).replacing(own, cohorts)
        else:
            after = own.refurbished(cohorts) if action.refurbish else own.renewed(cohorts)
        return difference(own.left_alone(cohorts), after)

    def of(self, index: int, area: int = 0, period: int | None = None) -> Losses:
        """The losses of one class in one area, in one period or in all."""
        key = (index, area, period if len(self.periods) > 1 else None)
        if key not in self._solved:
            weights = self._weights(index)
            if period is not None:
                inside = np.zeros(len(weights))
                inside[self.periods[period].years] = 1
                weights = weights * inside[:, None, None]
            if (factors := self.areas[area].factors) is not None:
                weights = (
                    weights * extended_to(factors, len(weights))[:, _METRIC_OF_ROW, components_of(index)]
                )
            self._solved[key] = Losses(self.periods[0].fleets[index], weights, self._kept)
        return self._solved[key]

    def _by_asset(
        self, index: int, terms: Callable[[int, int], LossTerms], assets: Integers | slice, cohort: Integers
    ) -> Floats:
        def in_area(area: int) -> Floats:
            pools = (period.fleets[index].pool for period in self.periods)
            return reduce(
                np.add, (by_asset(pool, terms(area, n), assets, cohort) for n, pool in enumerate(pools))
            )

        if self.areas[0].among is None:
            return in_area(0)
        loss = np.zeros(len(cohort))
        for area, (among, _) in enumerate(self.areas):
            if among and (inside := among[index][assets]).any():
                loss += inside * in_area(area)
        return loss


class Valuation:
    """What work on single assets is worth, where a scenario's measures and new devices are in force.

    It keeps what it has worked out, so each step of a run has its own.
    """

    def __init__(
        self, economics: Economics, effects: Sequence[StatedEffect] = (), devices: Sequence[NewDevices] = ()
    ) -> None:
        self.economics = economics
        self.areas = _measure_areas(effects)
        basis = economics.basis
        from_year = fleets_from_year(basis, devices)
        spans = pairwise([*from_year, economics.years])
        self.periods = [Period(slice(start, stop), from_year[start]) for start, stop in spans]
        years = len(basis.years)
        #: Present money, to the end of the appraisal.
        self.money = self.losses(economics.present_loss_weights, min(years + 1, economics.years))
        #: Customer minutes up to the last forecast year, or the nearest metric that is known.
        self.risk = self.losses(
            lambda index: metric_weights(basis.fleets[index], basis.risk_metric, years), years
        )
        self._gains: dict[tuple[int, WorkAction], list[tuple[Integers, Floats]]] = {}

    def losses(self, weights: Callable[[int], Floats], kept: int) -> AssetLosses:
        """Any other kind of loss, under the same measures and devices."""
        return AssetLosses(self.periods, self.areas, weights, kept)

    def in_year(self, metric: Metric, year: int) -> AssetLosses:
        """What assets add to a metric in one forecast year alone."""
        fleets = self.economics.basis.fleets
        return self.losses(
            lambda index: in_last_year(metric_weights(fleets[index], metric, year + 1)), year + 1
        )

    def gains_over_waiting(self, index: int, action: WorkAction) -> list[tuple[Integers, Floats]]:
        """A class's assets that gain in some year of work, and V(t) − W as [year of work, asset], or 0.

        W is the best V of any year after the forecast, or 0. There is one part for each area.
        """
        if (index, action) not in self._gains:
            economics = self.economics
            losses = self.losses(economics.present_loss_weights, economics.years)
            priced = ~np.isnan(economics.work_cost(index, action))
            self._gains[index, action] = [
                _gains(
                    economics,
                    _ValueTable(economics, losses, index, action, area),
                    np.flatnonzero(priced if among is None else priced & among[index]),
                )
                for area, (among, _) in enumerate(self.areas)
                if area == 0 or (among and among[index].any())
            ]
        return self._gains[index, action]


def _measure_areas(effects: Sequence[StatedEffect]) -> list[MeasureArea]:
    """The first effect acts on every asset, and each of the others on assets of its own."""
    if not effects:
        return [MeasureArea()]
    general = 1 + effects[0].change
    local = [
        MeasureArea([own for own in among if own is not None], general + change)
        for among, change in effects[1:]
        if among
    ]
    if not local:
        return [MeasureArea(None, general)]
    elsewhere = [~np.any(own, axis=0) for own in zip(*(area.among or () for area in local), strict=True)]
    return [MeasureArea(elsewhere, general), *local]


class _ValueTable:
    """V of one kind of work on one class. It is linear in each asset's exposure and cost.

    So it is tabulated by cohort, as `table[term · cohorts + cohort, year]`. The last term is the cost.
    """

    def __init__(
        self, economics: Economics, losses: AssetLosses, index: int, action: WorkAction, area: int
    ) -> None:
        fleet = economics.basis.fleets[index]
        self.pools = [period.fleets[index].pool for period in losses.periods]
        self.cost = economics.work_cost(index, action)
        cohorts = Snapshot.at_start(fleet)
        shape = (economics.years, len(fleet.pool.band))
        tables: dict[tuple[int, tuple[int, int]], Floats] = defaultdict(partial(np.zeros, shape))
        paid = np.zeros(shape)
        for year, discount in enumerate(economics.discount()):
            there = cohorts.surviving
            for period in range(len(self.pools)):
                for key, gain in losses.avoided_by_cohort(index, action, cohorts, area, period).items():
                    tables[period, key][year] = gain * there
            paid[year] = -discount * there
            cohorts = cohorts.a_year_later(losses.of(index, area, 0).rates)
        self.keys = list(tables)
        self.table = np.hstack([*tables.values(), paid]).T

    def of(self, assets: Integers, years: slice) -> Iterator[tuple[Integers, Floats]]:
        """Some assets at a time, with their V as [asset, year]."""
        pool = self.pools[0]
        terms = len(self.keys) + 1
        table = np.ascontiguousarray(self.table[:, years])
        for start in range(0, len(assets), CHUNK):
            own = assets[start : start + CHUNK]
            exposures = (self.pools[period].exposure_of(*key, own) for period, key in self.keys)
            exposed = np.column_stack([*exposures, self.cost[own]])
            rows = pool.cohort[own, None] + np.arange(terms) * len(pool.band)
            layout = (exposed.ravel(), rows.ravel(), np.arange(len(own) + 1) * terms)
            yield own, csr_array(layout, shape=(len(own), len(table))) @ table


def _gains(economics: Economics, values: _ValueTable, assets: Integers) -> tuple[Integers, Floats]:
    basis = economics.basis
    years = len(basis.years) - basis.first_work_year
    # Most assets are ruled out by the first year after the forecast.
    contenders = [assets[:0]]
    for own, value in values.of(assets, slice(basis.first_work_year, len(basis.years) + 1)):
        contenders.append(
            own[value[:, :years].max(axis=1, initial=0) > value[:, years:].max(axis=1, initial=0)]
        )
    found = [assets[:0]]
    gains = [np.zeros((years, 0))]
    for own, value in values.of(np.concatenate(contenders), slice(basis.first_work_year, None)):
        gain = np.maximum(value[:, :years] - value[:, years:].max(axis=1, initial=0, keepdims=True), 0)
        pays = gain.any(axis=1)
        found.append(own[pays])
        gains.append(gain[pays].T)
    return np.concatenate(found), np.hstack(gains)
