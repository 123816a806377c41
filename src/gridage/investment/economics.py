"""Discounting, and the age at which replacing an asset costs least."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridage.lifetimes.model import Hazard
from gridage.schemas.arrays import Floats

OLDEST = 300.0
STEPS = 60_000
#: An age that saves less than this share of the cost of running to failure is no answer.
LEAST_SAVING = 1e-4


def present_value(at_start: Floats, during: Floats, rate: float) -> float:
    """Yearly sums, discounted to the first year's start. Those spent during a year count at its middle."""
    factors = (1 + rate) ** -np.arange(len(at_start), dtype=float)
    return float(factors @ (at_start + during / np.sqrt(1 + rate)))


def economic_age(
    renewal_cost: float,
    repairs: Sequence[tuple[Hazard, float]],
    fatal: tuple[Hazard, float] | None = None,
    length: float = 1.0,
) -> tuple[float, float] | None:
    """The renewal age with the lowest long-run cost a year, and that cost; None if renewing never pays.

    Each hazard comes with the cost of one of its failures. A `fatal` failure also forces the renewal, and
    its survival is S. The cost a year is [c_p + c_f·(1 − S(a)) + Σ c·∫S·dH] / ∫S, over ages 0 to a: Barlow
    and Hunter's age replacement where there are no repairs, and their minimal repair where S = 1.
    Costs and hazards are a km or unit, and a fatal failure ends a section of `length`.
    """
    ages = np.linspace(0, OLDEST, STEPS + 1)
    survival = np.exp(-length * fatal[0].cumulative(ages)) if fatal else np.ones(len(ages))
    between = (survival[1:] + survival[:-1]) / 2
    cost = renewal_cost + (fatal[1] if fatal else 0.0) * (1 - survival[1:]) / length
    for hazard, repair_cost in repairs:
        cost += repair_cost * np.cumsum(between * np.diff(hazard.cumulative(ages)))
    yearly = cost / np.cumsum(between * np.diff(ages))
    best = int(yearly.argmin())
    if yearly[best] > yearly[-1] * (1 - LEAST_SAVING):
        return None
    return float(ages[best + 1]), float(yearly[best])
