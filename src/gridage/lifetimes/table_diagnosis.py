"""The diagnosis of a fit to a table of lifetimes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.lifetimes.diagnosis import Diagnosis, DiagnosisOptions, Estimator, diagnose, histogram
from gridage.lifetimes.distributions import CensoredIntervals, aic, fit_distributions
from gridage.lifetimes.empirical import RiskSet, risk_set_of, turnbull_shares
from gridage.lifetimes.model import Hazard
from gridage.lifetimes.table import Lifetimes
from gridage.schemas.arrays import Floats

_NODES = 2000


def diagnose_table(
    table: Lifetimes, risks: Floats, shape: float, scale: float, log_likelihood: float
) -> Diagnosis:
    """`risks` is each row's hazard over that at the covariates' means, for which `scale` holds.

    The other distributions keep those risks as they are.
    """
    hazard = Hazard(shape, scale)
    inside = table.in_interval
    weight = table.weights
    known = risk_set_of(
        table.age,
        weight * table.events * ~inside,
        np.concatenate([table.age, table.entries]),
        np.concatenate([weight * risks, -weight * risks]),
    )
    found = fit_distributions(known, shape, scale, _NODES, _intervals(table, risks))
    # Interpolation shifts every family alike, and the Weibull's own value is known exactly.
    shifted = {name: value - found["weibull"] + log_likelihood for name, value in found.items()}

    ends = np.unique(np.concatenate([[0.0], table.entries, table.age, table.ends]))
    options = _options(table, risks, ends)
    criteria = aic(shifted, len(table.covariates or ()))
    if not inside.any():
        return diagnose(known, hazard, options, criteria)

    # Turnbull's estimate shares the intervals' failures among cells. For the tests they go to the model's
    # mean within a cell, and for the histogram they are spread across it.
    exposed = (weight * risks)[inside]
    failures, leaving = (part[1:] for part in turnbull_shares(table, ends, weight[inside], exposed))
    cells = np.flatnonzero(failures > 1e-6 * weight.min())

    def with_failures_at(ages: Floats) -> RiskSet:
        """`ages` has a row for each cell, and a column for each equal part of its failures."""
        parts = ages.shape[1]
        return risk_set_of(
            np.append(known.failure_ages, ages),
            np.append(known.failures, np.repeat(failures[cells] / parts, parts)),
            np.concatenate([known.ages, ages.ravel(), table.age[inside]]),
            np.concatenate([known.leaving, np.repeat(leaving[cells] / parts, parts), -exposed]),
        )

    lower = ends[cells]
    upper = ends[cells + 1]
    spread = np.linspace(lower, upper, 2 * max(_NODES // len(cells), 1) + 1, axis=1)[:, 1::2]
    diagnosis = diagnose(
        with_failures_at(_mean_ages(hazard, lower, upper)[:, None]), hazard, options, criteria
    )
    return replace(diagnosis, bins=histogram(with_failures_at(spread), hazard, options))


def _options(table: Lifetimes, risks: Floats, ends: Floats) -> DiagnosisOptions:
    survivors = table.events == 0
    options = DiagnosisOptions(
        Estimator.UNITS_LEAVE, (table.age[survivors], (table.weights * risks)[survivors]), ends[1:]
    )
    if table.covariates or table.events.max() > 1 or table.weights.min() < 1:
        return options._replace(estimator=Estimator.RATES)
    complete = not (survivors.any() or table.in_interval.any() or table.entries.any())
    return options._replace(estimator=Estimator.MEDIAN_RANKS) if complete else options


def _intervals(table: Lifetimes, risks: Floats) -> CensoredIntervals | None:
    inside = table.in_interval
    if not inside.any():
        return None
    rows, position = np.unique(
        np.column_stack([table.age, table.ends, risks])[inside], axis=0, return_inverse=True
    )
    return CensoredIntervals(
        rows[:, 0], rows[:, 1], np.bincount(position, table.weights[inside]).astype(float), rows[:, 2]
    )


def _mean_ages(hazard: Hazard, lower: Floats, upper: Floats) -> Floats:
    """The age at which H takes its mean, for a failure between two ages."""
    start = hazard.cumulative(lower)
    width = hazard.cumulative(upper) - hazard.cumulative(lower)
    safe = np.clip(width, 1e-6, 700)
    ages = hazard.scale * (start + np.minimum(1 - safe / np.expm1(safe), width / 2)) ** (1 / hazard.shape)
    return np.where((lower < ages) & (ages <= upper), ages, upper)
