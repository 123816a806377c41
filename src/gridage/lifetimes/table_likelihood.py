"""The full Weibull likelihood of a table: intervals and proportional-hazards covariates included.

H(t) = exp(k·x + level + β·z), where x = log(t / oldest) and z holds the covariates, standardised so that
their units do not matter. The parameters are (k, level, β…), and

    log L = Σ events · log h(t) − Σ [H(t) − H(entry)] + Σ intervals log(1 − exp(H(t) − H(upper)))
"""

from __future__ import annotations

import math

import numpy as np

from gridage.lifetimes.errors import FitError, NoMaximum
from gridage.lifetimes.newton import Optimum, maximise
from gridage.lifetimes.shape_search import LEAST_SHAPE, NO_FAILURES, SHAPE_VANISHES, solve
from gridage.lifetimes.table import Lifetimes
from gridage.schemas.arrays import Floats


class TableLikelihood:
    """The log-likelihood as an objective for Newton's method, with a prior on thin values of text."""

    def __init__(self, table: Lifetimes) -> None:
        self.table = table
        self.oldest = float(table.ends.max())
        self.means, self.spreads, self.standardised = _standardise(table)
        thin = {column for text in (table.texts or {}).values() for column in text.thin}
        self.precision = np.append(
            [0, 0], [name in thin for name in table.covariates or ()] / self.spreads**2
        )
        weight = table.weights
        inside = table.in_interval

        def design(ages: Floats, rows: np.ndarray) -> Floats:
            """By parameter and row. An age of 0 has no logarithm: its weight must be 0."""
            logs = np.log(np.where(ages[rows] > 0, ages[rows] / self.oldest, 1.0))
            return np.vstack([logs, np.ones(len(logs)), self.standardised[:, rows]])

        exact = (table.events > 0) & ~inside
        at_risk = table.age > table.entries
        late = at_risk & (table.entries > 0)
        self.exact = design(table.age, exact) @ (weight * table.events)[exact]
        self.ends = np.hstack([design(table.age, at_risk), design(table.entries, late)])
        self.signed = np.concatenate([weight[at_risk], -weight[late]])
        self.lower = design(table.age, inside)
        self.upper = design(table.ends, inside)
        self.interval_weight = weight[inside]
        self.started = table.age[inside] > 0

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        shape = parameters[0]
        log_sum, failures = self.exact[:2]
        if not shape > LEAST_SHAPE / 2:
            return -math.inf, parameters, np.eye(len(parameters))
        hazards = self.signed * np.exp(parameters @ self.ends)
        value = parameters @ self.exact + failures * np.log(shape / self.oldest) - log_sum - hazards.sum()
        gradient = self.exact - self.ends @ hazards
        hessian = -(self.ends * hazards) @ self.ends.T
        gradient[0] += failures / shape
        hessian[0, 0] -= failures / shape**2
        if len(self.interval_weight):
            low = self.started * np.exp(parameters @ self.lower)
            high = np.exp(parameters @ self.upper)
            chance = -np.expm1(low - high)
            pull = self.interval_weight * np.exp(low - high) / chance
            slopes = self.upper * high - self.lower * low
            value += self.interval_weight @ np.log(chance)
            gradient += slopes @ pull
            hessian += (self.upper * (pull * high)) @ self.upper.T - (
                self.lower * (pull * low)
            ) @ self.lower.T
            hessian -= (slopes * (pull / chance)) @ slopes.T
        pull = self.precision * parameters
        return float(value - pull @ parameters / 2), gradient - pull, hessian - np.diag(self.precision)

    def fit(self) -> Optimum:
        """The maximum. Raises NoMaximum, with the reason, where there is none."""
        table = self.table
        if not np.count_nonzero(table.events):
            raise NoMaximum(NO_FAILURES)
        optimum = maximise(self, self._start())
        # On a plateau the gradient underflows, and the search can come to rest with no curvature to hold it.
        errors = np.sqrt(optimum.covariance.diagonal() * (table.weights @ table.events))
        if optimum.converged and np.all(errors < 1e4 * (1 + np.abs(optimum.parameters))):
            return optimum
        raise NoMaximum(self._why_not(optimum.parameters))

    def _start(self) -> Floats:
        """The quick fit, with each interval's failure at its middle and no covariates."""
        table = self.table
        middles = table._replace(age=(table.age + table.ends) / 2, upper=None, covariates=None)
        try:
            shape = min(max(solve(middles).shape, 0.1), 50.0)
        except NoMaximum:
            shape = 1.0
        exposure = table.weights @ (
            (middles.age / self.oldest) ** shape - (table.entries / self.oldest) ** shape
        )
        return np.array(
            [shape, math.log(table.weights @ table.events / exposure), *np.zeros(len(self.means))]
        )

    def _why_not(self, reached: Floats) -> str:
        if reached[0] < 10 * LEAST_SHAPE:
            return SHAPE_VANISHES if self.table.entries.any() else "it keeps rising as the shape falls to 0"
        if len(self.means) and np.abs(reached[2:]).max() > 5:
            name = list(self.table.covariates or ())[np.abs(reached[2:]).argmax()]
            return f"{name} parts the failures from the survivors, so its coefficient grows without limit"
        return (
            "the failures could all have fallen at one age, or the intervals are too few to set both a shape "
            "and a scale"
        )


def _standardise(table: Lifetimes) -> tuple[Floats, Floats, Floats]:
    """The covariates' means, their standard deviations, and their standard scores by covariate and row."""
    names = list(table.covariates or ())
    shares = table.weights / table.weights.sum()
    values = np.array(list((table.covariates or {}).values())).reshape(len(names), len(shares))
    for name, column in zip(names, values, strict=True):
        if column.min() == column.max():
            raise FitError(f"{name} is the same in every row, so it can have no effect. Leave it out.")
    means = values @ shares
    centred = values - means[:, None]
    sizes = np.abs(centred).max(axis=1)
    spreads = sizes * np.sqrt((centred / sizes[:, None]) ** 2 @ shares)
    scores = centred / spreads[:, None]
    correlations = (scores * shares) @ scores.T
    for count, name in enumerate(names, start=1):
        if np.linalg.eigvalsh(correlations[:count, :count])[0] < 1e-10:
            others = ", ".join(names[: count - 1])
            raise FitError(
                f"{name} follows from {others}, so their effects cannot be told apart. Leave one out."
            )
    return means, spreads, scores
