"""Which attributes predict a group's failures, by how much, and what they and frailty do to its shape.

An attribute's coefficients are normal about 0, with a variance that is fitted for it, so thin values are
drawn toward a ratio of 1. Attributes enter one at a time, the best first, and each is judged with those
before it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import chdtrc

from gridage.ageing.asset_likelihood import AssetLikelihood, AssetTerms
from gridage.ageing.estimates import Estimate, free_states, wide_prior
from gridage.ageing.frailty import frailty_variance
from gridage.ageing.model import AttributeEffect
from gridage.history.attribute_values import Attribute
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Floats, ratio

#: Twice the gain in marginal log-likelihood that an attribute needs. Chance gives that about once in 500.
EVIDENCE = 7.0
#: The spreads of an attribute's log ratios that are tried. Their prior is half-normal, with a scale of 1.
SPREADS = np.geomspace(0.01, 3.0, 120)
#: Evidence is taken at spreads up to this one. Beyond it, two failures in a tiny value would count too much.
WIDEST_TESTED = 1.0
#: Errors are widened where an attribute's effect differs between periods with a p-value below this.
UNSTEADY = 0.01
#: Attributes are chosen and fitted at most so many times. The choice seldom changes after the first.
ROUNDS = 5
#: Newton's last step, which is taken unchecked, is at most this long. It leaves an error of about its square.
CLOSE_ENOUGH = 0.02


class AttributeFit(NamedTuple):
    """One attribute's effect on one cause group, with age, condition and the used attributes held equal."""

    effect: AttributeEffect
    covariance: Floats
    """Of the effect's coefficients."""
    used: bool
    concentration: float
    """The mean log multiplier of the assets that fail, where the mean multiplier of all assets is 1."""


class AssetFit(NamedTuple):
    """The fit of the failures that name their asset, without and with attributes and frailty."""

    without: Estimate
    adjusted: Estimate
    frailty_variance: float
    attributes: list[AttributeFit]
    mix: Floats | None
    """The mean multiplier of the used attributes in each observed year, or None if none is used."""


@dataclass(frozen=True, eq=False)
class _Evidence:
    """An attribute's log-likelihood s·b − Σ λ·b²/2, in coordinates b that make its information diagonal."""

    vectors: Floats
    information: Floats
    scores: Floats
    """By [period, coordinate]."""
    shares: Floats
    """Each period's share of the information."""

    @cached_property
    def gains(self) -> Floats:
        """The marginal log-likelihood at each of SPREADS, over that of no effect."""
        variance = SPREADS[:, None] ** 2
        spread = 1 + variance * self.information
        return (self.scores.sum(axis=0) ** 2 * variance / spread - np.log(spread)).sum(axis=1) / 2

    @property
    def strength(self) -> float:
        return 2 * float(self.gains[SPREADS <= WIDEST_TESTED].max())

    @cached_property
    def variance(self) -> float:
        """The posterior mean of the variance of the coefficients."""
        log_weights = self.gains - SPREADS**2 / 2 + np.log(SPREADS)
        return float(np.average(SPREADS**2, weights=np.exp(log_weights - log_weights.max())))

    @property
    def passes(self) -> bool:
        return self.strength > EVIDENCE and self.predicts

    @property
    def predicts(self) -> bool:
        """Whether coefficients from the other periods raise each period's likelihood, in sum."""
        shares = self.shares[:, None]
        others = (self.scores.sum(axis=0) - self.scores) / (
            (1 - shares) * self.information + 1 / self.variance
        )
        return (
            len(shares) > 1 and np.sum(others * self.scores - shares * self.information * others**2 / 2) > 0
        )


class _Point(NamedTuple):
    """A point of the search. `variances` has the prior variance of each attribute that is used."""

    parameters: Floats
    frailty_variance: float
    variances: dict[str, float]


class _Problem:
    """The parameters are the curve's, and then the coefficients of every attribute, used or not."""

    def __init__(
        self,
        likelihood: AssetLikelihood,
        attributes: dict[str, Attribute],
        start: Estimate,
        ties: Floats,
        shape_free: bool,
    ) -> None:
        self.likelihood, self.start, self.ties = likelihood, start, ties
        self.curve = np.arange(likelihood.statistics.shape[1])
        self.free = np.array([0] * shape_free + free_states(len(ties) - 1) + list(self.curve[len(ties) :]))
        self.columns = {name: attribute.columns(likelihood.assets) for name, attribute in attributes.items()}
        ends = np.cumsum([len(self.curve), *(len(attribute.values) for attribute in attributes.values())])
        self.indices = {name: np.arange(*ends[index : index + 2]) for index, name in enumerate(attributes)}
        self.size, self.all_columns = int(ends[-1]), self.stacked(attributes)

    def stacked(self, names: Iterable[str]) -> csr_array:
        nothing = csr_array((len(self.likelihood.assets), 0))
        return hstack([nothing, *(self.columns[name] for name in names)], format="csr")

    def prior(self, parameters: Floats, variances: dict[str, float]) -> tuple[float, Floats, Floats]:
        """The log prior, its gradient and its precision: on the shape, thin states and used attributes."""
        whole, precision, own = parameters.copy(), np.zeros((self.size, self.size)), len(self.ties)
        whole[:own] += self.start.parameters
        precision[:own, :own] = self.ties
        for name, variance in variances.items():
            precision[self.indices[name], self.indices[name]] = 1 / variance
        gradient, (value, slope, curvature) = -precision @ whole, wide_prior(max(whole[0], 1e-300))
        value += float(gradient @ whole) / 2
        gradient[0], precision[0, 0] = slope, -curvature
        return value, gradient, precision

    def fit(self, point: _Point) -> tuple[_Point, Estimate, AssetTerms]:
        """Maximise over the curve and the used coefficients, at these variances. May raise NoMaximum."""
        columns, share = self.stacked(point.variances), 1 / self.likelihood.design_effect
        used = np.concatenate([self.curve, *(self.indices[name] for name in point.variances)])
        parameters, last = np.zeros(self.size), list[AssetTerms]()

        def objective(own: Floats) -> tuple[float, Floats, Floats]:
            parameters[used] = own
            last[:] = [terms := self.likelihood.terms(own, columns, point.frailty_variance)]
            value, gradient, precision = self.prior(parameters, point.variances)
            hessian = -share * terms.information - precision[np.ix_(used, used)]
            return share * terms.value + value, share * terms.scores.sum(axis=0) + gradient[used], hessian

        moving = np.eye(len(used))[:, [*self.free, *range(len(self.curve), len(used))]]
        optimum = maximise(objective, point.parameters[used], moving, tolerance=CLOSE_ENOUGH, steps=40)
        own, parameters[used] = len(self.ties), optimum.parameters
        found = Estimate(
            self.start.parameters + parameters[:own], optimum.covariance[:own, :own], np.zeros(own)
        )
        if not optimum.converged or found.shape <= 0:
            raise NoMaximum("its failures do not settle the effects of its attributes")
        return point._replace(parameters=parameters), found, last[0]

    def frailty(self, expected: Floats) -> float:
        return frailty_variance(self.likelihood.failures.astype(np.int64), expected, self.likelihood.weight)


class _Screen:
    """The likelihood of every attribute, as a quadratic about one point."""

    def __init__(self, problem: _Problem, point: _Point) -> None:
        self.problem, self.point, likelihood = problem, point, problem.likelihood
        self.terms = likelihood.terms(point.parameters, problem.all_columns, point.frailty_variance)
        self.shares = likelihood.counts.sum(axis=0) / likelihood.failures.sum()
        self.variances = (problem.all_columns.power(2).T @ self.terms.fitted).T

    def evidence(self, name: str, variances: dict[str, float]) -> _Evidence:
        """What the failures say about one attribute, with the curve and these others refitted."""
        problem, share, own = (
            self.problem,
            1 / self.problem.likelihood.design_effect,
            self.problem.indices[name],
        )
        kept = [problem.indices[each] for each in variances if each != name]
        others = np.concatenate([problem.free, *kept])
        # The coefficients that are not refitted go to 0.
        leaving = self.point.parameters.copy()
        leaving[np.concatenate([problem.curve, *kept])] = 0
        information, (_, gradient, precision) = (
            share * self.terms.information,
            problem.prior(self.point.parameters, variances),
        )
        scores = share * self.terms.scores + np.outer(self.shares, information @ leaving)
        across = information[np.ix_(others, own)]
        follows = np.linalg.solve((information + precision)[np.ix_(others, others)], across)
        values, vectors = np.linalg.eigh(information[np.ix_(own, own)] - across.T @ follows)
        scores = scores[:, own] - (scores[:, others] + np.outer(self.shares, gradient[others])) @ follows
        dispersion = _dispersion(self.terms.scores[:, own], self.variances[:, own - len(problem.curve)])
        return _Evidence(vectors, values.clip(0) / dispersion, scores @ vectors / dispersion, self.shares)

    def select(self) -> tuple[dict[str, float], dict[str, _Evidence]]:
        """The attributes to use, with their variances, and the evidence on each attribute."""
        used, evidence = dict(self.point.variances), {}
        for name in list(used):
            evidence[name] = self.evidence(name, used)
            if evidence[name].passes:
                used[name] = evidence[name].variance
            else:
                del used[name]
        candidates = [name for name in self.problem.columns if name not in evidence]
        while candidates:
            evidence |= {name: self.evidence(name, used) for name in candidates}
            candidates = sorted(
                (name for name in candidates if evidence[name].passes),
                key=lambda name: evidence[name].strength,
            )
            if candidates:
                best = candidates.pop()
                used[best] = evidence[best].variance
        return used, evidence


def fit_assets(
    likelihood: AssetLikelihood,
    attributes: dict[str, Attribute],
    start: Estimate,
    ties: Floats,
    shape_free: bool,
) -> AssetFit | None:
    """Fit the frailty and the attributes. None if there is neither frailty nor any attribute to test.

    `start` is the estimate about which the likelihood was made, and `ties` the prior on its thin states.
    """
    problem = _Problem(likelihood, attributes, start, ties, shape_free)
    variance = problem.frailty(likelihood.expected)
    if not variance and not attributes:
        return None
    point, plain, terms = problem.fit(_Point(np.zeros(problem.size), 0.0, {}))
    adjusted, evidence = plain, dict[str, _Evidence]()
    if variance:
        point, adjusted, terms = problem.fit(point._replace(frailty_variance=variance))
    for remaining in reversed(range(ROUNDS if attributes else 0)):
        used, evidence = _Screen(problem, point).select()
        if used.keys() == point.variances.keys() or not remaining:
            break
        point, adjusted, terms = problem.fit(point._replace(variances=used))
        if (variance := problem.frailty(terms.expected)) != point.frailty_variance:
            point, adjusted, terms = problem.fit(point._replace(frailty_variance=variance))
    fits = [_attribute_fit(problem, point, terms, name, evidence[name]) for name in attributes]
    return AssetFit(plain, adjusted, point.frailty_variance, fits, _mix(problem, point, terms))


def _dispersion(scores: Floats, variances: Floats) -> float:
    """Pearson's χ² over its freedom for scores by [period, value], if they clearly vary, as by storms."""
    full = variances.min(axis=0) >= 1
    scores, variances = scores[:, full], variances[:, full]
    gaps = scores - variances * scores.sum(axis=0) / variances.sum(axis=0)
    statistic, freedom = float(np.sum(gaps**2 / variances)), (len(scores) - 1) * max(int(full.sum()) - 1, 1)
    return statistic / freedom if freedom and chdtrc(freedom, statistic) < UNSTEADY else 1.0


def _attribute_fit(
    problem: _Problem, point: _Point, terms: AssetTerms, name: str, evidence: _Evidence
) -> AttributeFit:
    variances, columns = 1 / (evidence.information + 1 / evidence.variance), problem.columns[name]
    coefficients = evidence.vectors @ (variances * evidence.scores.sum(axis=0))
    without = (
        terms.expected * problem.likelihood.weight / np.exp(columns @ point.parameters[problem.indices[name]])
    )
    logs = columns @ coefficients
    mean = math.log(np.average(np.exp(logs), weights=without))
    return AttributeFit(
        AttributeEffect(name, coefficients, mean),
        evidence.vectors * variances @ evidence.vectors.T,
        name in point.variances,
        float(np.average(logs, weights=without * np.exp(logs))) - mean,
    )


def _mix(problem: _Problem, point: _Point, terms: AssetTerms) -> Floats | None:
    if not point.variances:
        return None
    likelihood, multipliers = (
        problem.likelihood,
        np.exp(problem.all_columns @ point.parameters[len(problem.curve) :]),
    )
    moved = ratio(terms.expected / multipliers, likelihood.expected, 1.0) * likelihood.weight
    mix = ratio(moved * multipliers @ likelihood.by_year, moved @ likelihood.by_year, np.nan)
    return np.nan_to_num(mix / np.nanmean(mix), nan=1.0)
