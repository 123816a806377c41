"""The quick Weibull fit, for exact and censored ages with late entry and weights.

For a shape k the scale has a closed form, s^k = M(k) / d, with M(k) = Σ w (exit^k − entry^k) and d failures.
What is left is concave in k, and its slope is

    d · [mean log age at failure + 1/k − (log M)'(k)]

Ages are divided by the oldest, so no power overflows. A long table is read once: its sums are expanded as a
Taylor series about the shape of a subsample, and the search runs on the series.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.table import Lifetimes
from gridage.schemas.arrays import Floats

NO_FAILURES = "nothing failed, so the scale grows without limit"
SHAPE_GROWS = "every failure is at the oldest age observed, so the shape grows without limit"
SHAPE_VANISHES = "it keeps rising as the shape falls to 0: the units entered late, and failed soon or never"
LEAST_SHAPE = 1e-4

_CHUNK = 8192  # Rows whose working arrays stay in the processor's cache.
_ORDER = 8
_SUBSAMPLE = 6000

#: k → M(k) and its first three derivatives.
Sums = Callable[[float], list[float]]


class Solution(NamedTuple):
    """H(t) = exp(level) · (t / oldest)^shape. The variances and covariance are those of shape and level."""

    shape: float
    level: float
    oldest: float
    shape_variance: float
    covariance: float
    level_variance: float
    log_likelihood: float
    failures: float


def solve(table: Lifetimes) -> Solution:
    """The maximum of the likelihood, for a table with no intervals or covariates. May raise NoMaximum."""
    if not np.count_nonzero(table.events):
        raise NoMaximum(NO_FAILURES)
    oldest = float(table.age.max())
    if len(table.age) <= 2 * _CHUNK:
        logs, weights, failures, log_sum = _signed_logs(table, oldest)
        sums = _direct_sums(logs, weights)
        start = 2.0
    else:
        series = _Series(table, oldest, start := _subsample_shape(table))
        sums = series
        failures = series.failures
        log_sum = series.log_sum
    if log_sum == 0:
        raise NoMaximum(SHAPE_GROWS)
    shape, log_total, mean, information = _root(sums, log_sum / failures, start)
    level = math.log(failures) - log_total
    variance = 1 / (failures * information)
    log_likelihood = failures * (math.log(shape) - math.log(oldest) + level - 1) + (shape - 1) * log_sum
    level_variance = 1 / failures + mean * mean * variance
    return Solution(
        shape, level, oldest, variance, -mean * variance, level_variance, log_likelihood, failures
    )


def _signed_logs(table: Lifetimes, oldest: float) -> tuple[Floats, Floats, float, float]:
    """Log ages of exits and late entries, their signed weights, the failures and their summed log age."""
    age, events, entry, weight = table[:4]
    late = () if entry is None else (entry > 0).nonzero()[0]
    logs = np.concatenate((age, entry.take(late))) if entry is not None else age.copy()
    logs /= oldest
    np.log(logs, out=logs)
    weights = np.empty(len(logs))
    weights[: len(age)], weights[len(age) :] = (1.0, -1.0) if weight is None else (weight, -weight.take(late))
    counts = events * weights[: len(age)]
    return logs, weights, float(counts.sum()), float(counts.dot(logs[: len(age)]))


def _direct_sums(logs: Floats, weights: Floats) -> Sums:
    powers = np.empty((4, len(logs)))
    powers[0] = weights
    for order in (1, 2, 3):
        np.multiply(powers[order - 1], logs, out=powers[order])
    return lambda shape: powers.dot(np.exp(logs * shape)).tolist()


def _subsample_shape(table: Lifetimes) -> float:
    try:
        return solve(table.take(slice(None, None, len(table.age) // _SUBSAMPLE | 1))).shape
    except NoMaximum:
        return 2.0


class _Series:
    """M(k) from its derivatives at a centre. The table is read again only where the series falls short."""

    def __init__(self, table: Lifetimes, oldest: float, centre: float) -> None:
        self.table = table
        self.oldest = oldest
        self._expand(centre)

    def _expand(self, centre: float) -> None:
        derivatives = np.zeros(_ORDER + 1)
        self.failures = 0.0
        self.log_sum = 0.0
        for first in range(0, len(self.table.age), _CHUNK):
            chunk = self.table.take(slice(first, first + _CHUNK))
            logs, terms, failures, log_sum = _signed_logs(chunk, self.oldest)
            self.failures = self.failures + failures
            self.log_sum = self.log_sum + log_sum
            terms *= np.exp(logs * centre)
            derivatives[0] += terms.sum()
            squares = logs * logs
            for order in range(1, _ORDER, 2):
                derivatives[order] += terms.dot(logs)
                derivatives[order + 1] += terms.dot(squares)
                if order + 2 < _ORDER:
                    terms *= squares
        self.centre = centre
        self.derivatives = derivatives.tolist()

    def __call__(self, shape: float) -> list[float]:
        step = shape - self.centre
        known = self.derivatives
        factors = [step**order / math.factorial(order) for order in range(_ORDER + 1)]
        # The last terms kept in M' bound those left out, which the 1/k in the slope puts to scale.
        tail = abs(known[-1] * factors[-2]) + abs(known[-2] * factors[-3] * step / shape)
        if abs(step) > 0.2 * self.centre or tail * shape > 1e-9 * known[0]:
            self._expand(shape)
            return self.derivatives[:4]
        return [sum(d * f for d, f in zip(known[order:], factors, strict=False)) for order in range(4)]


def _root(sums: Sums, mean_at_failure: float, shape: float) -> tuple[float, float, float, float]:
    """Halley's method inside a bracket. Gives k, log M, (log M)' and the information per failure."""
    low = 0.0
    high = math.inf
    for _ in range(200):
        total, first, second, third = sums(shape)
        if not total > 0:
            break
        mean = first / total
        inverse = 1 / shape
        variance = second / total - mean * mean
        skew = third / total - mean * (3 * variance + mean * mean)
        slope = mean_at_failure + inverse - mean
        information = variance + inverse * inverse
        bend = skew - 2 * inverse**3
        step = math.nan
        if information > 0:
            step = slope / information
            step /= min(max(1 + step * bend / (2 * information), 0.25), 4.0)
            if abs(step) < 1e-4 * shape:
                log_total = math.log(total) + step * (mean + step * variance / 2)
                return shape + step, log_total, mean + step * variance, information + step * bend
        low, high = (shape, high) if slope > 0 else (low, shape)
        if high < LEAST_SHAPE:
            raise NoMaximum(SHAPE_VANISHES)
        if max(low, shape / 8) < shape + step < min(high, shape * 16):
            shape += step
        else:
            shape = (
                min(shape * 16, math.sqrt(shape * high))
                if slope > 0
                else max(shape / 8, math.sqrt(low * shape))
            )
    raise NoMaximum("the times at risk are too short, beside the ages, to be told from rounding error")
