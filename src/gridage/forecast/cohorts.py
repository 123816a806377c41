"""A class's assets as cohorts, moved through the forecast a year at a time, in expectation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.fleet import Fleet
from gridage.forecast.yearly_rates import MONTHS, NEW_STATE, NEWBORN
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats, Integers, ratio

PLAIN, FRAIL = range(2)


class Year(NamedTuple):
    """A class's ageing failures in one year. Loads are not yet multiplied by the size of a failure.

    loads     [ageing group, state, measure]
    log_age   [ageing group, state]: the mean of log(age / pivot) over those failures
    doubt     [ageing group, measure]: more, if planned renewals fail at least as young assets were seen to
    replaced  km or units replaced after a failure
    mean_age  at the year's end
    """

    loads: Floats
    log_age: Floats
    doubt: Floats
    replaced: float
    mean_age: float


class Cohorts:
    """`alive[state, cohort]` is the chance that a member is in that state, and not replaced after a failure.

    `loads[PLAIN or FRAIL, measure, cohort]` sums its members' loads, without and with their frailty. Each
    cohort entered the forecast in year `since`, in `first_state`. `renewed` marks planned new assets.
    """

    def __init__(self, stock: Fleet) -> None:
        _, keys, loads = stock.cohorts
        self.stock, self.year = stock, 0
        self.slot, self.first_state = np.divmod(keys, STATES)
        self.alive = np.eye(STATES).take(self.first_state, axis=1)
        self.loads = loads.copy()
        self.since = np.zeros(len(keys), dtype=np.int64)
        self.renewed = np.zeros(len(keys), dtype=bool)

    @property
    def band(self) -> Integers:
        return self.slot // self.stock.rates.months

    @property
    def months_old(self) -> Integers:
        return self.slot - self.band * self.stock.rates.months

    @property
    def surviving(self) -> Floats:
        return self.alive.sum(axis=0)

    def grow(self, share: float) -> None:
        """Add new assets like the present ones, by this share of them."""
        self._install(share * self.surviving * self.loads[PLAIN], renewed=False)

    def renew_shares(self, shares: Floats) -> None:
        """Renew these shares of each [state, cohort]."""
        taken = self.alive * shares
        self.alive -= taken
        self._install(taken.sum(axis=0) * self.loads[PLAIN], renewed=True)

    def act_on(self, cohort: Integers, loads: Floats, refurbish: bool) -> Integers:
        """Renew or refurbish single assets, unless a failure has replaced them. Gives their new cohorts."""
        count = len(self.slot)
        taken = np.array([[np.bincount(cohort, row, count) for row in each] for each in loads])
        self.loads = np.maximum(self.loads - taken, 0)
        taken *= self.surviving
        if not refurbish:
            return self._install(taken[PLAIN], renewed=True)[cohort]
        left = np.unique(cohort)
        slots, target = np.unique(self.slot[left], return_inverse=True)
        pooled = np.array([[np.bincount(target, row[left]) for row in each] for each in taken])
        self._add(slots, pooled, renewed=False)
        return count + target[np.searchsorted(left, cohort)]

    def advance(self) -> Year:
        """Live through a year. What the records already show of the first one does not happen again."""
        stock, rates = self.stock, self.stock.rates
        unseen = stock.unseen if self.year == 0 else 1.0
        half = rates.half_year if unseen == 1 else rates.moves(unseen / 2)
        self.alive = middle = half.T @ self.alive
        failures, frail = middle * rates.failures.take(self.slot, axis=2), self.loads[FRAIL]
        loads = failures @ frail.T
        log_age = (failures @ (frail[0] * rates.log_age.take(self.slot, axis=1))[:, :, None])[:, :, 0]

        new = np.flatnonzero(self.renewed)
        floor = np.outer(stock.young_rate, middle[:, new].sum(axis=0))
        doubt = np.maximum(floor - failures[:, :, new].sum(axis=1), 0) @ frail[:, new].T

        replaced, slot = 0.0, self.slot
        self.slot = slot + MONTHS
        if stock.replaced:
            replaced = float(failures[0].sum(axis=0) @ (frail[0] * rates.band_sizes[self.band]))
            survival = rates.survival.take(slot, axis=1)
            self.alive = middle * (survival if unseen == 1 else survival**unseen)
            lost = (middle - self.alive).sum(axis=0) * self.loads[PLAIN]
            self._install(lost, renewed=False, months_old=NEWBORN)
        self.alive = half.T @ self.alive
        self.year += 1
        weight = self.surviving * self.loads[PLAIN, 0]
        mean_age = float(ratio(weight @ self.months_old, weight.sum() * MONTHS, np.nan))
        return Year(loads, ratio(log_age, loads[:, :, 0]), doubt, replaced, mean_age)

    def _install(self, loads: Floats, renewed: bool, months_old: int = 0) -> Integers:
        """New assets, with `loads[measure, cohort]` from each cohort. Gives the cohort that each feeds."""
        rates, band, count = self.stock.rates, self.band, len(self.slot)
        bands = len(rates.band_sizes)
        pooled = loads @ (band[:, None] == np.arange(bands)).astype(float)
        self._add(np.arange(bands) * rates.months + months_old, np.array([pooled, pooled]), renewed)
        return count + band

    def _add(self, slots: Integers, loads: Floats, renewed: bool) -> None:
        states = np.full(len(slots), NEW_STATE)
        self.slot = np.append(self.slot, slots)
        self.first_state = np.append(self.first_state, states)
        self.alive = np.hstack([self.alive, np.eye(STATES).take(states, axis=1)])
        self.loads = np.concatenate([self.loads, loads], axis=2)
        self.since = np.append(self.since, np.full(len(slots), self.year))
        self.renewed = np.append(self.renewed, np.full(len(slots), renewed))
