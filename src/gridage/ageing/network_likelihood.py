"""The likelihood of one class and cause group, for the hazard r[state] · level · (t / pivot)^(k − 1).

It is conditional on the number of failures, which removes the level:

    log L = Σ dated log h(t) + Σ feeder-level log Σ w·h(age) − n · log Σ exposure · h

Parameters are k and then log r for each state. The level is set afterwards from all failures, so those known
by class alone never move the shape.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc, xlogy

from gridage.ageing.class_exposure import ClassExposure
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats, Integers


class Terms(NamedTuple):
    value: float
    scores: Floats
    """The gradient's share from each year."""
    hessian: Floats


def mean_hazards(shape: float, pivot: float, bins: int) -> Floats:
    """The mean of (t / pivot)^(k − 1) over each age bin, and its first two derivatives in k."""
    log_age = np.log(bin_edges(bins)[1:] / pivot)
    integral, slope = np.exp(shape * log_age) * (pivot / shape / BIN_YEARS), log_age - 1 / shape
    at_edges = np.zeros((bins + 1, 3))
    at_edges[1:, 0], at_edges[1:, 1] = integral, integral * slope
    at_edges[1:, 2] = integral * (slope**2 + shape**-2)
    return at_edges[1:] - at_edges[:-1]


@dataclass(frozen=True, eq=False)
class NetworkLikelihood:
    """The failures that say something about age. Arrays are by year, state and age bin."""

    exposure: Floats
    counts: Floats
    log_ages: Floats
    """The sum of log(age / pivot) in each year."""
    candidates: csr_array
    candidate_years: Integers
    pivot: float
    year_effects: bool = False
    """Each year has a level of its own, so only the contrast between ages within a year counts."""

    @property
    def states(self) -> int:
        return self.counts.shape[1]

    @property
    def yearly(self) -> Floats:
        return self.counts.sum(axis=1) + np.bincount(self.candidate_years, minlength=len(self.counts))

    def by_age_alone(self) -> NetworkLikelihood:
        """The same failures with their states merged."""
        old = self.candidates
        parts = (old.data, old.indices, old.indptr[:: self.states].copy())
        return replace(
            self,
            exposure=self.exposure.sum(axis=1, keepdims=True),
            counts=self.counts.sum(axis=1, keepdims=True),
            candidates=csr_array(parts, (len(self.candidate_years), old.shape[1])),
        )

    def since(self, year: int) -> NetworkLikelihood:
        """From the year at this position on."""
        first = int(np.searchsorted(self.candidate_years, year))
        return replace(
            self,
            exposure=self.exposure[year:],
            counts=self.counts[year:],
            log_ages=self.log_ages[year:],
            candidates=self.candidates[first * self.states :],
            candidate_years=self.candidate_years[first:] - year,
        )

    def terms(self, parameters: Floats) -> Terms:
        shape, ratios, yearly = parameters[0], np.exp(parameters[1:]), self.yearly
        hazards = mean_hazards(shape, self.pivot, self.exposure.shape[2])
        value = (shape - 1) * self.log_ages.sum() + self.counts.sum(axis=0) @ parameters[1:]
        scores = np.column_stack([self.log_ages, self.counts])

        expected = (self.exposure.reshape(-1, len(hazards)) @ hazards).reshape(-1, self.states, 3)
        if self.year_effects:
            seen = yearly > 0
            total, slopes, curvature = _log_sums(expected[seen], ratios, yearly[seen])
            scores[seen] -= yearly[seen, None] * slopes
        else:
            total, slopes, curvature = _log_sums(expected.sum(axis=0)[None], ratios, yearly.sum()[None])
            parts = np.column_stack([expected[:, :, 1] @ ratios, expected[:, :, 0] * ratios])
            parts *= yearly.sum() / parts[:, 1:].sum()
            scores -= parts + (yearly - parts[:, 1:].sum(axis=1))[:, None] * slopes
        value, hessian = value - total, -curvature

        if len(self.candidate_years):
            mixed = (self.candidates @ hazards).reshape(-1, self.states, 3)
            total, slopes, curvature = _log_sums(mixed, ratios, np.ones(len(mixed)))
            years, firsts = np.unique(self.candidate_years, return_index=True)
            scores[years] += np.add.reduceat(slopes, firsts)
            value, hessian = value + total, hessian + curvature
        strata = yearly if self.year_effects else yearly.sum()
        return Terms(float(value + np.sum(xlogy(strata, strata) - strata)), scores, hessian)


def _log_sums(parts: Floats, ratios: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
    """Σ weight · log Σ ratio · part, each row's unweighted gradient, and the Hessian.

    `parts` is by row, state and order of derivative in the shape.
    """
    totals = parts[:, :, 0] @ ratios
    slopes = np.column_stack([parts[:, :, 1] @ ratios, parts[:, :, 0] * ratios]) / totals[:, None]
    means = ((weights / totals) @ parts.reshape(len(parts), -1)).reshape(-1, 3) * ratios[:, None]
    second = np.diag(np.append(means[:, 2].sum(), means[:, 0]))
    second[0, 1:] = second[1:, 0] = means[:, 1]
    return float(weights @ np.log(totals)), slopes, second - (slopes.T * weights) @ slopes


def likelihood_of(experience: ClassExposure, group: str, *, trust_imputed: bool = False) -> NetworkLikelihood:
    """An imputed install date says nothing about ageing, so such assets are left out unless trusted.

    They stay in as far as feeder-level failures may have struck them.
    """
    failures, candidates = experience.failures[group], experience.candidates[group]
    years, (known, imputed) = len(experience.years), experience.exposure
    named = failures.age > 0
    feeder_share = failures.on_feeder.sum() / max(failures.on_feeder.sum() + named.sum(), 1)
    exposure = known + imputed * (1.0 if trust_imputed else feeder_share)
    dated = named if trust_imputed else failures.dated
    dated = dated & (exposure.sum(axis=2) > 0)[failures.year, failures.state]

    # Feeder-level failures that have no candidates take their share of the year's exposure with them.
    used = experience.yearly(group, dated) + experience.yearly(group, candidates.failures)
    located = experience.yearly(group, dated | failures.on_feeder)
    exposure *= np.where(located > 0, used / np.maximum(located, 1), 1.0)[:, None, None]

    by_age, edges = experience.exposure.sum(axis=(0, 1, 2)), bin_edges(exposure.shape[2])
    pivot = float(by_age @ edges[1:] / by_age.sum())
    year = failures.year[dated]
    counts = np.bincount(year * STATES + failures.state[dated], minlength=years * STATES)
    return NetworkLikelihood(
        exposure=exposure,
        counts=counts.reshape(years, STATES).astype(float),
        log_ages=np.bincount(year, np.log(failures.age[dated] / pivot), years).astype(float),
        candidates=candidates.weights,
        candidate_years=failures.year[candidates.failures],
        pivot=pivot,
        year_effects=experience.step is not None or share_varies(experience, group),
    )


def share_varies(experience: ClassExposure, group: str) -> bool:
    """Pearson's test that the same share of failures is located in every year, at the 0.1 % level.

    Where ids came into use part-way, located failures rise with the calendar, and that is not ageing.
    """
    failures, total = experience.failures[group], experience.yearly(group)
    located = experience.yearly(group, (failures.age > 0) | failures.on_feeder)
    located, total = located[total > 0], total[total > 0]
    share = located.sum() / total.sum()
    if not 0 < share < 1 or len(total) < 2:
        return False
    statistic = np.sum((located - share * total) ** 2 / (total * share * (1 - share)))
    return bool(chdtrc(len(total) - 1, statistic) < 0.001)
