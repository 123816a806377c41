"""The likelihood of one class and cause group, for the hazard level · r[state] · (t / pivot)^(k − 1).

It is conditional on the number of failures n, which removes the level:

    log L = Σ dated log h(t) + Σ feeder-level log Σ w·h(age) − n · log Σ exposure · h

Within years, each year has a level and an n of its own. The parameters are k, and then log r for each state.
The level is set afterwards from all failures, so those known by class alone never move the shape.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc, xlogy

from gridage.ageing.class_exposure import ClassExposure, ClassFailures
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.vocabulary import CAUSE_GROUPS


class LikelihoodTerms(NamedTuple):
    """A log-likelihood and its derivatives."""

    value: float
    scores: Floats
    """The gradient, as the part of each year."""
    hessian: Floats


def mean_hazards(shape: float, pivot: float, bins: int) -> Floats:
    """The mean of (t / pivot)^(k − 1) over each age bin, and its first two derivatives in k."""
    log_age = np.log(bin_edges(bins)[1:] / pivot)
    integral, slope = np.exp(shape * log_age) * (pivot / shape / BIN_YEARS), log_age - 1 / shape
    at_edges = np.zeros((bins + 1, 3))
    at_edges[1:, 0], at_edges[1:, 1] = integral, integral * slope
    at_edges[1:, 2] = integral * (slope**2 + shape**-2)
    return at_edges[1:] - at_edges[:-1]


def pivot_age(exposure: ClassExposure) -> float:
    """The mean age of a class's exposure, in years. A level at this age hardly depends on the shape."""
    by_age = exposure.history.exposure.sum(axis=(0, 1))
    return float(by_age @ bin_edges(len(by_age))[1:] / by_age.sum())


@dataclass(frozen=True, eq=False)
class NetworkLikelihood:
    """The failures that say something about age, and the exposure that they are compared with."""

    exposure: Floats
    """By [year, state, age bin]."""
    dated: ClassFailures
    on_feeders: ClassFailures
    candidates: csr_array
    """Row states·i + s is the weight by age bin, in state s, on the feeder of `on_feeders[i]`."""
    pivot: float
    within_years: bool = False
    """Each year has a level of its own, so only the contrast between ages within a year counts."""

    @property
    def states(self) -> int:
        """The number of condition states, which is 1 by age alone."""
        return self.exposure.shape[1]

    @cached_property
    def counts(self) -> Floats:
        """The dated failures by [year, state]."""
        cell = self.dated.year * self.states + self.dated.state % self.states
        return (
            np.bincount(cell, None, len(self.exposure) * self.states).reshape(-1, self.states).astype(float)
        )

    @cached_property
    def yearly(self) -> Floats:
        """All the failures in each year."""
        return self.counts.sum(axis=1) + np.bincount(self.on_feeders.year, minlength=len(self.exposure))

    @cached_property
    def _log_ages(self) -> Floats:
        return np.bincount(self.dated.year, np.log(self.dated.age / self.pivot), len(self.exposure)).astype(
            float
        )

    def by_age_alone(self) -> NetworkLikelihood:
        """The same failures with their states merged."""
        old = self.candidates
        parts = (old.data, old.indices, old.indptr[:: self.states].copy())
        candidates = csr_array(parts, (len(self.on_feeders.year), old.shape[1]))
        return replace(self, exposure=self.exposure.sum(axis=1, keepdims=True), candidates=candidates)

    def only(self, dated: Flags, on_feeders: Flags) -> NetworkLikelihood:
        """Some of the failures, within years. A year that has none left no longer counts."""
        rows = np.flatnonzero(np.repeat(on_feeders, self.states))
        return replace(
            self,
            dated=self.dated.take(dated),
            on_feeders=self.on_feeders.take(on_feeders),
            candidates=self.candidates[rows],
            within_years=True,
        )

    def expected(self, parameters: Floats, factors: Floats | float = 1.0) -> Floats:
        """Each year's expected failures, apart from a common factor."""
        hazards = mean_hazards(parameters[0], self.pivot, self.exposure.shape[2])[:, 0]
        return (self.exposure @ hazards * factors) @ np.exp(parameters[1:])

    def terms(self, parameters: Floats, factors: Floats | None = None) -> LikelihoodTerms:
        """The log-likelihood and its derivatives. `factors[year, state]` multiply the hazard."""
        shape, ratios, yearly = parameters[0], np.exp(parameters[1:]), self.yearly
        hazards = mean_hazards(shape, self.pivot, self.exposure.shape[2])
        value = (shape - 1) * self._log_ages.sum() + self.counts.sum(axis=0) @ parameters[1:]
        scores = np.column_stack([self._log_ages, self.counts])
        expected = (self.exposure.reshape(-1, len(hazards)) @ hazards).reshape(-1, self.states, 3)
        mixed = (self.candidates @ hazards).reshape(-1, self.states, 3)
        if factors is not None:
            value += xlogy(self.counts, factors).sum()
            expected, mixed = expected * factors[..., None], mixed * factors[self.on_feeders.year, :, None]

        if self.within_years:
            seen = yearly > 0
            total, slopes, curvature = _log_sums(expected[seen], ratios, yearly[seen])
            scores[seen] -= yearly[seen, None] * slopes
        else:
            total, slopes, curvature = _log_sums(expected.sum(axis=0)[None], ratios, yearly.sum()[None])
            parts = np.column_stack([expected[:, :, 1] @ ratios, expected[:, :, 0] * ratios])
            parts *= yearly.sum() / parts[:, 1:].sum()
            scores -= parts + (yearly - parts[:, 1:].sum(axis=1))[:, None] * slopes
        value, hessian = value - total, -curvature

        if len(mixed):
            total, slopes, curvature = _log_sums(mixed, ratios, np.ones(len(mixed)))
            years, firsts = np.unique(self.on_feeders.year, return_index=True)
            scores[years] += np.add.reduceat(slopes, firsts)
            value, hessian = value + total, hessian + curvature
        strata = yearly if self.within_years else yearly.sum()
        return LikelihoodTerms(float(value + np.sum(xlogy(strata, strata) - strata)), scores, hessian)

    def by_year_and_shape(self, shapes: Floats, hazards: Floats) -> Floats:
        """Each year's log-likelihood by age alone, less a constant, given `hazards[age bin, shape]`."""
        values = np.outer(self._log_ages, shapes - 1) - xlogy(
            self.yearly[:, None], self.exposure[:, 0] @ hazards
        )
        np.add.at(values, self.on_feeders.year, np.log(self.candidates @ hazards))
        return values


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


def likelihood_of(exposure: ClassExposure, group: str, *, trust_imputed: bool = False) -> NetworkLikelihood:
    """A cause group's likelihood, within years.

    An imputed install date says nothing about ageing, so such assets are left out unless they are trusted.
    They stay in as far as feeder-level failures may have struck them.
    """
    history, failures = exposure.history, exposure.failures[group]
    near, (known, imputed) = history.candidates[CAUSE_GROUPS.index(group)], history.exposure_by_dating
    on_feeders = failures.take(np.searchsorted(failures.number, near.failures))
    feeder_share = failures.on_feeder.sum() / max(failures.on_feeder.sum() + failures.named.sum(), 1)
    at_risk = known + imputed * (1.0 if trust_imputed else feeder_share)
    dated = failures.named if trust_imputed else failures.dated
    dated = dated & (at_risk.sum(axis=2) > 0)[failures.year, failures.state]

    # Feeder-level failures that have no candidates take their share of the year's exposure with them.
    used = exposure.yearly(group, dated) + np.bincount(on_feeders.year, minlength=len(at_risk))
    located = exposure.yearly(group, dated | failures.on_feeder)
    at_risk *= np.where(located > 0, used / np.maximum(located, 1), 1.0)[:, None, None]
    candidates = near.by_age(history.weight, at_risk.shape[2])
    return NetworkLikelihood(at_risk, failures.take(dated), on_feeders, candidates, pivot_age(exposure), True)


def share_varies(exposure: ClassExposure, group: str) -> bool:
    """Pearson's test that the same share of failures is located in every year, at the 0.1 % level.

    Where ids came into use part-way, located failures rise with the calendar, and that is not ageing.
    """
    failures, total = exposure.failures[group], exposure.yearly(group)
    located = exposure.yearly(group, failures.named | failures.on_feeder)
    located, total = located[total > 0], total[total > 0]
    share = located.sum() / total.sum()
    if not 0 < share < 1 or len(total) < 2:
        return False
    statistic = np.sum((located - share * total) ** 2 / (total * share * (1 - share)))
    return bool(chdtrc(len(total) - 1, statistic) < 0.001)
