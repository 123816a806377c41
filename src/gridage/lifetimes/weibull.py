"""The Weibull fit of a table of lifetimes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridage.lifetimes.errors import FitError
from gridage.lifetimes.model import MIN_FAILURES, Z95
from gridage.lifetimes.newton import Constraint, Optimum, constrained_drop, profile_bounds
from gridage.lifetimes.shape_search import LEAST_SHAPE, solve
from gridage.lifetimes.table import THIN_VALUE, Lifetimes
from gridage.lifetimes.table_likelihood import TableLikelihood
from gridage.schemas.arrays import Floats

if TYPE_CHECKING:
    from gridage.lifetimes.diagnosis import Diagnosis

_LARGEST_LOG = 700.0

#: An AIC lower by this much leaves the Weibull with next to no support.
DECISIVE_AIC = 10


class CovariateEffect(NamedTuple):
    """A covariate's log hazard ratio per unit, with its standard error and 95 % bounds."""

    coefficient: float
    se: float
    low: float
    high: float


class WeibullEstimate:
    """The maximum-likelihood fit of H(t) = (t / scale)^shape · exp(Σ coefficient · covariate) to a table.

    Standard errors come from the observed information. With covariates, `scale` holds where all are 0.
    Bounds and diagnostics are worked out when first asked for. An unbounded end is 0 or inf.
    """

    def __init__(self, table: Lifetimes) -> None:
        """Fit the table. Raises FitError where the likelihood has no maximum."""
        if table.upper is None and not table.covariates:
            shape, level, oldest, first, both, second, value, failures = solve(table)
            optimum = Optimum(
                np.array((shape, level)), value, np.array(((first, both), (both, second))), True
            )
            origin = np.zeros(0)
        else:
            if not len(table.age):
                raise FitError("No row has any time at risk.")
            likelihood = TableLikelihood(table)
            optimum = likelihood.fit()
            oldest = likelihood.oldest
            origin = -likelihood.means / likelihood.spreads
            value = optimum.value + float(likelihood.precision @ optimum.parameters**2) / 2
            failures = float(table.weights @ table.events)
        self.table = table
        self._optimum = optimum
        self._oldest = oldest
        self._origin = origin
        self.failures = failures
        self.log_likelihood = value
        shape, level = optimum.parameters[:2].tolist()
        level += float(origin.dot(optimum.parameters[2:]))
        self._log_scale = -level / shape
        slopes = np.array((self._log_scale, 1.0, *origin))
        self._log_scale_se = math.sqrt(max(slopes.dot(optimum.covariance).dot(slopes), 0.0)) / shape
        if abs(optimum.parameters[1]) > _LARGEST_LOG / 2 * shape:
            raise FitError(
                f"The best shape, {shape:.2g}, is so near 0 that the scale is out of a number's range. "
                "A Weibull model does not suit these data."
            )
        self.shape: float = shape
        self.shape_se = math.sqrt(optimum.covariance[0, 0])
        self.scale = self._age(self._log_scale)
        self.scale_se = self.scale * self._log_scale_se

    def __repr__(self) -> str:
        names = ("shape", "scale", "shape_se", "scale_se", "log_likelihood", "failures")
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name):.7g}' for name in names)})"

    @property
    def typical_scale(self) -> float:
        """The scale at the covariates' means."""
        return self._age(-self._optimum.parameters[1] / self.shape)

    @cached_property
    def shape_bounds(self) -> tuple[float, float]:
        """95 %, from the profile likelihood."""
        normal = np.eye(len(self._optimum.parameters))[0]
        limit = math.log(self.shape / LEAST_SHAPE)
        error = self.shape_se / self.shape
        low, high = self._bounds(lambda log: (normal, math.exp(log)), math.log(self.shape), error, limit)
        return math.exp(low), math.exp(high)

    @cached_property
    def scale_bounds(self) -> tuple[float, float]:
        """95 %, from the profile likelihood. At the scale H is 1, which is linear in the parameters."""
        low, high = self._bounds(
            lambda log: (np.array((log, 1.0, *self._origin)), 0.0), self._log_scale, self._log_scale_se
        )
        return self._age(low), self._age(high)

    @cached_property
    def coefficients(self) -> dict[str, float]:
        """Each covariate's log hazard ratio per unit."""
        if not self.table.covariates:
            return {}
        values = self._optimum.parameters[2:] / self._likelihood.spreads
        return dict(zip(self.table.covariates, values.tolist(), strict=True))

    @cached_property
    def effects(self) -> dict[str, CovariateEffect]:
        """The coefficients with their errors and profile-likelihood bounds."""
        return {name: self._effect(index) for index, name in enumerate(self.coefficients, start=2)}

    def survival(self, age: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The chance of lasting to `age` at the covariates' means, and its lower and upper 95 % bounds.

        The bounds are normal on log H, so they stay between 0 and 1.
        """
        (first, both), (_, second) = self._optimum.covariance[:2, :2]
        ages = np.asarray(age, dtype=float)
        logs = np.log(np.where(ages <= 0, 1.0, ages / self._oldest))
        centre = np.where(ages <= 0, -np.inf, self.shape * logs + self._optimum.parameters[1])
        spread = Z95 * np.sqrt(first * logs**2 + 2 * both * logs + second)
        middle, low, high = (np.exp(-np.exp(np.minimum(centre + side * spread, 7))) for side in (0, 1, -1))
        return middle, low, high

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """Empirical curves, the grade, observed against expected, and other distributions."""
        # This loads scipy, which a fit does not need.
        from gridage.lifetimes.table_diagnosis import diagnose_table

        likelihood = self._likelihood
        risks = np.exp(self._optimum.parameters[2:] @ likelihood.standardised)
        return diagnose_table(self.table, risks, self.shape, self.typical_scale, self.log_likelihood)

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting the fit."""
        return [*_about_the_data(self), *_about_the_estimates(self), *_about_the_curve(self)]

    @cached_property
    def _likelihood(self) -> TableLikelihood:
        """The caller's arrays were not copied, so make sure that they still hold what was fitted."""
        likelihood = TableLikelihood(self.table)
        value = likelihood(self._optimum.parameters)[0]
        if not math.isclose(value, self._optimum.value, rel_tol=1e-7, abs_tol=1e-6 * self.failures):
            raise FitError("The arrays were changed after the fit. Fit them again, or pass copies.")
        return likelihood

    def _age(self, log_share_of_oldest: float) -> float:
        log_age = log_share_of_oldest + math.log(self._oldest)
        return math.exp(log_age) if log_age < _LARGEST_LOG else math.inf

    def _effect(self, index: int) -> CovariateEffect:
        estimate = self._optimum.parameters[index]
        error = math.sqrt(self._optimum.covariance[index, index])
        normal = np.eye(len(self._optimum.parameters))[index]
        spread = self._likelihood.spreads[index - 2]
        bounds = self._bounds(lambda value: (normal, value), estimate, error)
        return CovariateEffect._make(float(value / spread) for value in (estimate, error, *bounds))

    def _bounds(
        self, constraint: Constraint, estimate: float, error: float, limit: float = _LARGEST_LOG
    ) -> tuple[float, float]:
        drop = constrained_drop(self._likelihood, self._optimum, constraint)
        return profile_bounds(drop, estimate, error, Z95, (estimate - limit, estimate + limit))


def _about_the_data(fit: WeibullEstimate) -> Iterator[str]:
    table = fit.table
    if table.events.all():
        yield (
            "There are no survivors: every unit failed. If others are still in service, add them with "
            "failed = 0, or the life comes out far too short."
        )
    if fit.failures < MIN_FAILURES:
        yield (
            f"Few failures ({fit.failures:g}): with under {MIN_FAILURES} the shape tends to come out too "
            "high, and the bounds are rough."
        )
    if thin := [column for text in (table.texts or {}).values() for column in text.thin]:
        yield (
            f"These values have under {THIN_VALUE} failures, so their hazard ratios are drawn toward 1: "
            f"{', '.join(thin)}."
        )


def _about_the_estimates(fit: WeibullEstimate) -> Iterator[str]:
    table = fit.table
    if fit.shape < 1:
        youngest = table.entries.min()
        yield (
            "The shape is below 1, so the failure rate falls with age and renewal would buy nothing. That is "
            "also how records look once the worst units have been purged from them."
            + (
                f" Do not use the curve below age {youngest:g}, where nothing was observed."
                if youngest
                else ""
            )
        )
    elif fit.shape_bounds[0] <= 1:
        yield "The bounds of the shape include 1, so these data do not establish ageing."
    for name, (low, high) in {"shape": fit.shape_bounds, "scale": fit.scale_bounds}.items():
        if low == 0 or high == math.inf:
            yield f"The data set no {'lower' if low == 0 else 'upper'} bound on the {name}."
    if fit.typical_scale > 3 * table.ends.max():
        yield (
            f"The scale lies far beyond the oldest age observed ({table.ends.max():g}). Use the curve for "
            "rates at the ages observed, and not as a length of life."
        )


def _about_the_curve(fit: WeibullEstimate) -> Iterator[str]:
    diagnosis = fit.diagnosis
    if diagnosis.test.p_value < 0.01:
        yield (
            "Failures by age band differ from the fit by more than chance allows. The units may be of "
            "several kinds, or fail in several ways: fit those apart."
        )
    better = {
        name: aic for name, aic in diagnosis.aic.items() if aic < diagnosis.aic["weibull"] - DECISIVE_AIC
    }
    if better:
        best = min(better, key=better.__getitem__)
        yield (
            f"The {best.replace('_weibull', ' Weibull')} distribution fits better, by "
            f"{diagnosis.aic['weibull'] - better[best]:,.0f} in AIC. Be wary of the Weibull curve beyond "
            "the ages observed."
        )
