"""The diagnosis of one class and cause group, from the failures whose asset and age are known."""

from __future__ import annotations

import math

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.estimates import Estimate
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.diagnosis import Diagnosis, DiagnosisOptions, Estimator, diagnose
from gridage.lifetimes.distributions import aic, fit_distributions
from gridage.lifetimes.model import Hazard
from gridage.lifetimes.risk_set import RiskSet, risk_set_of
from gridage.schemas.arrays import Floats

_NODES = 150
#: Ages with less than this share of the peak exposure are too thin to draw an empirical curve through.
THIN_AGE = 0.01
#: The curves are drawn for a length at which H stays below this, so that they do not all run to 100 %.
MAX_CUMULATIVE = 4.0


def dated_risk_set(exposure: ClassExposure, group: str) -> RiskSet | None:
    """Exposure is cut, year by year, to the share of failures that name their asset, so rates are whole."""
    failures = exposure.failures[group]
    at_risk = exposure.named_share(group) @ exposure.history.exposure_by_dating[0].sum(axis=1) / BIN_YEARS
    edges = bin_edges(len(at_risk))
    age_bin = np.minimum((failures.age[failures.dated] / BIN_YEARS).astype(int), len(at_risk) - 1)
    counts = np.bincount(age_bin, minlength=len(at_risk)) * (at_risk > 0)
    if not counts.any():
        return None
    return risk_set_of(edges[1:] - BIN_YEARS / 2, counts, edges[1:], -np.diff(at_risk, append=0))


def curve_size(risk_set: RiskSet, hazard: Hazard) -> float:
    """1, or the power of ten of a km or unit for which the distribution curves are drawn."""
    oldest = risk_set.ages[np.flatnonzero(risk_set.at_risk > THIN_AGE * risk_set.at_risk.max())[-1]]
    return 10.0 ** min(math.floor(math.log10(MAX_CUMULATIVE / hazard.cumulative(oldest))), 0)


def diagnose_group(
    risk_set: RiskSet, hazard: Hazard, fitted: Estimate | None, parameters: int, profile: Floats
) -> Diagnosis:
    """Judge a hazard by age alone.

    `fitted` is the estimate of a shape that is the group's own, `parameters` the number that were fitted to
    these very failures, and `profile` the weight in service by whole years of age.
    """
    options = DiagnosisOptions(
        Estimator.RATES,
        (np.arange(len(profile), dtype=float) + 0.5, profile),
        risk_set.ages,
        least_at_risk=THIN_AGE * risk_set.at_risk.max(),
        size=curve_size(risk_set, hazard),
        dispersion=max(fitted.shape_clustering, 1.0) if fitted else 1.0,
        fitted_parameters=parameters,
    )
    distributions = fit_distributions(risk_set, hazard.shape, hazard.scale, _NODES) if fitted else {}
    return diagnose(risk_set, hazard, options, aic(distributions))
