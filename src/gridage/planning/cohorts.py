"""A class's assets as cohorts, moved through the forecast a year at a time, in expectation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.lifetimes.model import Floats
from gridage.planning.rates import MONTHS, NEW_STATE, NEWBORN
from gridage.planning.records import AGEING, MEASURES, STATES, Integers, ratio
from gridage.planning.stock import Stock

PLAIN, FRAIL = range(2)


class Year(NamedTuple):
    """A class's ageing failures in one year. Loads are not yet multiplied by the size of a failure.

    loads     [measure, state, ageing group]
    log_age   [state, ageing group]: the mean of log(age / pivot) over those failures
    doubt     [measure, ageing group]: more, if planned renewals fail at least as young assets were seen to
    replaced  km or units replaced after a failure
    mean_age  at the year's end
    """

    loads: Floats
    log_age: Floats
    doubt: Floats
    replaced: float
    mean_age: float


class Cohorts:
    """`alive[cohort, state]` is the chance that a member is in that state, and not replaced after a failure.

    `loads[PLAIN or FRAIL, measure, cohort]` sums its members' loads, without and with their frailty. Each
    cohort entered the forecast in year `since`, in `first_state`. `renewed` marks planned new assets.
    """

    def __init__(self, stock: Stock) -> None:
        _, keys, loads = stock.cohorts
        self.stock, self.year = stock, 0
        self.slot, self.first_state = np.divmod(keys, STATES)
        self.alive = np.eye(STATES)[self.first_state]
        self.loads = loads.copy()
        self.since = np.zeros(len(keys), dtype=np.int64)
        self.renewed = np.zeros(len(keys), dtype=bool)

    @property
    def band(self) -> Integers:
        return self.slot // self.stock.rates.months

    @property
    def months_old(self) -> Integers:
        return self.slot % self.stock.rates.months

    @property
    def surviving(self) -> Floats:
        return self.alive.sum(axis=1)

    def grow(self, share: float) -> None:
        """Add new assets like the present ones, by this share of them."""
        self._install(share * self.surviving * self.loads[PLAIN], renewed=False)

    def renew_shares(self, shares: Floats) -> None:
        """Renew these shares of each [cohort, state]."""
        taken = self.alive * shares
        self.alive -= taken
        self._install(taken.sum(axis=1) * self.loads[PLAIN], renewed=True)

    def act_on(self, cohort: Integers, loads: Floats, refurbish: bool) -> Integers:
        """Renew or refurbish single assets, unless a failure has replaced them, and give their new cohorts."""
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
        middle = self.alive @ half
        failures = middle[:, :, None] * rates.failures[self.slot]
        flat, frail = failures.reshape(-1, STATES * AGEING), self.loads[FRAIL]
        loads = (frail @ flat).reshape(MEASURES, STATES, AGEING)
        log_age = np.einsum("kg,ksg->sg", frail[0, :, None] * rates.log_age[self.slot], failures)

        new = self.renewed
        floor = np.outer(middle[new].sum(axis=1), stock.young_rate)
        doubt = frail[:, new] @ np.maximum(floor - failures[new].sum(axis=1), 0)

        replaced = 0.0
        self.alive = middle
        if stock.replaced:
            replaced = float((frail[0] * rates.band_sizes[self.band]) @ failures[:, :, 0].sum(axis=1))
            self.alive = middle * rates.survival[self.slot] ** unseen
        lost = (middle - self.alive).sum(axis=1) * self.loads[PLAIN]
        self.slot = self.slot + MONTHS
        if stock.replaced:
            self._install(lost, renewed=False, months_old=NEWBORN)
        self.alive = self.alive @ half
        self.year += 1
        weight = self.surviving * self.loads[PLAIN, 0]
        mean_age = float(ratio(weight @ self.months_old, weight.sum() * MONTHS, np.nan))
        return Year(loads, ratio(log_age, loads[0]), doubt, replaced, mean_age)

    def _install(self, loads: Floats, renewed: bool, months_old: int = 0) -> Integers:
        """New assets, with `loads[measure, cohort]` from each cohort. Gives the cohort that each feeds."""
        rates, band, count = self.stock.rates, self.band, len(self.slot)
        bands = len(rates.band_sizes)
        pooled = np.array([np.bincount(band, row, bands) for row in loads])
        self._add(np.arange(bands) * rates.months + months_old, np.array([pooled, pooled]), renewed)
        return count + band

    def _add(self, slots: Integers, loads: Floats, renewed: bool) -> None:
        states = np.full(len(slots), NEW_STATE)
        self.slot = np.append(self.slot, slots)
        self.first_state = np.append(self.first_state, states)
        self.alive = np.vstack([self.alive, np.eye(STATES)[states]])
        self.loads = np.concatenate([self.loads, loads], axis=2)
        self.since = np.append(self.since, np.full(len(slots), self.year))
        self.renewed = np.append(self.renewed, np.full(len(slots), renewed))
