"""What condition adds: rates and hazard ratios by state, and how they compare with age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value, p_value
from gridage.ageing.estimates import CONSTANT, Estimate, Shape, estimate
from gridage.ageing.network_likelihood import NetworkLikelihood
from gridage.lifetimes.errors import NoMaximum
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import STATES


class StateEffects(NamedTuple):
    """The columns of `condition_effects`, with an entry for each state."""

    failures: Floats
    exposure: Floats
    rate: Floats
    hazard_ratio: Floats
    hazard_ratio_low: Floats
    hazard_ratio_high: Floats


class AgeAgainstCondition(NamedTuple):
    """Log-likelihoods of three models on the same failures, and the test of condition once age is in."""

    log_likelihood_age: float
    log_likelihood_condition: float
    log_likelihood_both: float
    says_more: str
    condition_p_value: float


def state_effects(exposure: ClassExposure, group: str, found: Estimate | None) -> StateEffects:
    """A failure with no asset id has no state, so the rates are scaled up to the group's total."""
    failures, by_state = exposure.failures[group], exposure.history.exposure.sum(axis=2)
    counts, seen = (
        np.bincount(failures.state[failures.named], minlength=STATES),
        exposure.named_share(group) @ by_state,
    )
    ratios, margin = np.ones(STATES), np.full(STATES, np.nan)
    if found and len(found.parameters) > STATES:
        distance = critical_value(found.clustering, np.count_nonzero(exposure.yearly(group)))
        ratios, margin = np.exp(found.log_ratios), (np.sqrt(found.plain.diagonal().clip(0)) * distance)[1:]
    factor, rate = np.exp(np.minimum(margin, 100)), counts / np.where(seen > 0, seen, np.nan)
    return StateEffects(
        counts.astype(float), by_state.sum(axis=0), rate, ratios, ratios / factor, ratios * factor
    )


def compare_with_age(likelihood: NetworkLikelihood, shape: float, fitted: bool) -> AgeAgainstCondition:
    """`shape` is that by age alone. Unless it was `fitted`, the model with both keeps it too."""
    age, condition = estimate(likelihood.by_age_alone(), Shape(shape, 0.0)), estimate(likelihood, CONSTANT)
    try:
        both = estimate(likelihood, None if fitted else Shape(shape, 0.0))
    except NoMaximum:
        both = condition  # Condition explains so much that no shape is left to find.
    seen = likelihood.exposure.any(axis=(0, 2))
    freedom, free = int(seen.sum()) - 1, seen & (np.arange(STATES) != 1)
    ratio = float(both.clustering[1:][free].mean()) if free.any() else 0.0
    gain, years = 2 * (both.log_likelihood - age.log_likelihood), int(np.count_nonzero(likelihood.yearly))
    return AgeAgainstCondition(
        age.log_likelihood,
        condition.log_likelihood,
        both.log_likelihood,
        "condition" if condition.log_likelihood - freedom > age.log_likelihood - 1 else "age",
        p_value(gain, freedom, ratio, years) if freedom else np.nan,
    )
