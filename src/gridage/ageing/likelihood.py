"""The likelihood of one class and cause group, for the hazard level · r[state] · (t / pivot)^(k − 1).

It is conditional on the number of failures n, which removes the level:

    log L = Σ failures share · log Σ candidates w·h(age) − n · log Σ exposure · h

A failure's share is how far it belongs to this class and group (see `sharing`). One that names its asset has
a single candidate, whose age is exact. A lost unit's failure has the candidates in the unit's own state.

Within years, each year has a level and an n of its own. The parameters are k, and then log r for each state.
The level is set afterwards from all failures, so those known by class alone never move the shape.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc, xlogy

from gridage.ageing.class_exposure import ClassExposure, ClassFailures
from gridage.ageing.clustering import variance_ratio
from gridage.ageing.model import expected_failures
from gridage.history.arrays import changes
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.history.fleet_history import ClassHistory
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import RATIOS, Covariance, Hazard, Parameter
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.vocabulary import STATES

MIN_SHAPE = 0.05
MAX_SHAPE = 30.0
#: A state with fewer failures than this is drawn toward its neighbour.
THIN_STATE = 5
#: A search starts at this shape. It is also the median of the wide prior, whose log has a spread of 1.
USUAL_SHAPE = 2.0
#: A falling hazard is held flat below the age under which this share of the exposure lies.
YOUNGEST_SHARE = 0.01
#: The mix of states is taken to be the same within bands of age that are so many years wide.
STATE_BAND_YEARS = 5


class LikelihoodTerms(NamedTuple):
    """A log-likelihood and its derivatives."""

    value: float
    scores: Floats
    """The gradient, as the part of each year."""
    hessian: Floats


def mean_hazards(shape: float, pivot: float, bins: int) -> Floats:
    """The mean of (t / pivot)^(k − 1) over each age bin, and its first two derivatives in k."""
    log_age = np.log(bin_edges(bins)[1:] / pivot)
    integral = np.exp(shape * log_age) * (pivot / shape / BIN_YEARS)
    slope = log_age - 1 / shape
    at_edges = np.zeros((bins + 1, 3))
    at_edges[1:, 0] = integral
    at_edges[1:, 1] = integral * slope
    at_edges[1:, 2] = integral * (slope**2 + shape**-2)
    return at_edges[1:] - at_edges[:-1]


@dataclass(frozen=True, eq=False)
class NetworkLikelihood:
    """The failures that say something about age, and the exposure that they are compared with."""

    exposure: Floats
    """By [year, state, age bin]."""
    dated: ClassFailures
    placed: ClassFailures
    candidates: csr_array
    """Row states·i + s is the weight by age bin, in state s, of the candidates of `placed[i]`."""
    pivot: float
    certainty: float
    """The log-likelihood is multiplied by this, since shares say less than known failures would."""
    within_years: bool = False
    """Each year has a level of its own, so only the contrast between ages within a year counts."""
    with_lost: Floats | None = None
    """By [year, state]: the exposure with the lost units over that without. They were in poorer states."""

    @property
    def states(self) -> int:
        """The number of condition states, which is 1 by age alone."""
        return self.exposure.shape[1]

    @cached_property
    def counts(self) -> Floats:
        """The dated failures by [year, state]."""
        cell = self.dated.year * self.states + self.dated.state % self.states
        return (
            np.bincount(cell, self.dated.share, len(self.exposure) * self.states)
            .reshape(-1, self.states)
            .astype(float)
        )

    @cached_property
    def yearly(self) -> Floats:
        """All the failures in each year."""
        return self.counts.sum(axis=1) + np.bincount(self.placed.year, self.placed.share, len(self.exposure))

    @cached_property
    def _log_ages(self) -> Floats:
        return np.bincount(
            self.dated.year, self.dated.share * np.log(self.dated.age / self.pivot), len(self.exposure)
        ).astype(float)

    def by_age_alone(self) -> NetworkLikelihood:
        """The same failures with their states merged."""
        old = self.candidates
        parts = (old.data, old.indices, old.indptr[:: self.states].copy())
        candidates = csr_array(parts, (len(self.placed.year), old.shape[1]))
        exposure = self.exposure.sum(axis=1, keepdims=True)
        return replace(self, exposure=exposure, candidates=candidates, with_lost=None)

    def only(self, dated: Flags, placed: Flags) -> NetworkLikelihood:
        """Some of the failures, within years. A year that has none left no longer counts."""
        rows = np.flatnonzero(np.repeat(placed, self.states))
        return replace(
            self,
            dated=self.dated.take(dated),
            placed=self.placed.take(placed),
            candidates=self.candidates[rows],
            within_years=True,
        )

    def expected(self, parameters: Floats, factors: Floats | float = 1.0) -> Floats:
        """Each year's expected failures, apart from a common factor."""
        hazards = mean_hazards(parameters[0], self.pivot, self.exposure.shape[2])[:, 0]
        factors = factors if self.with_lost is None else self.with_lost
        return (self.exposure @ hazards * factors) @ np.exp(parameters[1:])

    def terms(self, parameters: Floats, factors: Floats | None = None) -> LikelihoodTerms:
        """The log-likelihood and its derivatives. `factors[year, state]` multiply the hazard."""
        shape = parameters[0]
        ratios = np.exp(parameters[1:])
        yearly = self.yearly
        hazards = mean_hazards(shape, self.pivot, self.exposure.shape[2])
        value = (shape - 1) * self._log_ages.sum() + self.counts.sum(axis=0) @ parameters[1:]
        scores = np.column_stack([self._log_ages, self.counts])
        expected = (self.exposure.reshape(-1, len(hazards)) @ hazards).reshape(-1, self.states, 3)
        mixed = (self.candidates @ hazards).reshape(-1, self.states, 3)
        if self.with_lost is not None:
            factors = self.with_lost
            state = self.placed.state[:, None]
            mixed = mixed * ((state < 0) | (state == np.arange(STATES)))[..., None]
        if factors is not None:
            value += xlogy(self.counts, factors).sum()
            expected = expected * factors[..., None]
            mixed = mixed * factors[self.placed.year, :, None]

        if self.within_years:
            seen = yearly > 0
            total, slopes, curvature = _log_sums(expected[seen], ratios, yearly[seen])
            scores[seen] -= yearly[seen, None] * slopes
        else:
            total, slopes, curvature = _log_sums(expected.sum(axis=0)[None], ratios, yearly.sum()[None])
            parts = np.column_stack([expected[:, :, 1] @ ratios, expected[:, :, 0] * ratios])
            parts *= yearly.sum() / parts[:, 1:].sum()
            scores -= parts + (yearly - parts[:, 1:].sum(axis=1))[:, None] * slopes
        value = value - total
        hessian = -curvature

        if len(mixed):
            total, slopes, curvature = _log_sums(mixed, ratios, self.placed.share)
            years, firsts = np.unique(self.placed.year, return_index=True)
            scores[years] += np.add.reduceat(slopes * self.placed.share[:, None], firsts)
            value = value + total
            hessian = hessian + curvature
        strata = yearly if self.within_years else yearly.sum()
        value += np.sum(xlogy(strata, strata) - strata)
        return LikelihoodTerms(
            float(value) * self.certainty, scores * self.certainty, hessian * self.certainty
        )

    def by_year_and_shape(self, shapes: Floats, hazards: Floats) -> Floats:
        """Each year's log-likelihood by age alone, less a constant, given `hazards[age bin, shape]`."""
        values = np.outer(self._log_ages, shapes - 1) - xlogy(
            self.yearly[:, None], self.exposure[:, 0] @ hazards
        )
        np.add.at(values, self.placed.year, self.placed.share[:, None] * np.log(self.candidates @ hazards))
        return values * self.certainty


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


def likelihood_of(
    exposure: ClassExposure, group: str | None, *, trust_imputed: bool = False, by_dating: bool = False
) -> NetworkLikelihood:
    """The likelihood of a cause group, or else of all the class's failures, within years.

    An imputed install date says nothing about ageing, so such assets are left out unless they are trusted.
    They stay in as far as they are candidates. `by_dating` trusts them, and has two states in place of the
    condition states: dated, and imputed.
    """
    history = exposure.history
    failures = exposure.failures[group] if group else exposure.all_failures
    years = len(exposure.years)

    def yearly(chosen: Flags) -> Floats:
        return np.bincount(failures.year, failures.share * chosen, years).astype(float)

    if by_dating:
        sets = exposure.candidate_sets(history.imputed[history.candidates.asset], 2)
        at_risk = history.exposure_by_dating[:2].sum(axis=2).swapaxes(0, 1)
        failures = failures._replace(state=failures.imputed.astype(np.int64))
    else:
        sets = exposure.candidates_by_state
        known, imputed, _ = history.exposure_by_dating
        placed_share = ratio(yearly(failures.placed).sum(), yearly(failures.placed | failures.named).sum())
        at_risk = known + imputed * (1.0 if trust_imputed else placed_share)
    dated = failures.named if trust_imputed or by_dating else failures.dated
    dated = dated & (at_risk.sum(axis=2) > 0)[failures.year, failures.state]
    listed, candidates = sets.of(failures.number)

    # Failures whose candidates are not listed take their share of the year's exposure with them.
    at_risk = at_risk * ratio(yearly(dated | listed), yearly(dated | failures.placed), 1.0)[:, None, None]
    certainty = exposure.doubt(group).certainty if group else 1.0
    likelihood = NetworkLikelihood(
        at_risk, failures.take(dated), failures.take(listed), candidates, exposure.pivot_age, certainty, True
    )
    return likelihood if by_dating or not history.lost.any() else _with_lost_units(likelihood, history)


def _with_lost_units(likelihood: NetworkLikelihood, history: ClassHistory) -> NetworkLikelihood:
    """Let the states of the lost units count. One that no candidate could be in is taken as not known.

    A lost unit's neighbours stand for its age alone, since too few of them are in any one state. So each
    is divided among the states as the class's units of its age were in that year.
    """
    placed = likelihood.placed
    band = (bin_edges(likelihood.exposure.shape[2])[:-1] // STATE_BAND_YEARS).astype(np.int64)
    by_band = np.add.reduceat(likelihood.exposure, np.flatnonzero(changes(band)), axis=2)
    mix = ratio(by_band, by_band.sum(axis=1, keepdims=True), 1 / STATES)

    pairs = likelihood.candidates.tocoo()
    failure, state = np.divmod(pairs.row, STATES)
    of_lost = placed.state[failure, None] >= 0
    shares = np.where(of_lost, mix[placed.year[failure], :, band[pairs.col]], np.eye(STATES)[state])
    pair, state = np.nonzero(shares)
    at = (failure[pair] * STATES + state, pairs.col[pair])
    candidates = csr_array((pairs.data[pair] * shares[pair, state], at), pairs.shape)

    possible = candidates.sum(axis=1)[np.arange(len(placed.year)) * STATES + placed.state] > 0
    by_state = history.exposure_by_dating.sum(axis=3)
    return replace(
        likelihood,
        placed=placed._replace(state=np.where(possible, placed.state, -1)),
        candidates=candidates,
        with_lost=ratio(by_state.sum(axis=0), by_state[:2].sum(axis=0), 1.0),
    )


def share_varies(exposure: ClassExposure, group: str) -> bool:
    """Pearson's test that the same share of failures is located in every year, at the 0.1 % level.

    Where ids came into use part-way, located failures rise with the calendar, and that is not ageing.
    """
    failures = exposure.failures[group]
    total = exposure.yearly(group)
    located = exposure.yearly(group, failures.named | failures.placed)
    located = located[total > 0]
    total = total[total > 0]
    share = located.sum() / total.sum()
    if not 1e-9 < share < 1 - 1e-9 or len(total) < 2:
        return False
    statistic = np.sum((located - share * total) ** 2 / (total * share * (1 - share)))
    return bool(chdtrc(len(total) - 1, statistic) < 0.001)


class Shape(NamedTuple):
    """A shape, with the standard error of its logarithm."""

    value: float
    log_error: float


CONSTANT = Shape(1.0, 0.0)


class Estimate(NamedTuple):
    """A shape and each state's log hazard ratio. By age alone there is one state, whose log ratio is 0."""

    parameters: Floats
    """The shape, and then the log ratios."""
    plain: Floats
    """Their covariance if failures are independent."""
    clustering: Floats
    """Each one's variance clustered by year, over its plain variance."""
    log_likelihood: float = math.nan

    @classmethod
    def given(cls, shape: Shape) -> Estimate:
        """A shape that was not fitted, with no condition effects."""
        return cls(
            np.array([shape.value, 0.0]), np.diag([(shape.value * shape.log_error) ** 2, 0]), np.zeros(2)
        )

    @property
    def shape(self) -> float:
        """The Weibull shape."""
        return float(self.parameters[0])

    @property
    def log_ratios(self) -> Floats:
        """The log hazard ratio of each of the five states."""
        return self.parameters[1:] * np.ones(STATES)

    @property
    def shape_error(self) -> float:
        """The shape's plain standard error."""
        return math.sqrt(self.plain[0, 0])

    @property
    def shape_clustering(self) -> float:
        """The shape's clustered variance over its plain one."""
        return float(self.clustering[0])

    @property
    def covariance(self) -> Floats:
        """With the clustered errors where those are larger."""
        widen = np.sqrt(np.maximum(self.clustering, 1))
        return self.plain * widen * widen[:, None]

    def with_shape(self, shape: Shape) -> Estimate:
        """The estimate under another shape and its error. The ratios follow their regression on it."""
        variance = self.plain[0, 0]
        follows = self.plain[0] / variance if variance else np.eye(len(self.plain))[0]
        plain = self.plain + np.outer(follows, follows) * ((shape.value * shape.log_error) ** 2 - variance)
        parameters = self.parameters + follows * (shape.value - self.shape)
        parameters[0] = shape.value
        return self._replace(parameters=parameters, plain=plain, clustering=np.append(0, self.clustering[1:]))


def wide_prior(shape: float) -> tuple[float, float, float]:
    """The log density of a prior that keeps any shape finite, with its slope and its expected curvature."""
    gap = math.log(shape / USUAL_SHAPE)
    return -(gap**2) / 2, -gap / shape, -(shape**-2)


def estimate(
    likelihood: NetworkLikelihood,
    given: Shape | None = None,
    *,
    with_prior: bool = False,
    near: float = USUAL_SHAPE,
) -> Estimate:
    """Maximise over the shape, unless it is given, and over the ratios if the likelihood has states.

    With the wide prior on the shape there is always a maximum. Without it, this may raise NoMaximum.
    The search starts at the shape `near`.
    """
    ties = state_ties(likelihood)
    last: list[LikelihoodTerms] = []

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        if not given and not MIN_SHAPE / (1e3 if with_prior else 2) < parameters[0] < 2 * MAX_SHAPE:
            return -np.inf, parameters, ties
        last[:] = [terms := likelihood.terms(parameters)]
        pull = ties @ parameters
        hessian = terms.hessian - ties
        gradient = terms.scores.sum(axis=0) - pull
        prior = wide_prior(parameters[0]) if with_prior else (0, 0, 0)
        gradient[0] = gradient[0] + prior[1]
        hessian[0, 0] = hessian[0, 0] + prior[2]
        return terms.value - float(parameters @ pull) / 2 + prior[0], gradient, hessian

    start = np.append(given.value if given else near, np.zeros(likelihood.states))
    moving = [0] * (given is None) + free_states(likelihood.states)
    optimum = maximise(
        objective, start, np.eye(len(start))[:, moving], tolerance=1e-3 if with_prior else 1e-5, steps=60
    )
    shape = optimum.parameters[0]
    plain = optimum.covariance
    if not given and not with_prior and not MIN_SHAPE < shape < MAX_SHAPE:
        ages = "oldest" if shape >= MAX_SHAPE else "youngest"
        raise NoMaximum(f"its failures all but keep to the {ages} ages observed")
    if not optimum.converged:
        raise NoMaximum("its failures do not show how the rate varies with age")
    shares = likelihood.yearly / likelihood.yearly.sum()
    clustering = variance_ratio(last[0].scores @ plain, plain.diagonal(), shares)
    if given:
        # The ratios would come out otherwise under another shape, so they share in its error.
        follows = np.eye(len(start))[0] + plain @ last[0].hessian[0]
        plain = plain + np.outer(follows, follows) * (given.value * given.log_error) ** 2
    return Estimate(optimum.parameters, plain, clustering, last[0].value)


def free_states(states: int) -> list[int]:
    """The indices, among the parameters, of the log ratios that are fitted. That of state 1 is 0."""
    return [1 + state for state in range(states) if states > 1 and state != 1]


def state_ties(likelihood: NetworkLikelihood) -> Floats:
    """The precision of a prior that gives a thin state its neighbour's log ratio, give or take 1.

    Without it a state with no failures has a ratio of 0, and one with no exposure has none. The neighbour
    lies toward the inspected state with most exposure.
    """
    ties = np.zeros((1 + likelihood.states, 1 + likelihood.states))
    if likelihood.states == 1:
        return ties
    counts = likelihood.counts.sum(axis=0)
    anchor = 1 + int(likelihood.exposure[:, 1:].sum(axis=(0, 2)).argmax())
    for state in np.flatnonzero(counts < THIN_STATE):
        toward = state + np.sign(anchor - state) if state else anchor
        link = np.zeros(1 + STATES)
        link[1 + state] += 1
        link[1 + (counts.argmax() if state == anchor else toward)] -= 1
        ties += np.outer(link, link)
    return ties


def calibrate(exposure: ClassExposure, group: str, found: Estimate) -> Hazard:
    """The hazard with this shape and these ratios that gives all the group's failures, over all years."""
    by_year = exposure.history.exposure
    observed = exposure.yearly(group)
    shape = found.shape
    ratios = np.exp(found.log_ratios)
    pivot = exposure.pivot_age
    by_state = by_year.sum(axis=0)
    hazard = Hazard(shape, pivot, ratios, _youngest_age(by_state.sum(axis=0)) if shape < 1 else 0.0, pivot)
    expected = expected_failures(hazard, by_year)
    factor = observed.sum() / expected.sum()

    # log level = log failures − log Σ exposure · ratio · (t / pivot)^(k − 1), and the two are independent.
    total, in_shape, _ = (by_state @ mean_hazards(shape, pivot, by_state.shape[1]) * ratios[:, None]).T
    jacobian = np.zeros((len(Parameter), 1 + len(RATIOS)))
    jacobian[Parameter.SHAPE, 0] = 1 / shape
    jacobian[RATIOS, 1:] = np.eye(len(RATIOS))
    jacobian[Parameter.LEVEL] = -np.append(in_shape.sum(), total) / total.sum()
    jacobian = jacobian[:, : len(found.parameters)]
    covariance = jacobian @ found.covariance @ jacobian.T
    dispersion = max(total_variance_ratio(observed, expected * factor), 1)
    share_error = exposure.doubt(group).level_error
    covariance[Parameter.LEVEL, Parameter.LEVEL] += dispersion / observed.sum() + share_error**2
    return replace(hazard.scaled(factor), covariance=Covariance(covariance), share_error=share_error)


def total_variance_ratio(observed: Floats, expected: Floats) -> float:
    """How much more than Poisson the yearly counts vary about the model."""
    total = observed.sum()
    return float(variance_ratio((observed - expected) / total, 1 / total, expected / total))


def _youngest_age(exposure: Floats) -> float:
    """In years, and at least one."""
    return max(float(np.searchsorted(exposure.cumsum(), YOUNGEST_SHARE * exposure.sum())) * BIN_YEARS, 1.0)
