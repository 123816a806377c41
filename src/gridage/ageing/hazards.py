"""From a class's experience to the hazards that forecasts use, with their uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import variance_ratio
from gridage.ageing.network_likelihood import NetworkLikelihood, Terms, likelihood_of, mean_hazards
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.model import MIN_FAILURES, STATES, Covariance, Hazard, Parameter
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats

MIN_SHAPE, MAX_SHAPE = 0.05, 30.0
#: A state with fewer failures than this is drawn toward its neighbour.
THIN_STATE = 5
#: The least standard deviation of a borrowed log shape: 95 % within a factor of 1.6.
BORROWED_ERROR = 0.25
#: A falling hazard is held flat below the age under which this share of the exposure lies.
YOUNGEST_SHARE = 0.01
#: An ageing group with no shape takes the level of its last years, if they hold so many failures.
RECENT_YEARS, RECENT_FAILURES = 5, 30


class Shape(NamedTuple):
    """A shape that is given and not fitted, with the standard error of its logarithm."""

    value: float
    log_error: float


CONSTANT = Shape(1.0, 0.0)


class Estimate(NamedTuple):
    """The shape, then each state's log ratio. `ratio` is clustered over plain variance."""

    parameters: Floats
    plain: Floats
    ratio: Floats
    log_likelihood: float

    @property
    def shape(self) -> float:
        return float(self.parameters[0])

    @property
    def errors(self) -> Floats:
        """Plain standard errors."""
        return np.sqrt(self.plain.diagonal())

    @property
    def as_given(self) -> Shape:
        return Shape(self.shape, math.sqrt(self.covariance[0, 0]) / self.shape)

    @property
    def covariance(self) -> Floats:
        """With the clustered errors where those are larger."""
        widen = np.sqrt(np.maximum(self.ratio, 1))
        return self.plain * widen * widen[:, None]


@dataclass(frozen=True, eq=False)
class GroupFit:
    """One class and cause group. `joint` is None where there are no condition effects.

    The level is that of the years from position `first` on. `frozen` stands in for `hazard` in a forecast
    that cannot move the states.
    """

    basis: str
    by_age: Hazard
    hazard: Hazard
    alone: Estimate
    joint: Estimate | None
    likelihood: NetworkLikelihood | None
    first: int
    frozen: Hazard | None = None


def fit_group(experience: ClassExposure, group: str) -> GroupFit:
    """Fit a group's own shape, or raise NoMaximum with the reason why it must borrow one."""
    if experience.survivors_only:
        raise NoMaximum("its assets are replaced when they fail, yet the register holds no retired ones")
    likelihood = likelihood_of(experience, group)
    if (count := int(likelihood.yearly.sum())) < MIN_FAILURES:
        raise NoMaximum(
            f"it needs {MIN_FAILURES} failures that name a feeder or an asset of known age, and has {count}"
        )
    alone = estimate(likelihood.by_age_alone())
    # A steep shape that is barely known would send a forecast anywhere.
    if alone.errors[0] > min(alone.shape, max(1.5, alone.shape / 3)):
        raise NoMaximum("its failures are too few, or its assets too alike in age, to settle a shape")
    return _with_condition(experience, group, "fitted", alone, likelihood, None)


def borrow_group(experience: ClassExposure, group: str, shape: Shape) -> GroupFit:
    """Fit the level alone, and condition effects where there are failures enough."""
    plain = np.diag([(shape.value * shape.log_error) ** 2, 0.0])
    alone = Estimate(np.array([shape.value, 0.0]), plain, np.zeros(2), math.nan)
    basis = "constant" if shape == CONSTANT else "borrowed"
    likelihood = likelihood_of(experience, group, trust_imputed=True)
    return _with_condition(experience, group, basis, alone, likelihood, shape)


def constant_group(experience: ClassExposure, group: str) -> GroupFit:
    alone = Estimate(np.array([1.0, 0.0]), np.zeros((2, 2)), np.zeros(2), math.nan)
    hazard = calibrate(experience, group, alone, 1.0, experience.settled)
    return GroupFit("constant", hazard, hazard, alone, None, None, experience.settled)


def pooled_shape(fitted: list[Hazard]) -> Shape:
    """The mean log shape of other classes, weighted as random effects, with the error of a new class.

    It is never below 1: a falling hazard is mostly an artefact of one register, and should not spread.
    """
    logs, variances = (
        np.log([h.shape for h in fitted]),
        np.array([h.covariance.error(Parameter.SHAPE) ** 2 for h in fitted]),
    )
    between = max(logs.var(ddof=1) - variances.mean() if len(logs) > 1 else 0.0, BORROWED_ERROR**2)
    weights = 1 / (variances + between)
    mean = math.exp(weights @ logs / weights.sum())
    return Shape(max(mean, 1.0), min(math.sqrt(between + 1 / weights.sum()), 2 * BORROWED_ERROR))


def _with_condition(
    experience: ClassExposure,
    group: str,
    basis: str,
    alone: Estimate,
    likelihood: NetworkLikelihood,
    given: Shape | None,
) -> GroupFit:
    first = _recent(experience, group) if basis == "constant" else experience.settled
    level = partial(calibrate, experience, group, pivot=likelihood.pivot, first=first)
    by_age = level(alone)
    if likelihood.yearly.sum() < MIN_FAILURES or not likelihood.exposure[:, 1:].any():
        return GroupFit(basis, by_age, by_age, alone, None, likelihood, first)
    try:
        joint = estimate(likelihood, given, alone.shape)
        if given is None and (since := _since_inspections_began(likelihood)):
            shape = estimate(since, start=joint.shape).as_given
            joint = estimate(likelihood, shape)._replace(log_likelihood=joint.log_likelihood)
    except NoMaximum:
        # Condition explains so much that no shape is left to find: the hazard is flat within a state.
        joint = estimate(likelihood, Shape(1.0, BORROWED_ERROR))
    # The shape by age alone includes the worsening of states, which the joint one leaves to the transitions.
    frozen = level(estimate(likelihood, alone.as_given)) if experience.states_frozen and not given else None
    return GroupFit(basis, by_age, level(joint), alone, joint, likelihood, first, frozen)


def _recent(experience: ClassExposure, group: str) -> int:
    """If a group does age, its mean over a long record lies well below its rate today."""
    first = max(len(experience.years) - RECENT_YEARS, experience.settled)
    return first if experience.yearly(group)[first:].sum() >= RECENT_FAILURES else experience.settled


def _since_inspections_began(likelihood: NetworkLikelihood) -> NetworkLikelihood | None:
    """The years with inspections, if most assets have them but much of the record is older.

    Before inspections, worsening condition passes for age. A shape from those years, in a forecast that also
    moves the states, would count it twice.
    """
    exposure = likelihood.exposure.sum(axis=2)
    inspected = exposure[:, 1:].sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300)
    first, yearly = int(np.argmax(inspected >= inspected.max() / 10)), likelihood.yearly
    late = yearly[:first].sum() > yearly.sum() / 4 and yearly[first:].sum() >= 10 * MIN_FAILURES
    return likelihood.since(first) if late and inspected.max() >= 0.5 else None


def estimate(likelihood: NetworkLikelihood, given: Shape | None = None, start: float = 2.0) -> Estimate:
    """Maximise over the shape, unless it is given, and over the ratios if the likelihood has states."""
    ties = _ties(likelihood)
    last: list[Terms] = []

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        if not given and not MIN_SHAPE / 2 < parameters[0] < 2 * MAX_SHAPE:
            return -np.inf, parameters, ties
        last[:] = [terms := likelihood.terms(parameters)]
        pull = ties @ parameters
        return (
            terms.value - float(parameters @ pull) / 2,
            terms.scores.sum(axis=0) - pull,
            terms.hessian - ties,
        )

    moving = [0] * (given is None) + [
        1 + state for state in range(STATES) if likelihood.states > 1 and state != 1
    ]
    first = np.append(given.value if given else start, np.zeros(likelihood.states))
    optimum = maximise(objective, first, np.eye(len(first))[:, moving], tolerance=1e-5, steps=40)
    shape, plain = optimum.parameters[0], optimum.covariance
    if not given and not MIN_SHAPE < shape < MAX_SHAPE:
        oldest = shape >= MAX_SHAPE
        raise NoMaximum(
            f"its failures all but keep to the {'oldest' if oldest else 'youngest'} ages observed"
        )
    if not optimum.converged:
        raise NoMaximum("its failures do not show how the rate varies with age")
    ratio = variance_ratio(
        last[0].scores @ plain, plain.diagonal(), likelihood.yearly / likelihood.yearly.sum()
    )
    if given:
        # The ratios would come out otherwise under another shape, so they share in its error.
        follows = np.eye(len(first))[0] + plain @ last[0].hessian[0]
        plain = plain + np.outer(follows, follows) * (given.value * given.log_error) ** 2
    return Estimate(optimum.parameters, plain, ratio, last[0].value)


def _ties(likelihood: NetworkLikelihood) -> Floats:
    """The precision of a prior that gives a thin state its neighbour's log ratio, give or take 1.

    Without it a state with no failures has a ratio of 0, and one with no exposure has none. The neighbour
    lies toward the inspected state with most exposure.
    """
    ties = np.zeros((1 + likelihood.states, 1 + likelihood.states))
    if likelihood.states == 1:
        return ties
    counts, anchor = (
        likelihood.counts.sum(axis=0),
        1 + int(likelihood.exposure[:, 1:].sum(axis=(0, 2)).argmax()),
    )
    for state in np.flatnonzero(counts < THIN_STATE):
        toward = state + np.sign(anchor - state) if state else anchor
        link = np.zeros(1 + STATES)
        link[1 + state] += 1
        link[1 + (counts.argmax() if state == anchor else toward)] -= 1
        ties += np.outer(link, link)
    return ties


def expected_failures(hazard: Hazard, exposure: Floats) -> Floats:
    """For exposure whose last two axes are state and age bin."""
    rates = np.diff(hazard.cumulative(bin_edges(exposure.shape[-1]))) / BIN_YEARS
    return exposure * rates * hazard.ratios[:, None]


def total_variance_ratio(observed: Floats, expected: Floats) -> float:
    """How much more than Poisson the yearly counts vary about the model."""
    total = observed.sum()
    return float(variance_ratio((observed - expected) / total, 1 / total, expected / total))


def calibrate(experience: ClassExposure, group: str, found: Estimate, pivot: float, first: int) -> Hazard:
    """Set the level so that the hazard gives all the group's failures, from the year at `first` on."""
    exposure, observed = experience.since(group, first)
    shape, by_state = found.shape, exposure.sum(axis=0)
    ratios = np.exp(found.parameters[1:]) * np.ones(STATES)
    flat = _youngest_age(by_state.sum(axis=0)) if shape < 1 else 0.0
    hazard = Hazard(shape, pivot, ratios, flat, pivot)
    expected = expected_failures(hazard, exposure).sum(axis=(1, 2))
    factor = observed.sum() / expected.sum()

    # log level = log failures − log Σ exposure · ratio · (t / pivot)^(k − 1), and the two are independent.
    parts = by_state @ mean_hazards(shape, pivot, by_state.shape[1]) * ratios[:, None]
    jacobian = np.zeros((2 + STATES, 1 + STATES))
    jacobian[0, 0], jacobian[2:, 1:] = 1 / shape, np.eye(STATES)
    jacobian[1] = -np.append(parts[:, 1].sum(), parts[:, 0]) / parts[:, 0].sum()
    jacobian = jacobian[:, : len(found.parameters)]
    covariance = jacobian @ found.covariance @ jacobian.T
    covariance[1, 1] += max(total_variance_ratio(observed, expected * factor), 1) / observed.sum()
    return replace(hazard, scale=pivot * factor ** (-1 / shape), covariance=Covariance(covariance))


def _youngest_age(exposure: Floats) -> float:
    """In years, and at least one."""
    return max(float(np.searchsorted(exposure.cumsum(), YOUNGEST_SHARE * exposure.sum())) * BIN_YEARS, 1.0)
