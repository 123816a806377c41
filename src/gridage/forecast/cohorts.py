"""A class's assets as cohorts, moved through the forecast a year at a time, in expectation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.fleet import FAILURE_PRICE, MONTHS, PLAIN, RENEWAL_PRICE, ROWS, SQUARES, Fleet
from gridage.forecast.yearly_rates import NEW_STATE, NEWBORN, YearlyRates
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS, WEAR
from gridage.schemas.metrics import CUSTOMERS, FAILURES, SIZED
from gridage.schemas.vocabulary import STATES

#: The area of an asset that a projection leaves out.
LEFT_OUT = -1


class CohortYear(NamedTuple):
    """A class's failures in one year: rate × each row of exposure, not yet times the size of a failure."""

    failures: Floats
    """[area, cause group, state, row]."""
    log_age: Floats
    """[ageing group, state]: the mean of log(age / pivot) over those failures."""
    cautious_excess: Floats
    """[ageing group, row]: what is added, if planned renewals fail at least as young assets were seen to."""
    replaced: float
    """The km or units replaced after a failure, weighted by their relative renewal price."""
    mean_age: float
    """In years, at the year's end."""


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
    """One class during a projection. Cohorts are only ever added, so their numbers last.

    `by_area` is their exposure, as [layer, row, area, cohort]. The cohorts do not depend on the areas, so
    work that was planned for the whole network can be done again area by area.

    With a `scope`, which marks assets, the pool's cohorts are there twice: inside it, and then outside.
    `areas` gives each asset's area, below `area_count`, or LEFT_OUT. By default all are in the first.
    """

    def __init__(
        self,
        fleet: Fleet,
        rates: YearlyRates,
        scope: Flags | None = None,
        areas: Integers | None = None,
        area_count: int = 1,
    ) -> None:
        pool = fleet.pool
        self.fleet = fleet
        self.rates = rates
        count = len(pool.band)
        copies = np.tile(np.arange(count), 1 if scope is None else 2)
        self.of_asset = pool.cohort if scope is None else pool.cohort + count * ~scope
        self.now = Snapshot.at_start(fleet).pick(copies)
        none = np.zeros(len(copies), dtype=bool)
        in_scope = np.arange(len(copies)) < count
        self.origins = Origins(none.astype(np.int64), pool.state[copies], none, ~none, in_scope)

        self._areas = areas
        self._area_count = area_count
        # A class is often in few of the areas, such as one voltage level. Only those are on its axis.
        self._present = np.arange(1) if areas is None else np.flatnonzero(np.bincount(areas[areas >= 0]))
        if scope is None and areas is None:
            self.by_area = pool.exposure[:, :, None]
        else:
            self.by_area = self._summed(slice(None), None, self.of_asset)

    @property
    def exposure(self) -> Floats:
        """[layer, row, cohort], as in `Pool`."""
        return _over_areas(self.by_area)

    @property
    def every(self) -> Integers:
        """The numbers of all cohorts."""
        return np.arange(len(self.now.band))

    def grow(self, share: float) -> None:
        """Add new assets like the present ones, by this share of them."""
        self.install(self.every, share * self.now.surviving * self.by_area)

    def take_shares(self, shares: Floats) -> Floats:
        """Take out these shares of each [state, cohort], and give their exposure."""
        taken = self.now.alive * shares
        self.now = self.now._replace(alive=self.now.alive - taken)
        return taken.sum(axis=0) * self.by_area

    def take_assets(self, assets: Integers, cohort: Integers, amount: Floats) -> tuple[Integers, Floats]:
        """Take out these shares of some assets. Gives the cohorts that they leave, and the exposure of each.

        The exposure leaves out what a failure has replaced by now.
        """
        left = np.flatnonzero(np.bincount(cohort))
        taken = self._summed(assets, amount, cohort)
        self.by_area = np.maximum(self.by_area - taken, 0)
        return left, taken[..., left] * self.now.surviving[left]

    def install(
        self,
        sources: Integers,
        exposure: Floats,
        planned: bool = False,
        named: bool = False,
        months_old: int = 0,
    ) -> Integers:
        """Put new units in the place of what left these cohorts. Gives the cohort that each source feeds."""
        band = self.rates.bands.renewed[self.now.band[sources]]
        new = np.zeros(len(sources), dtype=bool)
        return self._add(
            exposure, band, new + months_old, new, self.origins.in_scope[sources], planned, named
        )

    def restore(self, sources: Integers, exposure: Floats, named: bool) -> Integers:
        """Put what left these cohorts in state 1, at its age. Gives the cohort that each source feeds."""
        _, _, band, months_old, original = self.now.pick(sources)
        return self._add(exposure, band, months_old, original, self.origins.in_scope[sources], False, named)

    def receive(self, source: Cohorts, sources: Integers, exposure: Floats) -> None:
        """Install new units of this class in the place of what left another class's cohorts."""
        if len(added := np.setdiff1d(source._present, self._present)):
            self._present = np.append(self._present, added)
            self.by_area = np.pad(self.by_area, ((0, 0), (0, 0), (0, len(added)), (0, 0)))
        plain = np.zeros((ROWS, len(self._present), len(sources)))
        converted = np.tensordot(conversion(source.fleet, self.fleet), exposure[PLAIN], 1)
        plain[:, self._positions(source._present)] = converted
        band = nearest_band(source.rates, self.rates)[source.now.band[sources]]
        new = np.zeros(len(sources), dtype=bool)
        layers = np.multiply.outer(self.fleet.pool.typical, plain)
        self._add(layers, band, new * 0, new, source.origins.in_scope[sources], True, False)

    def advance(self) -> CohortYear:
        """Live through a year: assets worsen for half of it, fail, and worsen for the other half."""
        fleet = self.fleet
        rates = self.rates
        now = self.now
        half_year, survival = rates.ageing_in(now.year)
        slot = rates.slot(now.band, now.months_old)
        mid_year = half_year.T @ now.alive
        failures = np.zeros((self._area_count, GROUPS, STATES, ROWS))
        log_age = np.zeros((AGEING, STATES))
        cautious_excess = np.zeros((AGEING, ROWS))
        replaced = 0.0
        ends_lives = fleet.replaced and WEAR in rates.failing_groups
        present = now.surviving
        new = np.flatnonzero(self.origins.planned)
        for group in rates.failing_groups:
            exposure = self._exposure_to(group)
            if group >= AGEING:
                # A constant rate is the same in every state and at every age, so it is all put in the first.
                failures[self._present, group, 0] = rates.failures[group, 0, 0] * (exposure @ present).T
                continue
            # [state, cohort]: the failures for an exposure of 1.
            rate = mid_year * rates.failures[group].take(slot, axis=1)
            weighted = exposure.reshape(ROWS * len(self._present), len(slot)) @ rate.T
            failures[self._present, group] = weighted.reshape(ROWS, -1, STATES).transpose(1, 2, 0)
            log_age[group] = rate @ (_over_areas(exposure[FAILURES]) * rates.log_age[group].take(slot))
            if group == WEAR and ends_lives:
                priced = _over_areas(exposure[RENEWAL_PRICE]) * rates.bands.length[now.band]
                replaced = rate.sum(axis=0) @ priced
            if len(new):
                shortfall = np.maximum(fleet.young_rate[group] * present[new] - rate[:, new].sum(axis=0), 0)
                cautious_excess[group] = _over_areas(self.by_area[PLAIN].take(new, axis=-1)) @ shortfall

        alive = mid_year * survival.take(slot, axis=1) if ends_lives else mid_year
        self.now = now._replace(alive=alive, months_old=now.months_old + MONTHS)
        if ends_lives:
            self.install(self.every, (present - self.now.surviving) * self.by_area, months_old=NEWBORN)
        self.now = self.now._replace(year=now.year + 1, alive=half_year.T @ self.now.alive)
        weight = self.now.surviving * _over_areas(self.by_area[PLAIN, FAILURES])
        mean_age = weight @ self.now.months_old / (total * MONTHS) if (total := weight.sum()) else np.nan
        log_age = ratio(log_age, failures[:, :AGEING, :, FAILURES].sum(axis=0))
        return CohortYear(failures, log_age, cautious_excess, replaced, mean_age)

    def _summed(self, assets: Integers | slice, amount: Floats | None, cohort: Integers) -> Floats:
        """The exposure of these shares of some assets, laid out as `by_area`. `cohort` follows `assets`."""
        shape = (len(self._present), len(self.now.band))
        if self._areas is not None:
            areas = self._areas[assets]
            if (areas == LEFT_OUT).any():
                kept = np.flatnonzero(areas != LEFT_OUT)
                assets = kept if isinstance(assets, slice) else assets[kept]
                amount = None if amount is None else amount[kept]
                areas = areas[kept]
                cohort = cohort[kept]
            cohort = self._positions(areas) * shape[1] + cohort
        exposure = self.fleet.pool.summed(assets, amount, cohort, shape[0] * shape[1])
        return exposure.reshape(len(exposure), ROWS, *shape)

    def _positions(self, areas: Integers) -> Integers:
        """Where these areas stand on the class's own axis."""
        positions = np.zeros(self._area_count, dtype=np.int64)
        positions[self._present] = np.arange(len(self._present))
        return positions[areas]

    def _exposure_to(self, group: int) -> Floats:
        """[row, area, cohort]: the exposure that a cause group's rate applies to."""
        now = self.fleet.pool.now[group]
        renewed = self.fleet.pool.renewed[group]
        if now == renewed or self.now.original.all():
            return self.by_area[now]
        return np.where(self.now.original, self.by_area[now], self.by_area[renewed])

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
        """Pool exposure, laid out as `by_area`, into new cohorts in state 1. Gives the cohort of each."""
        if not len(band):
            return band
        now = self.now
        key = (self.rates.slot(band, months_old) * 2 + original) * 2 + in_scope
        if (key == key[0]).all():
            first = np.zeros(1, dtype=np.int64)
            pooled = exposure.sum(axis=-1, keepdims=True)
        else:
            order = np.argsort(key, kind="stable")
            starts = np.flatnonzero(np.diff(key[order], prepend=-1))
            first = order[starts]
            pooled = np.add.reduceat(exposure.take(order, axis=-1), starts, axis=-1)
        alive = np.zeros((STATES, len(first)))
        alive[NEW_STATE] = 1
        ones = np.ones(len(first), dtype=bool)
        added = (alive, band[first], months_old[first], original[first])
        born = (ones * now.year, ones * NEW_STATE, ones & planned, ones & named, in_scope[first])
        self.by_area = np.concatenate([self.by_area, pooled], axis=-1)
        self.now = Snapshot(
            now.year, *(np.concatenate(pair, -1) for pair in zip(now[1:], added, strict=True))
        )
        self.origins = Origins._make(map(np.concatenate, zip(self.origins, born, strict=True)))
        return len(now.band) + np.searchsorted(key[first], key)


def _over_areas(exposure: Floats) -> Floats:
    """The sum over the last axis but one. With one area it is a view, and costs nothing."""
    return exposure[..., 0, :] if exposure.shape[-2] == 1 else exposure.sum(axis=-2)


def conversion(source: Fleet, target: Fleet) -> Floats:
    """The matrix [new row, old row] that gives an asset's exposure when it is rebuilt in another class.

    It keeps its length and the customers that a failure cuts off. It takes the new class's prices.
    """
    old, new = (ratio(each.sizes[CUSTOMERS].sum(), each.sizes[FAILURES].sum()) for each in (source, target))
    scale = float(old / new) if old and new else 1.0
    matrix = np.zeros((ROWS, ROWS))
    matrix[[FAILURES, RENEWAL_PRICE, FAILURE_PRICE], FAILURES] = 1
    matrix[SIZED, SIZED] = scale
    matrix[SQUARES, SQUARES] = scale**2
    return matrix


def nearest_band(source: YearlyRates, target: YearlyRates) -> Integers:
    """For each band of one class, the band of another class's new units that is nearest in length."""
    apart = np.abs(source.bands.length[:, None] - target.bands.length)
    return target.bands.renewed[apart.argmin(axis=1)]
