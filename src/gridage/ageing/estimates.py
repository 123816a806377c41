"""The shape and the condition ratios that maximise a network's likelihood, with their errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gridage.ageing.clustering import variance_ratio
from gridage.ageing.network_likelihood import LikelihoodTerms, NetworkLikelihood
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import STATES

MIN_SHAPE, MAX_SHAPE = 0.05, 30.0
#: A state with fewer failures than this is drawn toward its neighbour.
THIN_STATE = 5
#: A search starts at this shape. It is also the median of the wide prior, whose log has a spread of 1.
USUAL_SHAPE = 2.0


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
        pull, hessian = ties @ parameters, terms.hessian - ties
        gradient, prior = (
            terms.scores.sum(axis=0) - pull,
            wide_prior(parameters[0]) if with_prior else (0, 0, 0),
        )
        gradient[0], hessian[0, 0] = gradient[0] + prior[1], hessian[0, 0] + prior[2]
        return terms.value - float(parameters @ pull) / 2 + prior[0], gradient, hessian

    start = np.append(given.value if given else near, np.zeros(likelihood.states))
    moving = [0] * (given is None) + free_states(likelihood.states)
    optimum = maximise(
        objective, start, np.eye(len(start))[:, moving], tolerance=1e-3 if with_prior else 1e-5, steps=60
    )
    shape, plain = optimum.parameters[0], optimum.covariance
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
