"""The age at which replacing an asset costs least."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridage.investment.economics import Economics
from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import ratio
from gridage.schemas.metrics import MINUTES
from gridage.schemas.tables.investment import ECONOMIC_AGES
from gridage.schemas.text import class_section
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM

OLDEST = 300.0
STEPS = 60_000
#: An age that saves less than this share of the cost of running to failure is no answer.
LEAST_SAVING = 1e-4


def economic_age(
    renewal_cost: float,
    repairs: Sequence[tuple[Hazard, float]],
    fatal: tuple[Hazard, float] | None = None,
    length: float = 1.0,
    discount_rate: float = 0.0,
) -> tuple[float, float] | None:
    """The renewal age with the lowest long-run cost a year, and that cost; None if renewing never pays.

    Each hazard comes with the cost of one of its failures. A `fatal` failure also forces the renewal, and
    its survival is S. With D(t) = (1 + discount rate)^−t, the equivalent cost a year of renewing at age a is

        [c_p · S(a) · D(a) + (c_p + c_f) · ∫ D·dF + Σ c · ∫ S·D·dH] / ∫ S·D,   over ages 0 to a.

    That is Barlow and Hunter's age replacement where there are no repairs, and their minimal repair where
    S = 1. Costs and hazards are a km or unit, and a fatal failure ends a section of `length`.
    """
    ages = np.linspace(0, OLDEST, STEPS + 1)
    survival = np.exp(-length * fatal[0].cumulative(ages)) if fatal else np.ones(len(ages))
    discount = (1 + discount_rate) ** -ages
    mid_discount = np.sqrt(discount[1:] * discount[:-1])
    there = (survival[1:] + survival[:-1]) / 2 * mid_discount
    cost = renewal_cost * (survival * discount)[1:]
    if fatal:
        cost += (renewal_cost + fatal[1] / length) * np.cumsum(-np.diff(survival) * mid_discount)
    for hazard, repair_cost in repairs:
        cost += repair_cost * np.cumsum(there * np.diff(hazard.cumulative(ages)))
    yearly = cost / np.cumsum(there * np.diff(ages))
    best = int(yearly.argmin())
    # Discounting shrinks any saving at a great age, so the saving is judged as of that age.
    if yearly[-1] - yearly[best] <= yearly[-1] * max(LEAST_SAVING * discount[best], 1e-12):
        return None
    return float(ages[best + 1]), float(yearly[best])


def economic_ages(economics: Economics) -> pd.DataFrame:
    """The table `economic_ages`."""
    rows = [
        {"asset_class": fleet.name, "on_failure": "replace" if fleet.replaced else "repair"}
        | _of_class(economics, index)
        for index, fleet in enumerate(economics.basis.fleets)
        if fleet.size
    ]
    return pd.DataFrame(rows).reindex(columns=ECONOMIC_AGES.arrow_schema.names)


def _of_class(economics: Economics, index: int) -> dict[str, object]:
    """By age alone, for an asset of the class's mean prices and customers."""
    fleet = economics.basis.fleets[index]
    prices = economics.prices[index]
    hazards = {group: fleet.model.by_age[group] for group in AGEING_GROUPS if group in fleet.model.by_age}
    if not fleet.model.hazards:
        return {"note": "It has no failure on record, and no stated curve."}
    if not any(hazard.shape > 1 for hazard in hazards.values()):
        return {"note": "Its failures do not rise with age."}
    if not prices.complete[0] or not economics.values_failures(index):
        return {"note": f"It needs renewal_cost and failure_cost under {class_section(fleet.name)}."}
    relative = fleet.mean_prices
    minutes = fleet.sizes[MINUTES] * fleet.exposure[MINUTES].sum() / fleet.size
    losses = np.nan_to_num(prices.failure) * relative[1] + prices.other + economics.minute_value * minutes
    # A section that is replaced whole is judged at the class's mean length.
    count = len(fleet.weight) if fleet.quantity is None else fleet.quantity.sum()
    priced = {group: (hazard, losses[AGEING_GROUPS.index(group)]) for group, hazard in hazards.items()}
    fatal = priced.pop(SYSTEM, None) if fleet.replaced else None
    row: dict[str, object] = {}
    for rate, names in (
        (0.0, ("economic_age", "yearly_cost", "share_older")),
        (economics.discount_rate, ("discounted_age", None, "share_past_discounted_age")),
    ):
        best = economic_age(prices.renewal * relative[0], [*priced.values()], fatal, fleet.size / count, rate)
        if best is None:
            note = f"At these costs, renewing before failure does not pay at any age up to {OLDEST:g}"
            return row | {"note": note + (", once they are discounted." if rate else ".")}
        older = float(ratio(fleet.weight[fleet.age > best[0]].sum(), fleet.size))
        row |= {name: value for name, value in zip(names, (*best, older), strict=True) if name}
    return row
