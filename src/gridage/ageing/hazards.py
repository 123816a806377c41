"""From a fitted shape and ratios to a hazard whose level adds up to the failures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import variance_ratio
from gridage.ageing.estimates import Estimate
from gridage.ageing.model import expected_failures
from gridage.ageing.network_likelihood import mean_hazards, pivot_age
from gridage.history.exposure import BIN_YEARS
from gridage.lifetimes.model import RATIOS, Covariance, Hazard, Parameter
from gridage.schemas.arrays import Floats

#: A falling hazard is held flat below the age under which this share of the exposure lies.
YOUNGEST_SHARE = 0.01


def calibrate(exposure: ClassExposure, group: str, found: Estimate) -> Hazard:
    """The hazard with this shape and these ratios that gives all the group's failures, over all years."""
    by_year, observed = exposure.history.exposure, exposure.yearly(group)
    shape, ratios, pivot, by_state = (
        found.shape,
        np.exp(found.log_ratios),
        pivot_age(exposure),
        by_year.sum(axis=0),
    )
    hazard = Hazard(shape, pivot, ratios, _youngest_age(by_state.sum(axis=0)) if shape < 1 else 0.0, pivot)
    expected = expected_failures(hazard, by_year)
    factor = observed.sum() / expected.sum()

    # log level = log failures − log Σ exposure · ratio · (t / pivot)^(k − 1), and the two are independent.
    total, in_shape, _ = (by_state @ mean_hazards(shape, pivot, by_state.shape[1]) * ratios[:, None]).T
    jacobian = np.zeros((len(Parameter), 1 + len(RATIOS)))
    jacobian[Parameter.SHAPE, 0], jacobian[RATIOS, 1:] = 1 / shape, np.eye(len(RATIOS))
    jacobian[Parameter.LEVEL] = -np.append(in_shape.sum(), total) / total.sum()
    jacobian = jacobian[:, : len(found.parameters)]
    covariance = jacobian @ found.covariance @ jacobian.T
    dispersion = max(total_variance_ratio(observed, expected * factor), 1)
    covariance[Parameter.LEVEL, Parameter.LEVEL] += dispersion / observed.sum()
    return replace(hazard.scaled(factor), covariance=Covariance(covariance))


def total_variance_ratio(observed: Floats, expected: Floats) -> float:
    """How much more than Poisson the yearly counts vary about the model."""
    total = observed.sum()
    return float(variance_ratio((observed - expected) / total, 1 / total, expected / total))


def _youngest_age(exposure: Floats) -> float:
    """In years, and at least one."""
    return max(float(np.searchsorted(exposure.cumsum(), YOUNGEST_SHARE * exposure.sum())) * BIN_YEARS, 1.0)
