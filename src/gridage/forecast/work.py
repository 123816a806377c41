"""Planned work, as the projection carries it out and records it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridage.forecast.cohorts import Cohorts
from gridage.forecast.fleet import PLAIN, RENEWAL_PRICE
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.metrics import FAILURES


class AssetJob(NamedTuple):
    """Work on single assets of one class. Classes are given by their index among the fleets.

    `amount` is the share of each asset that is worked on, and `cohort` is where that share is now.
    `named` says that these are whole assets, which a plan can name again. The new assets are of the class
    `into`, by default their own. Refurbishing restores the condition state, and not the age.
    """

    fleet: int
    assets: Integers
    cohort: Integers
    amount: Floats
    named: bool = True
    refurbish: bool = False
    into: int | None = None


class CohortJob(NamedTuple):
    """Renewal that names no asset: `shares` of each [state, cohort], or of each cohort."""

    fleet: int
    shares: Floats


Job = AssetJob | CohortJob


class NetworkCohorts:
    """Every class's cohorts while a projection is made, with the record of the work done on them.

    grown    the network's size in this year against that at the start
    jobs     by year
    renewed  [year, class]: the km or units expected to be renewed or refurbished
    unnamed  [year, class]: those of them that name no asset, weighted by their relative renewal price
    """

    def __init__(self, classes: list[Cohorts], years: int) -> None:
        self.classes = classes
        self.year = 0
        self.grown = 1.0
        self.jobs: list[list[Job]] = [[] for _ in range(years)]
        self.renewed, self.unnamed = np.zeros((2, years, len(classes)))

    def carry_out(self, job: Job) -> Integers | None:
        """Do a job at the start of this year. Gives its assets' cohorts, if they stay in their class."""
        self.jobs[self.year].append(job)
        cohorts = self.classes[job.fleet]
        cell = (self.year, job.fleet)
        if isinstance(job, CohortJob):
            exposure = cohorts.take_shares(job.shares)
            self.renewed[cell] += exposure[PLAIN, FAILURES].sum()
            self.unnamed[cell] += exposure[PLAIN, RENEWAL_PRICE].sum()
            cohorts.install(cohorts.every, exposure, planned=True)
            return None
        sources, exposure = cohorts.take_assets(job.assets, job.cohort, job.amount)
        self.renewed[cell] += exposure[PLAIN, FAILURES].sum()
        if job.into is not None:
            self.classes[job.into].receive(cohorts, sources, exposure)
            return None
        if job.refurbish:
            targets = cohorts.restore(sources, exposure, job.named)
        else:
            targets = cohorts.install(sources, exposure, planned=True, named=job.named)
        by_source = np.zeros(sources.max(initial=0) + 1, dtype=np.int64)
        by_source[sources] = targets
        return by_source[job.cohort]


#: Chooses one year's work, and has the network carry it out.
Planner = Callable[[NetworkCohorts], None]
