"""Renewal of the greatest whole-life value."""

from __future__ import annotations

import numpy as np

from gridage.forecast.losses import by_asset
from gridage.investment.economics import RENEW, avoided
from gridage.investment.policies.ranking import Ranking, WorkCandidates
from gridage.investment.programme import Programme
from gridage.investment.selection import NOT_DUE
from gridage.investment.value import gains_over_waiting
from gridage.schemas.arrays import Floats, Integers, ratio

#: What the schedule holds goes before any second renewal.
SCHEDULED = 1e6


class BestValue(Ranking):
    """Maximises Σ [V(t) − W] under the limits, over all years at once.

    V(t) is the whole-life net present value of an asset's renewal in year t. W is the best V of any year
    after the forecast, or 0. So money is left unspent where waiting pays.
    """

    order = ", for the greatest whole-life value"
    idle = "no renewal pays more now than after the forecast"
    weighs_gain = True
    has_reserves = False

    def __init__(self, programme: Programme) -> None:
        # They bring scipy.optimize, which is slow to import.
        from gridage.investment.limit_prices import Problem
        from gridage.investment.optimisation import best_schedule

        super().__init__(programme)
        economics, years = programme.economics, programme.years
        items, gain = _gains(programme)
        inventory = programme.inventory().pick(items)
        problem = Problem(
            gain if inventory.units is None else gain / inventory.units,
            inventory,
            [programme.limits(year) for year in years],
            (programme.scenario.project_cost or 0.0) * economics.discount()[years],
        )
        if inventory.group is not None:
            order = np.argsort(inventory.group, kind="stable")
            items, problem = items[order], problem.pick(order)
        schedule = best_schedule(problem)
        self.item, self.year, self.scheduled = (
            items[schedule.item],
            schedule.year + years.start,
            schedule.units,
        )
        if programme.scenario.budget is not None:
            self.marginal_value[years] = schedule.marginal_value / economics.price_level[years]

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The benefit over the cost, of the work that is scheduled for this year, and of second renewals."""
        programme, now = self.programme, candidates.cohorts.now
        score = self._second_renewals(candidates)
        if candidates.named:
            items, action = programme.slices[candidates.fleet], programme.rules[candidates.fleet].action
            assets = self.item[
                (self.year == now.year) & (items.start <= self.item) & (self.item < items.stop)
            ]
            assets -= items.start
            terms = avoided(programme.economics.money_losses, candidates.fleet, action, now)
            benefit = by_asset(candidates.cohorts.fleet.pool, terms, assets, candidates.cohort[assets])
            score[assets] = SCHEDULED + benefit / candidates.cost[assets]
        return score

    def units(self, year: int, left: Floats) -> Floats:
        """The scheduled units of a row."""
        wanted = left.copy()
        wanted[self.item[self.year == year]] = self.scheduled[self.year == year]
        return wanted

    def _second_renewals(self, candidates: WorkCandidates) -> Floats:
        """A unit that was installed during the forecast is due when it pays, and a year's wait would not."""
        economics, cohorts, index = self.programme.economics, candidates.cohorts, candidates.fleet
        now, rule = cohorts.now, self.programme.rules[index]
        if rule.action.refurbish or now.year - self.programme.years.start < rule.wait - 1:
            return np.full(len(candidates.cohort), NOT_DUE)
        action, values = rule.action if candidates.named else RENEW, [np.zeros(len(candidates.cohort))] * 2
        for ahead, when in enumerate([now, now.a_year_later(cohorts.rates)][: economics.years - now.year]):
            benefit = candidates.total(avoided(economics.money_losses, index, action, when))
            there = ratio(when.surviving, now.surviving)[candidates.cohort]
            values[ahead] = there * (benefit - candidates.cost * economics.discount()[when.year])
        due = ~now.original[candidates.cohort] & (values[0] > np.maximum(values[1], 0))
        return np.where(due, ratio(values[0], candidates.cost), NOT_DUE)


def _gains(programme: Programme) -> tuple[Integers, Floats]:
    """The items that gain in a year in which they may be taken, and their gains as [year of work, item]."""
    effects = programme.measures.effects() if programme.measures else []
    known = programme.measures.gains if programme.measures and effects else programme.economics.gains
    parts = []
    for index, rule in programme.rules.items():
        if (index, rule.action) not in known:
            known[index, rule.action] = gains_over_waiting(programme.economics, index, rule.action, effects)
        parts += [
            (assets + programme.slices[index].start, gain) for assets, gain in known[index, rule.action]
        ]
    items, gain = (np.hstack(column) for column in zip(*parts, strict=True))
    gain *= programme.earliest()[items] <= np.array(programme.years)[:, None]
    for row, year in zip(gain, programme.years, strict=True):
        row[np.isin(items, programme.forbidden_in(year))] = 0
    allowed = np.flatnonzero(gain.any(axis=0))
    return items[allowed], gain.take(allowed, axis=1)
