"""What every policy is asked, and what it is told."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from gridage.forecast.cohorts import Cohorts
from gridage.forecast.losses import LossTerms, by_asset
from gridage.investment.programme import Programme
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.config.planning import Scenario
from gridage.schemas.vocabulary import STATES

#: Where an asset that was never inspected ranks by condition: between reliable and degraded.
UNINSPECTED_RANK = 1.5


class WorkCandidates(NamedTuple):
    """One class's assets in one year. If not `named`, whole cohorts of units installed during the forecast.

    `cohort`, `born` and `cost` are by candidate. `born` is in years after the forecast's start. `cost`
    is in km or units where the work has no price.
    """

    fleet: int
    cohorts: Cohorts
    named: bool
    cohort: Integers
    born: Floats
    cost: Floats

    @property
    def age(self) -> Floats:
        """Each candidate's age in years."""
        return self.cohorts.now.year - self.born

    def total(self, terms: LossTerms) -> Floats:
        """Each candidate's share in a loss that is given by cohort."""
        if self.named:
            return by_asset(self.cohorts.fleet.pool, terms, slice(None), self.cohort)
        cohorts = self.cohorts
        loss = sum(
            (cohorts.exposure[key] * table for key, table in terms.items()), np.zeros(len(cohorts.every))
        )
        return (loss * cohorts.now.surviving)[self.cohort]

    def expected_state(self) -> Floats:
        """Each candidate's expected condition state, from 1 to 4."""
        origins, year = self.cohorts.origins, self.cohorts.now.year
        step, states = self.cohorts.rates.moves(1.0), [np.arange(STATES, dtype=float)]
        for _ in range(year):
            states.append(step @ states[-1])
        table = np.round(states, 4)
        table[:, 0] = UNINSPECTED_RANK
        return table[year - origins.year, origins.state][self.cohort]


class Ranking(ABC):
    """A policy at work on one programme."""

    #: The order of work, in words that follow "Renew assets".
    order: ClassVar[str]
    #: Why it may find nothing to do, apart from the limits.
    idle: ClassVar[str | None] = None
    #: Whether it weighs what work gains. One that does not refurbishes only what is degraded.
    weighs_gain: ClassVar[bool] = False
    #: Whether money that a failure frees goes to the next in line.
    has_reserves: ClassVar[bool] = True

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        #: By forecast year, what one more unit of its budget would add in present money, where that is known.
        self.marginal_value = np.full(len(programme.basis.years), np.nan)

    @classmethod
    def in_words(cls, scenario: Scenario) -> str:
        """The order of work under this scenario."""
        return cls.order

    @abstractmethod
    def scores(self, candidates: WorkCandidates) -> Floats:
        """A new array by candidate: the higher, the sooner, and NOT_DUE for not now. None is negative."""

    def units(self, year: int, left: Floats) -> Floats:
        """How many of the units that are left of each item it wants this year, where rows have a quantity."""
        return left
