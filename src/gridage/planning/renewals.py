"""Renewals of a fleet in which each unit is replaced when its life ends (Fazekas 2011, section 6).

Times are in years. An installation schedule has the units put in at the start of each year, and results
have the renewals during each year.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from gridage.schemas.arrays import Floats

#: The shape taken where only a mean life is known: two lives in three then end within 32 % of the mean.
USUAL_SHAPE = 3.5

MOST_STEPS = 2**19
UNITS_AT_ONCE = 1_000_000


class Life(NamedTuple):
    """F(t) = (1 − e^(−(t/s)^k))^α. An exponent α of 1 is the Weibull, and with k = 1 too the exponential."""

    shape: float
    scale: float
    exponent: float = 1.0

    @classmethod
    def with_mean(cls, mean: float, shape: float, exponent: float = 1.0) -> Life:
        """The life with this mean. For a plain Weibull, scale = mean / Γ(1 + 1/shape)."""
        return cls(shape, mean / cls(shape, 1.0, exponent).mean, exponent)

    @property
    def mean(self) -> float:
        """s·Γ(1 + 1/k) for the Weibull. Otherwise the integral of the survival, over log (t/s)^k."""
        if self.exponent == 1:
            return self.scale * math.gamma(1 + 1 / self.shape)
        step = 0.02
        ages = self.scale * np.exp(np.arange(-40 * max(self.shape, 1), 6, step) / self.shape)
        return float(self.survival(ages) @ ages) * step / self.shape

    def survival(self, age: ArrayLike) -> Any:
        """The chance of outlasting an age: 1 − (1 − e^(−(age/scale)^shape))^exponent."""
        with np.errstate(over="ignore", divide="ignore"):
            power = (np.asarray(age) / self.scale) ** self.shape
            log_weibull = np.where(power < 1, np.log(-np.expm1(-power)), np.log1p(-np.exp(-power)))
        return -np.expm1(self.exponent * log_weibull)

    def quantile(self, share: ArrayLike) -> Any:
        """The age by which this share of the lives has ended."""
        return self.scale * (-np.log1p(-(np.asarray(share) ** (1 / self.exponent)))) ** (1 / self.shape)


def renewal_function(life: Life, years: int, points_a_year: int = 1) -> Floats:
    """M(t), the renewals expected of one new unit by t = 0, 1/points_a_year, … years.

    The life is put on a fine lattice in a way that keeps its mean. The sum of all its self-convolutions
    is then 1/(1 − P) in the Fourier domain, damped so that late renewals do not wrap round.
    """
    spread = float(np.diff(life.quantile([0.1, 0.6]))[0])
    wanted = max(200 / max(spread, 1e-6), 32)
    fine = math.ceil(min(wanted, MOST_STEPS / years) / points_a_year)
    steps = years * points_a_year * fine

    nodes, node_weights = np.polynomial.legendre.leggauss(3)
    ages = (np.arange(steps + 1)[:, None] + (nodes + 1) / 2) / (points_a_year * fine)
    mass = -np.diff(life.survival(ages) @ node_weights / 2, prepend=1.0)

    size = 1 << (3 * steps).bit_length()
    damping = np.exp(-24 * np.arange(steps + 1) / size)
    spectrum = np.fft.rfft(mass * damping, size)
    renewals = np.fft.irfft(spectrum / (1 - spectrum), size)[: steps + 1] / damping
    total = np.cumsum(renewals) - renewals / 2  # Half of a lattice point's renewals come before it.
    total[0] = 0
    return np.maximum.accumulate(total[::fine])


def expected_renewals(life: Life, installed: Floats) -> Floats:
    """The renewal density convolved with the installation schedule."""
    years = len(installed)
    return np.convolve(installed, np.diff(renewal_function(life, years)))[:years]


def simulated_renewals(life: Life, installed: Floats, runs: int, rng: Generator) -> Floats:
    """A row for each Monte Carlo run. Fractions of a unit are rounded at random, without bias."""
    years = len(installed)
    so_far = np.floor(np.append(0, np.cumsum(installed)) + rng.random((runs, 1)))
    cohorts = np.diff(so_far).astype(np.int64)
    renewals = np.zeros(runs * years)
    batch = max(int(UNITS_AT_ONCE / max(installed.sum(), 1)), 1)
    for first in range(0, runs, batch):
        units = cohorts[first : first + batch].ravel()
        run, year = np.divmod(np.repeat(first * years + np.arange(len(units)), units), years)
        time = year.astype(float)
        while len(time):
            time += life.quantile(rng.random(len(time)))
            run = run[time < years]
            time = time[time < years]
            np.add.at(renewals, run * years + time.astype(np.int64), 1.0)
    return renewals.reshape(runs, years)


def replacement_wave(shape: float, scale: float, ages: Floats, weights: Floats, years: int) -> Floats:
    """Expected renewals in each coming year, of assets with Weibull lives that have lasted to these ages.

    The first renewal follows S(age + t)/S(age), month by month. Each replacement then follows M(t).
    """
    months = 12 * years
    cohort = (12 * ages).astype(np.int64)
    amount = np.bincount(cohort, weights)
    summed_age = np.bincount(cohort, weights * ages)
    amount, age = amount[amount > 0], summed_age[amount > 0] / amount[amount > 0]
    with np.errstate(over="ignore"):
        hazard = ((age[:, None] + np.arange(months + 1) / 12) / scale) ** shape
    further = hazard - np.minimum(hazard[:, :1], 1e300)
    further[:, 0] = 0
    first = -np.diff(amount @ np.exp(-further))
    from_mid_month = 1 + renewal_function(Life(shape, scale), years, 24)[1::2]
    by_month_end = np.convolve(first, from_mid_month)[:months]
    return np.maximum(np.diff(by_month_end[11::12], prepend=0), 0)
