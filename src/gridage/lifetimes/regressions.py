"""Least-squares lines through failure rates, as in the Slovak study of ageing and SAIDI.

They are published beside the likelihood fit and never forecast from: they weigh a thin age like a full one,
and the logarithm drops every age with no failures.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gridage.schemas.arrays import Floats


class Regression(NamedTuple):
    """The scale is for the length that the rates are given per. NaN stands for what does not exist."""

    a: float
    b: float
    r_squared: float
    points: int
    shape: float
    scale: float


def least_squares(x: Floats, y: Floats, weights: Floats | None = None) -> tuple[float, float, float]:
    """Intercept, slope and R², or NaN with fewer than two different x."""
    if len(x) < 2 or x.min() == x.max():
        return math.nan, math.nan, math.nan
    shares = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
    across = x - shares @ x
    up = y - shares @ y
    slope = shares @ (across * up) / (shares @ across**2)
    spread = shares @ up**2
    explained = slope**2 * (shares @ across**2) / spread if spread else math.nan
    return float(shares @ y - slope * (shares @ x)), float(slope), float(explained)


def linear_regression(ages: Floats, rates: Floats) -> Regression:
    """λ = a + b·t: a constant part a, and a Weibull hazard with k = 2 and s = √(2/b)."""
    a, b, r_squared = least_squares(ages, rates)
    return Regression(a, b, r_squared, len(ages), *((2.0, math.sqrt(2 / b)) if b > 0 else (math.nan,) * 2))


def power_regression(ages: Floats, rates: Floats) -> Regression:
    """λ = a·t^b, fitted on logarithms: k = b + 1 and s = (k/a)^(1/k)."""
    used = rates > 0
    log_a, b, r_squared = least_squares(np.log(ages[used]), np.log(rates[used]))
    shape = b + 1 if b > -1 else math.nan
    with np.errstate(over="ignore"):
        a, scale = np.exp([log_a, (math.log(shape) - log_a) / shape]).tolist()
    return Regression(a, b, r_squared, int(used.sum()), shape, scale)
