"""What a scenario costs within the forecast."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from gridage.forecast.projection import ClassProjection
from gridage.investment.economics import Economics
from gridage.investment.programme import Programme
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import Floats


class Cost(StrEnum):
    """The kinds of cost, by their published names."""

    RENEWAL = "renewal_cost"
    MEASURES = "measure_cost"
    FORCED = "forced_replacement_cost"
    FAILURES = "failure_cost"
    OTHER = "other_cost"


def failure_costs(economics: Economics, classes: Sequence[ClassProjection], years: int) -> dict[Cost, Floats]:
    """The costs that failures bring, as [year, class] at today's prices.

    What has no price is NaN, unless there is none of it.
    """
    costs = {kind: np.zeros((years, len(classes))) for kind in (Cost.FORCED, Cost.FAILURES, Cost.OTHER)}
    for index, (own, prices) in enumerate(zip(classes, economics.prices, strict=True)):
        costs[Cost.FORCED][:, index] = _priced(own.replaced, prices.renewal)
        costs[Cost.FAILURES][:, index] = _priced(own.counts[:, 1].sum(axis=1), prices.failure)
        costs[Cost.OTHER][:, index] = own.failures * prices.other
    return costs


def measure_costs(programme: Programme, count: int | None = None) -> Floats:
    """The cost of the devices and the first `count` measures, by default all, by year of the appraisal."""
    costs = programme.devices.costs() if programme.devices else np.zeros(programme.economics.years)
    for measure, _, _, years in programme.measures.scopes[:count] if programme.measures else ():
        costs[years[:1]] += measure.cost
        costs[years] += measure.yearly_cost
    return costs


def real_costs(result: ScenarioResult) -> dict[Cost, Floats]:
    """Each cost as [forecast year, class], at today's prices. One more class holds what belongs to none."""
    economics = result.programme.economics
    classes = result.projected.classes
    years = len(economics.basis.years)
    renewal, measures = np.zeros((2, years, len(classes) + 1))
    for index, own in enumerate(classes):
        renewal[:, index] = _priced(own.unnamed, economics.prices[index].renewal)
    for work in result.work:
        renewal[work.year, work.fleet] += _priced(work.needed, work.cost).sum()
    renewal[:, -1] = result.setup_costs
    measures[:, -1] = measure_costs(result.programme)[:years]
    failing = failure_costs(economics, classes, years)
    return {Cost.RENEWAL: renewal, Cost.MEASURES: measures} | {
        kind: np.pad(cost, ((0, 0), (0, 1))) for kind, cost in failing.items()
    }


def yearly_costs(result: ScenarioResult) -> dict[Cost, Floats]:
    """`real_costs` in the money of each year."""
    level = result.programme.economics.price_level
    return {kind: cost * level[: len(cost), None] for kind, cost in real_costs(result).items()}


def total_cost(costs: Floats, axis: int | None = -1) -> Floats:
    """The sum of what has a price, and NaN where only things without one would make it more than 0."""
    known = np.nansum(costs, axis=axis)
    return np.where(np.isnan(costs).any(axis=axis) & (known == 0), np.nan, known)


def _priced(amounts: Floats, price: Floats | float) -> Floats:
    return np.where(amounts > 0, amounts * price, 0.0)
