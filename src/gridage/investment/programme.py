"""A programme: what may be worked on, when, and within which limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.fleet import Fleet
from gridage.investment.devices import DeviceSet
from gridage.investment.economics import RENEW, Economics, WorkAction
from gridage.investment.labels import Groups
from gridage.investment.measures import MeasureSet
from gridage.investment.selection import Backlog, Limits
from gridage.investment.value import Valuation
from gridage.investment.works import Works
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.config.planning import Scenario
from gridage.schemas.text import fold

#: In years of 365.25 days, an asset can be up to a day short of its age on its birthday.
LEAP_DAY = 1 / 365


class ClassRule(NamedTuple):
    """What a programme does in a class. It renews no asset under `min_age`, and none of its own in `wait`."""

    action: WorkAction
    min_age: float
    wait: float


class Commitments(NamedTuple):
    """One year's committed items, with the cost of each whole row."""

    item: Integers
    cost: Floats


@dataclass(frozen=True, eq=False)
class Programme:
    """Items are the assets of all fleets, end to end. Years count from the first forecast year.

    `rules` has the classes that the policy works on, by index. `scope` marks the assets of `where`, by fleet.
    """

    scenario: Scenario
    valuation: Valuation
    works: Works
    rules: dict[int, ClassRule]
    scope: list[Flags] | None = None
    groups: Groups | None = None
    measures: MeasureSet | None = None
    devices: DeviceSet | None = None

    @property
    def economics(self) -> Economics:
        """The prices and the discounting."""
        return self.valuation.economics

    @property
    def basis(self) -> ForecastBasis:
        """What the forecast starts from."""
        return self.economics.basis

    @property
    def years(self) -> range:
        """The years in which work can be done."""
        return range(self.basis.first_work_year, len(self.basis.years))

    @property
    def start(self) -> int:
        """The first year in which the policy chooses work."""
        return max(self.years.start, (self.scenario.from_year or 0) - self.basis.years[0])

    @cached_property
    def slices(self) -> list[slice]:
        """Each fleet's items."""
        ends = np.cumsum([0, *(len(fleet.rows) for fleet in self.basis.fleets)])
        return [slice(*pair) for pair in pairwise(ends.tolist())]

    def rule(self, index: int) -> ClassRule:
        """The rule of a class, even if the policy leaves it alone."""
        return self.rules.get(index) or ClassRule(RENEW, 0.0, 0.0)

    def inventory(self) -> Backlog:
        """Every item, with no score yet. What has no price costs nothing against the limits."""
        fleets = self.basis.fleets
        cost = np.concatenate([self.economics.work_cost(i, self.rule(i).action) for i in range(len(fleets))])
        weight = np.concatenate([fleet.weight for fleet in fleets])
        units = None
        if any(fleet.quantity is not None for fleet in fleets):
            units = np.concatenate([whole_units(fleet) for fleet in fleets])
            cost = cost / units
            weight = weight / units
        index = np.repeat(np.arange(len(fleets), dtype=np.int16), [len(fleet.rows) for fleet in fleets])
        cost[np.isnan(cost)] = 0
        return Backlog(np.zeros(len(cost)), cost, weight, index, units, self.groups and self.groups.number)

    def earliest(self) -> Floats:
        """The time from which the policy may first work on each item. It is infinite for never."""
        earliest = np.full(self.slices[-1].stop, np.inf)
        for index, rule in self.rules.items():
            fleet = self.basis.fleets[index]
            barred = (fleet.weight == 0) | (fleet.leaves < self.economics.years)
            if self.scope:
                barred |= ~self.scope[index]
            if rule.action.refurbish:
                barred |= fleet.state == 0
            if self.scenario.needs_prices:
                barred |= np.isnan(self.economics.work_cost(index, rule.action))
            due = np.maximum(rule.min_age - LEAP_DAY - fleet.age, self.start)
            earliest[self.slices[index]] = np.where(barred, np.inf, due)
        works = self.works
        earliest[works.forbidden[np.isnan(works.forbidden_year)]] = np.inf
        fleet_of = np.searchsorted([each.stop for each in self.slices], works.committed, side="right")
        waits = np.array([max(self.rule(index).wait, 1) for index in range(len(self.slices))])
        np.maximum.at(earliest, works.committed, works.committed_year + waits[fleet_of])
        return earliest

    def forbidden_in(self, year: int) -> Integers:
        """The items that are forbidden in this year alone."""
        return self.works.forbidden[self.works.forbidden_year == year]

    def commitments(self, year: int) -> Commitments:
        """A year's committed work. It renews like for like."""
        own = self.works.committed_year == year
        item = self.works.committed[own]
        cost = self.works.stated_cost[own] / self.economics.price_level[year]
        for index, items in enumerate(self.slices):
            if (usual := (items.start <= item) & (item < items.stop) & np.isnan(cost)).any():
                cost[usual] = self.economics.work_cost(index)[item[usual] - items.start]
        return Commitments(item, cost)

    def budget(self, year: int) -> float | None:
        """A year's budget, in the money of that year."""
        budget = self.scenario.budget
        if isinstance(budget, dict):
            begun = [own for own in budget if own <= self.basis.years[0] + year]
            return budget[max(begun)] if begun else 0.0
        first = by_year(budget, year - self.years.start)
        return first and first * (1 + self.scenario.ramp) ** max(year - self.start, 0)

    def limits(self, year: int) -> Limits:
        """A year's limits, with money at today's prices. Committed work is taken out first."""
        scenario = self.scenario
        fleets = self.basis.fleets
        # The allowances keep 29 % of 100 units from rounding down to 28, and the like.
        worth = (1 + 1e-12) / self.economics.price_level[year]
        budget = self.budget(year)
        share = by_year(scenario.share, year - self.years.start)
        quantity = _by_class(scenario.max_per_year, fleets)
        if share is not None:
            quantity = np.minimum(quantity, share * (1 + scenario.growth) ** (year + 1) * self._sizes)
        groups = self.groups.total if self.groups else 0
        limits = Limits(
            money=np.inf if budget is None else budget * worth,
            class_money=_by_class(scenario.budget_by_class, fleets) * worth,
            class_quantity=quantity * (1 + 1e-9),
            setup=scenario.project_cost or 0.0,
            # The last group is for work that names no asset, and needs no setting up.
            opened=np.arange(groups + 1) == groups,
        )
        item, cost = self.commitments(year)
        if len(item):
            index = np.searchsorted([each.stop for each in self.slices], item, side="right")
            weight = [
                fleets[i].weight[each - self.slices[i].start] for i, each in zip(index, item, strict=True)
            ]
            group = self.groups and self.groups.number[item]
            committed = Backlog(cost, np.nan_to_num(cost), np.array(weight), index, None, group)
            limits.spend(committed, np.arange(len(item)), np.ones(len(item)))
        return limits

    @cached_property
    def _sizes(self) -> Floats:
        """Each class's km or units within `where`."""
        fleets = self.basis.fleets
        if self.scope is None:
            return np.array([fleet.size for fleet in fleets])
        return np.array([fleet.weight @ own for fleet, own in zip(fleets, self.scope, strict=True)])


def whole_units(fleet: Fleet) -> Floats:
    """The number of parts of each row that a plan may renew apart."""
    return np.ones(len(fleet.rows)) if fleet.quantity is None else np.maximum(np.ceil(fleet.quantity), 1)


def by_year(amount: float | list[float] | None, year: int) -> float | None:
    """An amount in one year of work, counted from 0. The last of a list repeats."""
    return amount[min(year, len(amount) - 1)] if isinstance(amount, list) else amount


def _by_class(caps: Mapping[str, float], fleets: list[Fleet]) -> Floats:
    folded = {fold(name): cap for name, cap in caps.items()}
    return np.array([folded.get(fold(fleet.name), np.inf) for fleet in fleets])
