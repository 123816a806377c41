"""What condition adds: rates and hazard ratios by state, and how they compare with age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value, p_value
from gridage.ageing.hazards import CONSTANT, Estimate, Shape, estimate
from gridage.ageing.network_likelihood import NetworkLikelihood
from gridage.lifetimes.model import STATES, Columns


class Comparison(NamedTuple):
    """Log-likelihoods of three models on the same failures, and the test of condition once age is in."""

    age_alone: float
    condition_alone: float
    both: float
    condition_parameters: int
    p_value: float


def state_effects(experience: ClassExposure, group: str, joint: Estimate | None) -> Columns:
    """By state. A failure with no asset id has no state, so rates are scaled up to the group's total."""
    failures, exposure = experience.failures[group], experience.exposure.sum(axis=(0, 3))
    named = failures.age > 0
    total, counts = experience.yearly(group), np.bincount(failures.state[named], minlength=STATES)
    shares = np.where(total > 0, experience.yearly(group, named) / np.maximum(total, 1), named.mean())
    seen = shares @ exposure
    ratios, margin = np.ones(STATES), np.full(STATES, np.nan)
    if joint is not None:
        ratios = np.exp(joint.parameters[1:])
        margin = np.multiply(joint.errors, critical_value(joint.ratio, np.count_nonzero(total)))[1:]
    return {
        "failures": counts.astype(float),
        "exposure": exposure.sum(axis=0),
        "rate": counts / np.where(seen > 0, seen, np.nan),
        "hazard_ratio": ratios,
        "hazard_ratio_low": ratios * np.exp(-np.minimum(margin, 100)),
        "hazard_ratio_high": ratios * np.exp(np.minimum(margin, 100)),
    }


def compare_with_age(likelihood: NetworkLikelihood, alone: Estimate, joint: Estimate) -> Comparison:
    age_alone = estimate(likelihood.by_age_alone(), Shape(alone.shape, 0.0)).log_likelihood
    seen = likelihood.exposure.any(axis=(0, 2))
    freedom, free = int(seen.sum()) - 1, seen & (np.arange(STATES) != 1)
    ratio = float(joint.ratio[1:][free].mean()) if free.any() else 0.0
    gain, years = 2 * (joint.log_likelihood - age_alone), int(np.count_nonzero(likelihood.yearly))
    chance = p_value(gain, freedom, ratio, years) if freedom else np.nan
    return Comparison(
        age_alone, estimate(likelihood, CONSTANT).log_likelihood, joint.log_likelihood, freedom, chance
    )
