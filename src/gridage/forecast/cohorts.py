"""A class's assets as cohorts, moved through the forecast a year at a time, in expectation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.fleet import FAILURE_PRICE, MONTHS, PLAIN, RENEWAL_PRICE, ROWS, SQUARES, Fleet
from gridage.forecast.yearly_rates import NEW_STATE, NEWBORN, YearlyRates
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.metrics import CUSTOMERS, FAILURES, MINUTES
from gridage.schemas.vocabulary import STATES


class CohortYear(NamedTuple):
    """A class's failures in one year. Exposures are not yet multiplied by the size of a failure.

    exposure     [cause group, state, row]
    log_age   [ageing group, state]: the mean of log(age / pivot) over those failures
    cautious_excess  [ageing group, row]: more, if planned renewals fail at least as young assets were seen to
    replaced  km or units replaced after a failure, weighted by their relative renewal price
    mean_age  at the year's end
    """

    exposure: Floats
    log_age: Floats
    cautious_excess: Floats
    replaced: float
    mean_age: float


class Snapshot(NamedTuple):
    """Cohorts at the start of a year.

    `alive[state, cohort]` is the chance that a member is in that state, and not replaced after a failure.
    `original` marks the cohorts of today's assets, as against units installed during the forecast.
    """

    year: int
    alive: Floats
    band: Integers
    months_old: Integers
    original: Flags

    @classmethod
    def at_start(cls, fleet: Fleet) -> Snapshot:
        """The cohorts of the fleet's pool."""
        pool = fleet.pool
        alive = np.eye(STATES).take(pool.state, axis=1)
        return cls(0, alive, pool.band, pool.months_old, np.ones(len(pool.band), dtype=bool))

    @property
    def surviving(self) -> Floats:
        """The chance that no failure has replaced a member."""
        return self.alive.sum(axis=0)

    def pick(self, cohorts: Integers) -> Snapshot:
        """Some of the cohorts."""
        alive = self.alive.take(cohorts, axis=1)
        return Snapshot(
            self.year, alive, self.band[cohorts], self.months_old[cohorts], self.original[cohorts]
        )

    def a_year_later(self, rates: YearlyRates) -> Snapshot:
        """The same cohorts, left alone for a year."""
        half, survival = rates.ageing_in(self.year)
        alive = (half.T @ self.alive) * survival.take(rates.slot(self.band, self.months_old), axis=1)
        return self._replace(year=self.year + 1, alive=half.T @ alive, months_old=self.months_old + MONTHS)


class Origins(NamedTuple):
    """How each cohort came about: in which `year`, and in which `state`.

    `planned` marks new assets from planned work. `named` marks cohorts whose members a plan can still name
    one by one. `in_scope` marks those that the plan may work on.
    """

    year: Integers
    state: Integers
    planned: Flags
    named: Flags
    in_scope: Flags


class Cohorts:
    """`exposure` is [layer, row, cohort], as in `Pool`. Cohorts are only ever added, so their numbers last.

    With a `scope`, which marks assets, the pool's cohorts are there twice: inside it, and then outside.
    With `among`, only those assets are exposed. The cohorts are the same, so the same work can be repeated.
    """

    def __init__(
        self, fleet: Fleet, rates: YearlyRates, scope: Flags | None = None, among: Flags | None = None
    ) -> None:
        pool = fleet.pool
        self.fleet, self.rates, self.among = fleet, rates, among
        count = len(pool.band)
        copies = np.tile(np.arange(count), 1 if scope is None else 2)
        self.of_asset = pool.cohort if scope is None else pool.cohort + count * ~scope
        self.now = Snapshot.at_start(fleet).pick(copies)
        none = np.zeros(len(copies), dtype=bool)
        in_scope = np.arange(len(copies)) < count
        self.origins = Origins(none.astype(np.int64), pool.state[copies], none, ~none, in_scope)
        if scope is None and among is None:
            self.exposure = pool.exposure
        else:
            assets = slice(None) if among is None else np.flatnonzero(among)
            self.exposure = pool.summed(assets, None, self.of_asset[assets], len(copies))

    def grow(self, share: float) -> None:
        """Add new assets like the present ones, by this share of them."""
        self.install(self.every, share * self.now.surviving * self.exposure)

    @property
    def every(self) -> Integers:
        """The numbers of all cohorts."""
        return np.arange(len(self.now.band))

    def take_shares(self, shares: Floats) -> Floats:
        """Take out these shares of each [state, cohort], and give their exposure."""
        taken = self.now.alive * shares
        self.now = self.now._replace(alive=self.now.alive - taken)
        return taken.sum(axis=0) * self.exposure

    def take_assets(self, assets: Integers, cohort: Integers, amount: Floats) -> tuple[Integers, Floats]:
        """Take out these shares of some assets. Gives the cohorts that they leave, and the exposure of each.

        The exposure leave out what a failure has replaced by now.
        """
        left = np.flatnonzero(np.bincount(cohort))
        amount = amount if self.among is None else amount * self.among[assets]
        taken = self.fleet.pool.summed(assets, amount, cohort, len(self.now.band))
        self.exposure = np.maximum(self.exposure - taken, 0)
        return left, taken[:, :, left] * self.now.surviving[left]

    def install(
        self,
        sources: Integers,
        exposure: Floats,
        planned: bool = False,
        named: bool = False,
        months_old: int = 0,
    ) -> Integers:
        """Put new units in the place of what left these cohorts. Gives the cohort that each source feeds."""
        band, scope = self.rates.bands.renewed[self.now.band[sources]], self.origins.in_scope[sources]
        new = np.zeros(len(sources), dtype=bool)
        return self._add(exposure, band, new + months_old, new, scope, planned, named)

    def restore(self, sources: Integers, exposure: Floats, named: bool) -> Integers:
        """Put what left these cohorts in state 1, at its age. Gives the cohort that each source feeds."""
        _, _, band, months_old, original = self.now.pick(sources)
        return self._add(exposure, band, months_old, original, self.origins.in_scope[sources], False, named)

    def receive(self, source: Cohorts, sources: Integers, exposure: Floats) -> None:
        """Install new units of this class in the place of what left another class's cohorts."""
        plain = conversion(source.fleet, self.fleet) @ exposure[PLAIN]
        band = nearest_band(source.rates, self.rates)[source.now.band[sources]]
        new, scope = np.zeros(len(sources), dtype=bool), source.origins.in_scope[sources]
        self._add(np.multiply.outer(self.fleet.pool.typical, plain), band, new * 0, new, scope, True, False)

    def advance(self) -> CohortYear:
        """Live through a year: assets worsen, and fail."""
        fleet, rates, now = self.fleet, self.rates, self.now
        half, survival = rates.ageing_in(now.year)
        slot, middle = rates.slot(now.band, now.months_old), half.T @ now.alive
        failures = middle * rates.failures[:AGEING].take(slot, axis=2)
        exposed = [self._exposure_to(group) for group in range(GROUPS)]
        # A constant rate is the same in every state and at every age.
        steady = [rates.failures[g, 0, 0] * (middle @ exposed[g].T) for g in range(AGEING, GROUPS)]
        exposure = np.array([*(failures[g] @ exposed[g].T for g in range(AGEING)), *steady])
        log_age = [failures[g] @ (exposed[g][FAILURES] * rates.log_age[g].take(slot)) for g in range(AGEING)]

        cautious_excess = np.zeros((AGEING, ROWS))
        if len(new := np.flatnonzero(self.origins.planned)):
            floor = fleet.young_rate[:, None] * middle.take(new, axis=1).sum(axis=0)
            shortfall = np.maximum(floor - failures.take(new, axis=2).sum(axis=1), 0)
            cautious_excess = shortfall @ self.exposure[PLAIN].take(new, axis=1).T

        replaced, alive = 0.0, middle
        if fleet.replaced:
            replaced = failures[0].sum(axis=0) @ (exposed[0][RENEWAL_PRICE] * rates.bands.length[now.band])
            alive = middle * survival.take(slot, axis=1)
        self.now = now._replace(alive=alive, months_old=now.months_old + MONTHS)
        if fleet.replaced:
            self.install(self.every, (middle - alive).sum(axis=0) * self.exposure, months_old=NEWBORN)
        self.now = self.now._replace(year=now.year + 1, alive=half.T @ self.now.alive)
        weight = self.now.surviving * self.exposure[PLAIN, FAILURES]
        mean_age = weight @ self.now.months_old / (total * MONTHS) if (total := weight.sum()) else np.nan
        return CohortYear(
            exposure, ratio(log_age, exposure[:AGEING, :, FAILURES]), cautious_excess, replaced, mean_age
        )

    def _exposure_to(self, group: int) -> Floats:
        """The exposure [row, cohort] that a cause group's rate applies to."""
        now, renewed = self.fleet.pool.now[group], self.fleet.pool.renewed[group]
        if now == renewed or self.now.original.all():
            return self.exposure[now]
        return np.where(self.now.original, self.exposure[now], self.exposure[renewed])

    def _add(
        self,
        exposure: Floats,
        band: Integers,
        months_old: Integers,
        original: Flags,
        in_scope: Flags,
        planned: bool,
        named: bool,
    ) -> Integers:
        """Pool some exposure into new cohorts in state 1. Gives the cohort of each."""
        if not len(band):
            return band
        now, key = self.now, (self.rates.slot(band, months_old) * 2 + original) * 2 + in_scope
        if (key == key[0]).all():
            first, pooled = np.zeros(1, dtype=np.int64), exposure.sum(axis=2, keepdims=True)
        else:
            order = np.argsort(key, kind="stable")
            starts = np.flatnonzero(np.diff(key[order], prepend=-1))
            first, pooled = order[starts], np.add.reduceat(exposure.take(order, axis=2), starts, axis=2)
        alive, ones = np.zeros((STATES, len(first))), np.ones(len(first), dtype=bool)
        alive[NEW_STATE] = 1
        added = (alive, band[first], months_old[first], original[first])
        born = (ones * now.year, ones * NEW_STATE, ones & planned, ones & named, in_scope[first])
        self.exposure = np.concatenate([self.exposure, pooled], axis=2)
        self.now = Snapshot(
            now.year, *(np.concatenate(pair, -1) for pair in zip(now[1:], added, strict=True))
        )
        self.origins = Origins._make(map(np.concatenate, zip(self.origins, born, strict=True)))
        return len(now.band) + np.searchsorted(key[first], key)


def conversion(source: Fleet, target: Fleet) -> Floats:
    """The matrix [new row, old row] that gives an asset's exposure when it is rebuilt in another class.

    It keeps its length and the customers that a failure cuts off. It takes the new class's prices.
    """
    old, new = (ratio(each.sizes[CUSTOMERS].sum(), each.sizes[FAILURES].sum()) for each in (source, target))
    scale = float(old / new) if old and new else 1.0
    matrix = np.zeros((ROWS, ROWS))
    matrix[[FAILURES, RENEWAL_PRICE, FAILURE_PRICE], FAILURES] = 1
    matrix[CUSTOMERS, CUSTOMERS] = matrix[MINUTES, MINUTES] = scale
    matrix[SQUARES, SQUARES] = scale**2
    return matrix


def nearest_band(source: YearlyRates, target: YearlyRates) -> Integers:
    """For each band of one class, the band of another class's new units that is nearest in length."""
    apart = np.abs(source.bands.length[:, None] - target.bands.length)
    return target.bands.renewed[apart.argmin(axis=1)]
