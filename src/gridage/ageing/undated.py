"""How old the assets with no install date are, to judge by how often they fail.

They share one age, and the dated assets' Weibull curve. The age shows in how much more they fail than dated
assets, and in how fast their failures rise. Where the records have a step, only the first counts.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.hazards import fit_group
from gridage.ageing.network_likelihood import mean_hazards, sample_of
from gridage.ageing.steps import latest_step
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, STATES
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM

#: The places by state under which an experience must hold the dated assets and the undated ones.
DATED, UNDATED = 0, 1
#: Years, on the first day observed.
LEAST_AGE, GREATEST_AGE = 1.0, 100.0
#: Weak normal priors on the logarithms, for where few dated assets have failed.
USUAL_SHAPE, SHAPE_SPREAD, AGE_SPREAD = 2.5, 0.5, 1.0
#: Below this shape, a failure rate says next to nothing about age.
LEAST_AGEING = 1.25
#: The weight of the rise over the years where failures end lives. The oldest go first, which flattens it.
RISE_IF_REPLACED = 0.25


def undated_age(
    experience: ClassExposure, elapsed: Floats, guess: float, prior: float | None
) -> float | None:
    """The likeliest age on the first day observed, or None where the failures do not tell.

    `elapsed` is the time from that day to the middle of each year, `guess` the age before any failure is
    seen, and `prior` the class's prior_shape.
    """
    for group in AGEING_GROUPS:
        failures = experience.failures.get(group)
        if failures is not None and np.sum((failures.age > 0) | failures.on_feeder) >= MIN_FAILURES:
            shape = _shape_to_come(experience, group, prior if group == SYSTEM else None)
            step = latest_step(experience, {group: shape or USUAL_SHAPE})
            found, age = _likeliest(replace(experience, step=step), group, elapsed, guess, shape)
            return age if found >= LEAST_AGEING else None
    return None


def _shape_to_come(experience: ClassExposure, group: str, prior: float | None) -> float | None:
    """The shape that the model will have whatever the age, if there is one. The age must suit it."""
    if len(experience.candidates[group].failures) >= MIN_FAILURES:
        return None
    try:
        return fit_group(experience, group).alone.shape
    except NoMaximum:
        return prior


def _likeliest(
    experience: ClassExposure, group: str, elapsed: Floats, guess: float, given: float | None
) -> tuple[float, float]:
    """The shape, unless it is given, and the age. The likelihood is that of `Sample`."""
    from scipy.optimize import minimize  # Slow to import, and most registers never need it.

    sample, failures = sample_of(experience, group, trust_imputed=True), experience.failures[group]
    log_ages = np.log(failures.age[failures.dated] / sample.pivot).sum()
    yearly, middle = sample.yearly, elapsed.mean()
    dated, undated = sample.exposure[:, DATED], sample.exposure[:, UNDATED].sum(axis=1)
    near_dated, near_undated = (
        sample.candidates[DATED::STATES],
        sample.candidates[UNDATED::STATES].sum(axis=1),
    )

    rise = 0.0 if sample.year_effects else RISE_IF_REPLACED if experience.replaced else 1.0

    def misfit(logs: Floats) -> float:
        shape, age = np.exp(logs)
        curve = mean_hazards(shape, sample.pivot, dated.shape[1])[:, 0]
        own = ((age - middle + elapsed) / sample.pivot) ** (shape - 1)
        value = (shape - 1) * log_ages + sample.counts[:, UNDATED] @ np.log(own)
        value += np.log(near_dated @ curve + near_undated * own[sample.candidate_years]).sum()
        expected = dated @ curve + undated * own
        value -= (1 - rise) * xlogy(yearly, expected).sum() + rise * xlogy(yearly.sum(), expected.sum())
        return float(np.sum(((logs - centre) / (SHAPE_SPREAD, AGE_SPREAD)) ** 2) / 2 - value)

    # The search is on the age in mid-record, to which the rate answers most evenly.
    limits = np.log([(given or 0.2, given or 12.0), (LEAST_AGE + middle, GREATEST_AGE + middle)])
    centre = np.clip(np.log([USUAL_SHAPE, guess + middle]), *limits.T)
    best = minimize(misfit, centre, method="L-BFGS-B", bounds=limits).x
    return math.exp(best[0]), math.exp(best[1]) - middle
