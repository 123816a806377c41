"""The diagnosis of a fit to a table of lifetimes."""

from __future__ import annotations

import numpy as np

from gridage.lifetimes.diagnosis import Diagnosis, Setting, diagnose
from gridage.lifetimes.empirical import turnbull_shares
from gridage.lifetimes.model import Floats, Hazard
from gridage.lifetimes.rivals import Intervals, aic, rival_likelihoods
from gridage.lifetimes.table import Lifetimes
from gridage.lifetimes.tally import Tally, tally_of

_NODES = 2000


def diagnose_table(
    table: Lifetimes, risks: Floats, shape: float, scale: float, log_likelihood: float
) -> Diagnosis:
    """`risks` is each row's hazard over that at the covariates' means, for which `scale` holds.

    Rival distributions keep those risks as they are.
    """
    hazard, inside, weight = Hazard(shape, scale), table.in_interval, table.weights
    known = tally_of(
        table.age,
        weight * table.events * ~inside,
        np.concatenate([table.age, table.entries]),
        np.concatenate([weight * risks, -weight * risks]),
    )
    found = rival_likelihoods(known, shape, scale, _NODES, _intervals(table, risks))
    # Interpolation shifts every family alike, and the Weibull's own value is known exactly.
    shifted = {name: value - found["weibull"] + log_likelihood for name, value in found.items()}

    ends = np.unique(np.concatenate([[0.0], table.entries, table.age, table.ends]))
    tally = _with_intervals_placed(known, table, risks, hazard, ends) if inside.any() else known
    survivors = table.events == 0
    setting = Setting("units", (table.age[survivors], (weight * risks)[survivors]), ends[1:])
    if table.covariates or table.events.max() > 1 or weight.min() < 1:
        setting = setting._replace(estimator="rates")
    elif not (survivors.any() or inside.any() or table.entries.any()):
        setting = setting._replace(estimator="ranks")
    return diagnose(tally, hazard, setting, aic(shifted, len(table.covariates or ())))


def _intervals(table: Lifetimes, risks: Floats) -> Intervals | None:
    inside = table.in_interval
    if not inside.any():
        return None
    rows, place = np.unique(
        np.column_stack([table.age, table.ends, risks])[inside], axis=0, return_inverse=True
    )
    return Intervals(rows[:, 0], rows[:, 1], np.bincount(place, table.weights[inside]), rows[:, 2])


def _with_intervals_placed(
    known: Tally, table: Lifetimes, risks: Floats, hazard: Hazard, ends: Floats
) -> Tally:
    """Turnbull's estimate shares the failures among cells. Within a cell they go to the model's mean."""
    inside = table.in_interval
    weight, exposed = table.weights[inside], (table.weights * risks)[inside]
    failures, leaving = (shares[1:] for shares in turnbull_shares(table, ends, weight, exposed))
    cumulative = hazard.cumulative(ends)
    width = np.clip(np.diff(cumulative), 1e-6, 700)
    within = np.minimum(1 - width / np.expm1(width), np.diff(cumulative) / 2)
    ages = np.clip(hazard.scale * (cumulative[:-1] + within) ** (1 / hazard.shape), ends[:-1], ends[1:])
    ages = np.where(ages > ends[:-1], ages, ends[1:])
    return tally_of(
        np.concatenate([known.failure_ages, ages]),
        np.concatenate([known.failures, np.where(failures > 1e-6 * weight.min(), failures, 0)]),
        np.concatenate([known.ages, ages, table.age[inside]]),
        np.concatenate([known.leaving, leaving, -exposed]),
    )
