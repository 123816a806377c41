"""Other lifetime distributions on the same data, for comparing by AIC."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammainccinv, gammaln, log_ndtr, ndtri_exp

from gridage.lifetimes.empirical import RiskSet
from gridage.lifetimes.newton import by_differences, maximise
from gridage.schemas.arrays import Floats

#: Parameters (each a column of trial values) and log ages → H and log(t · h).
Family = Callable[[Floats, Floats], tuple[Floats, Floats]]


class CensoredIntervals(NamedTuple):
    """Failures known to lie in (lower, upper], with each row's hazard relative to the typical one."""

    lower: Floats
    upper: Floats
    weight: Floats
    risk: Floats


def _weibull(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    level, log_shape = parameters
    log_cumulative = level + np.exp(log_shape) * x
    return np.exp(log_cumulative), log_cumulative + log_shape


def _exponential(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    return np.exp(parameters[0] + x), parameters[0] + x


def _lognormal(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    centre, log_slope = parameters
    z = centre + np.exp(log_slope) * x
    cumulative = -log_ndtr(-z)
    return cumulative, log_slope - (z**2 + math.log(2 * math.pi)) / 2 + cumulative


def _gamma(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    level, log_shape = parameters
    shape = np.exp(log_shape)
    log_z = level + log_shape + x
    cumulative = -np.log(gammaincc(shape, np.exp(log_z)))
    return cumulative, shape * log_z - np.exp(log_z) - gammaln(shape) + cumulative


def _exponentiated_weibull(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    """F = (1 − exp(−u))^α, with u = (t/s)^k and α between 0.01 and 100.

    s and k are set so that the curve touches a Weibull's at x = 0. That keeps α from dragging them along.
    """
    level, log_slope, bend = parameters
    log_power = math.log(100) * np.tanh(bend)
    power = np.exp(log_power)
    log_failed = _log_failed(np.exp(level))
    base = log_failed / power
    log_u = np.where(base < -30, base, np.log(-_log_failed(-base)))
    log_shape = log_slope + level - np.exp(level) - log_power - log_failed + base + np.exp(log_u) - log_u
    log_u = log_u + np.exp(log_shape) * x
    base = np.where(log_u < -30, log_u, _log_failed(np.exp(log_u)))
    cumulative = -_log_failed(-power * base)
    return cumulative, log_power + (power - 1) * base + log_shape + log_u - np.exp(log_u) + cumulative


def _log_failed(cumulative: Floats) -> Floats:
    """log(1 − exp(−H)), exact at both ends."""
    return np.where(cumulative < 1, np.log(-np.expm1(-cumulative)), np.log1p(-np.exp(-cumulative)))


FAMILIES: dict[str, tuple[Family, int]] = {
    "weibull": (_weibull, 2),
    "exponential": (_exponential, 1),
    "lognormal": (_lognormal, 2),
    "gamma": (_gamma, 2),
    "exponentiated_weibull": (_exponentiated_weibull, 3),
}


def fit_distributions(
    risk_set: RiskSet, shape: float, scale: float, nodes: int, intervals: CensoredIntervals | None = None
) -> dict[str, float]:
    """Each family's greatest log-likelihood, starting from the Weibull fit. NaN where it cannot be found.

    More than `nodes` ages are interpolated onto that many. Where a family only approaches its best, as the
    exponentiated Weibull often does, the search ends when a step gains under 0.0001.
    """
    seen = [
        (risk_set.failure_ages, risk_set.failures),
        *([(intervals.upper, intervals.weight)] if intervals else []),
    ]
    ages, weights = (np.concatenate(column) for column in zip(*seen, strict=True))
    centre = float(weights @ np.log(ages) / weights.sum())
    log_likelihood = _likelihood(risk_set, intervals, centre, nodes)
    found = {}
    with np.errstate(all="ignore"):
        starts = _starts(shape, shape * (centre - math.log(scale)))
        for name, (family, count) in FAMILIES.items():
            objective = by_differences(partial(log_likelihood, family), count)
            value = maximise(objective, starts[name], tolerance=1e-4, enough_gain=1e-4, steps=60).value
            found[name] = value if math.isfinite(value) else math.nan
    return found


def _starts(shape: float, level: float) -> dict[str, Floats]:
    """Curves that meet the Weibull's at the typical age of failure, where its log H is `level`."""
    cumulative = min(np.exp(level), 100.0)
    z = -ndtri_exp(-cumulative)
    slope = shape * cumulative * np.exp(z**2 / 2 - cumulative) * math.sqrt(2 * math.pi)
    power = shape ** (1 + min(cumulative, 1.0))
    return {
        "weibull": np.array([level, math.log(shape)]),
        "exponential": np.array([level]),
        "lognormal": np.array([z, np.log(slope)]),
        "gamma": np.log([gammainccinv(power, np.exp(-cumulative)) / power, power]),
        "exponentiated_weibull": np.array([level, math.log(shape), 0.0]),
    }


def _likelihood(
    risk_set: RiskSet, intervals: CensoredIntervals | None, centre: float, nodes: int
) -> Callable[[Family, Floats], Floats]:
    failed_at, failures = _on_nodes(np.log(risk_set.failure_ages) - centre, risk_set.failures, nodes)
    left_at, leaving = _on_nodes(np.log(risk_set.ages) - centre, risk_set.leaving, nodes)
    jacobian = risk_set.failures @ np.log(risk_set.failure_ages)

    def log_likelihood(family: Family, points: Floats) -> Floats:
        trials = points.T[:, :, None]
        value = family(trials, failed_at)[1] @ failures - family(trials, left_at)[0] @ leaving - jacobian
        if intervals:
            low, high = (family(trials, np.log(ages) - centre)[0] for ages in intervals[:2])
            value += _log_failed((high - low) * intervals.risk) @ intervals.weight
        return value

    return log_likelihood


def _on_nodes(x: Floats, weights: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Even nodes, with weights that give the same sum for any function that is locally a parabola."""
    if len(x) <= nodes:
        return x, weights
    position = (x - x[0]) / (x[-1] - x[0]) * (nodes - 1)
    middle = np.clip(np.rint(position).astype(int), 1, nodes - 2)
    u = position - middle
    shares = {-1: u * (u - 1) / 2, 0: 1 - u**2, 1: u * (u + 1) / 2}
    sums = [np.bincount(middle + side, weights * share, nodes) for side, share in shares.items()]
    return np.linspace(x[0], x[-1], nodes), np.sum(sums, axis=0)


def aic(log_likelihoods: dict[str, float], covariates: int = 0) -> dict[str, float]:
    """2 · parameters − 2 · log L."""
    return {name: 2 * (FAMILIES[name][1] + covariates - value) for name, value in log_likelihoods.items()}
