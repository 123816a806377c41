"""The diagnosis of one class and cause group, from the failures whose asset and age are known."""

from __future__ import annotations

import math

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.hazards import GroupFit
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


def dated_risk_set(experience: ClassExposure, group: str, first: int) -> RiskSet | None:
    """Exposure is cut, year by year, to the share of failures that name their asset, so rates are whole.

    Only the years that set the level are used: those from position `first` on.
    """
    failures = experience.failures[group]
    total, named = experience.yearly(group), experience.yearly(group, failures.age > 0)
    shares = np.where(total > 0, named / np.maximum(total, 1), named.sum() / total.sum())
    at_risk = shares[first:] @ experience.exposure[0, first:].sum(axis=1) / BIN_YEARS
    edges = bin_edges(len(at_risk))
    place = np.minimum(
        (failures.age[failures.dated & (failures.year >= first)] / BIN_YEARS).astype(int), len(at_risk) - 1
    )
    counts = np.bincount(place, minlength=len(at_risk)) * (at_risk > 0)
    if not counts.any():
        return None
    return risk_set_of(edges[1:] - BIN_YEARS / 2, counts, edges[1:], -np.diff(at_risk, append=0))


def curve_size(risk_set: RiskSet, hazard: Hazard) -> float:
    """1, or the power of ten of a km or unit for which the distribution curves are drawn."""
    oldest = risk_set.ages[np.flatnonzero(risk_set.at_risk > THIN_AGE * risk_set.at_risk.max())[-1]]
    return 10.0 ** min(math.floor(math.log10(MAX_CUMULATIVE / hazard.cumulative(oldest))), 0)


def diagnose_group(risk_set: RiskSet, fit: GroupFit, profile: Floats) -> Diagnosis:
    """`profile` is the weight in service by whole years of age."""
    own_shape = (
        fit.basis == "fitted" and fit.likelihood is not None and not len(fit.likelihood.candidate_years)
    )
    options = DiagnosisOptions(
        Estimator.RATES,
        (np.arange(len(profile), dtype=float) + 0.5, profile),
        risk_set.ages,
        least_at_risk=THIN_AGE * risk_set.at_risk.max(),
        size=curve_size(risk_set, fit.by_age),
        dispersion=max(float(fit.alone.ratio[0]), 1.0),
        fitted_parameters=1 + own_shape,
    )
    found = (
        fit_distributions(risk_set, fit.by_age.shape, fit.by_age.scale, _NODES)
        if fit.basis == "fitted"
        else {}
    )
    return diagnose(risk_set, fit.by_age, options, aic(found))
