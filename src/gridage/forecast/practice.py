"""How the utility has been renewing: how much, and how closely it picked the oldest or the worst."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.forecast.cohorts import Cohorts
from gridage.forecast.fleet import PLAIN
from gridage.forecast.work import CohortJob, NetworkCohorts, Planner
from gridage.history.exposure import BIN_DAYS
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.metrics import FAILURES
from gridage.schemas.vocabulary import STATES

#: A class whose preventive retirements are rarer than this share a year has no practice to carry on.
LEAST_RATE = 0.001
#: States from best to worst, with "never inspected" after "reliable".
STATE_ORDER = np.array([1, 0, 2, 3, 4])


class RenewalPractice(NamedTuple):
    """Each year the share `rate` is renewed, evenly from the oldest or worst `top_share` of the class."""

    rate: float
    by_condition: bool
    top_share: float

    def shares(self, cohorts: Cohorts) -> Floats:
        """The share of each [state, cohort] that is renewed this year."""
        weights = cohorts.now.alive * cohorts.exposure[PLAIN, FAILURES]
        months = cohorts.now.months_old
        ages = cohorts.rates.months
        rank = months + self.by_condition * ages * np.argsort(STATE_ORDER)[:, None]
        by_rank = np.bincount(rank.ravel(), weights.ravel(), ages * STATES)
        ahead = np.cumsum(by_rank[::-1])[::-1] - by_rank
        in_top_share = np.clip(ratio(self.top_share * weights.sum() - ahead, by_rank), 0, 1)
        return in_top_share[rank] * self.rate / self.top_share


def current_practice(practices: dict[str, RenewalPractice]) -> Planner:
    """The planner that carries on each class's past renewal. `practices` is by class name."""

    def plan_year(network: NetworkCohorts) -> None:
        for index, cohorts in enumerate(network.classes):
            if practice := practices.get(cohorts.fleet.name):
                network.carry_out(CohortJob(index, practice.shares(cohorts)))

    return plan_year


def past_practice(history: FleetHistory, index: int, rate: float) -> RenewalPractice | None:
    """Rank each asset retired without a failure among that year's fleet, by age and by condition.

    Picking evenly from the top share q gives a mean rank of 1 − q/2. The order with the higher mean wins.
    """
    if rate < LEAST_RATE:
        return None
    register = history.classes[index]
    calendar = history.calendar
    preventive = calendar.covers(register.retired.astype("datetime64[D]")) & ~register.forced
    episodes = register.episodes
    last = np.flatnonzero(preventive[episodes.asset] & (episodes.end > register.retired[episodes.asset]))
    asset = episodes.asset[last]
    state = episodes.state[last]
    starts = day_number(calendar.start_of(calendar.years))
    year = np.searchsorted(starts, register.retired[asset], side="right") - 1
    exposure = register.exposure
    weight = register.weight[asset]
    age = np.minimum((register.retired[asset] - register.installed[asset]) // BIN_DAYS, exposure.shape[2] - 1)

    by_age = _percentile_ranks(exposure.sum(axis=1))[year, age]
    ranks = _percentile_ranks(exposure[:, STATE_ORDER].reshape(len(exposure), -1)).reshape(exposure.shape)
    by_condition = ranks[year, np.argsort(STATE_ORDER)[state], age]
    means = [float(ratio((each * weight).sum(), weight.sum(), 0.5)) for each in (by_age, by_condition)]
    rate = min(rate, 1.0)
    return RenewalPractice(rate, means[1] > means[0] + 1e-6, min(max(2 * (1 - max(means)), rate), 1.0))


def _percentile_ranks(amounts: Floats) -> Floats:
    """The share of each row that lies before the middle of each entry."""
    return ratio(np.cumsum(amounts, axis=1) - amounts / 2, amounts.sum(axis=1, keepdims=True), 0.5)
