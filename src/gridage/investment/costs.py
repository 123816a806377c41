"""What a future costs, and each class's economic replacement age."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.fleet import Fleet
from gridage.forecast.measures import MINUTES
from gridage.forecast.projection import Projection
from gridage.investment.economics import OLDEST, economic_age, present_value
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.config import Config
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM

COSTS = ("renewal_cost", "forced_replacement_cost", "failure_cost")


def class_costs(
    network: ForecastBasis, future: Projection, config: Config, refurbish: bool = False
) -> Floats:
    """COSTS as [cost, year, class]. What has no price is NaN, unless there is none of it."""
    costs = np.zeros((len(COSTS), len(network.years), len(network.fleets)))
    for place, (stock, own) in enumerate(zip(network.fleets, future.classes, strict=True)):
        settings = config.asset_class(stock.name)
        work = settings.refurbishment_cost if refurbish else settings.renewal_cost
        prices = np.array([work, settings.renewal_cost, settings.failure_cost], dtype=float)
        amounts = np.array([own.renewed, own.replaced, own.failures])
        costs[:, :, place] = np.where(amounts > 0, amounts * prices[:, None], 0)
    return costs


def total_cost(costs: Floats, axis: int = -1) -> Floats:
    """The sum of what has a price, and NaN where only things without one would make it more than 0."""
    known = np.nansum(costs, axis=axis)
    unknown = np.isnan(costs).any(axis=axis) | (costs.shape[axis] == 0)
    return np.where(unknown & (known == 0), np.nan, known)


def present_cost(
    network: ForecastBasis, future: Projection, config: Config, refurbish: bool = False
) -> float:
    """NaN if planned work has no price, or if nothing else has: such a sum would mislead."""
    planned, *failing = class_costs(network, future, config, refurbish)
    during = np.column_stack(failing)
    value = config.forecast.value_per_customer_minute
    if value is not None and network.past.measured[MINUTES]:
        during = np.column_stack([during, value * future.expected[:, MINUTES].sum(axis=1)])
    return present_value(planned.sum(axis=1), total_cost(during), config.forecast.discount_rate)


def economic_ages(network: ForecastBasis, config: Config) -> pd.DataFrame:
    rows = [
        {"asset_class": stock.name, "on_failure": "replace" if stock.replaced else "repair"}
        | dict.fromkeys(("economic_age", "yearly_cost", "share_older"), math.nan)
        | {"note": None}
        | _economic_age(stock, config)
        for stock in network.fleets
        if stock.size
    ]
    return pd.DataFrame(rows)


def _economic_age(stock: Fleet, config: Config) -> dict[str, object]:
    settings, value = config.asset_class(stock.name), config.forecast.value_per_customer_minute or 0.0
    hazards = {group: stock.model.by_age[group] for group in AGEING_GROUPS if group in stock.model.by_age}
    if not any(hazard.shape > 1 for hazard in hazards.values()):
        return {"note": "Its failures do not rise with age."}
    if settings.renewal_cost is None or (settings.failure_cost is None and not value):
        return {"note": f"It needs renewal_cost and failure_cost under [classes.{stock.name}]."}
    minutes = stock.sizes[MINUTES] * stock.load[MINUTES].sum() / stock.size
    # A section that is replaced whole is judged at the class's mean length.
    length = stock.size / len(stock.weight) if stock.replaced else 1.0
    priced = {
        group: (hazard, (settings.failure_cost or 0.0) + value * minutes[AGEING_GROUPS.index(group)])
        for group, hazard in hazards.items()
    }
    fatal = priced.pop(SYSTEM, None) if stock.replaced else None
    best = economic_age(settings.renewal_cost, list(priced.values()), fatal, length)
    if best is None:
        return {"note": f"At these costs, renewing before failure does not pay at any age up to {OLDEST:g}."}
    older = ratio(stock.weight[stock.age > best[0]].sum(), stock.size)
    return {"economic_age": best[0], "yearly_cost": best[1], "share_older": float(older)}
