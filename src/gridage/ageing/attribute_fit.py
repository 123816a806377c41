"""Which attributes predict a group's failures, by how much, and what they and frailty do to its shape.

An attribute's coefficients are normal about 0, with a variance that is fitted for it, so thin values are
drawn toward a ratio of 1. Attributes enter one at a time, the best first, and each is judged with those
before it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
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


class _Evidence(NamedTuple):
    """An attribute's log-likelihood s·b − Σ λ·b²/2, in coordinates b that make its information diagonal."""

    vectors: Floats
    information: Floats
    scores: Floats
    """By [period, coordinate]."""
    shares: Floats
    """Each period's share of the information."""

    @property
    def gains(self) -> Floats:
        """The marginal log-likelihood at each of SPREADS, over that of no effect."""
        variance = SPREADS[:, None] ** 2
        spread = 1 + variance * self.information
        return (self.scores.sum(axis=0) ** 2 * variance / spread - np.log(spread)).sum(axis=1) / 2

    @property
    def strength(self) -> float:
        return 2 * float(self.gains[SPREADS <= WIDEST_TESTED].max())

    @property
    def variance(self) -> float:
        """The posterior mean of the variance of the coefficients."""
        log_weights = self.gains - SPREADS**2 / 2 + np.log(SPREADS)
        return float(np.average(SPREADS**2, weights=np.exp(log_weights - log_weights.max())))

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


@dataclass(frozen=True, eq=False)
class _Model:
    """A point of the search. `variances` has the prior variance of each attribute that is in the model."""

    likelihood: AssetLikelihood
    start: Estimate
    ties: Floats
    shape_free: bool
    columns: dict[str, csr_array]
    curve: Floats
    frailty_variance: float = 0.0
    variances: dict[str, float] = field(default_factory=dict)
    coefficients: dict[str, Floats] = field(default_factory=dict)


class _Fitted(NamedTuple):
    model: _Model
    terms: AssetTerms
    precision: Floats
    """Of the posterior: the information, with the priors."""
    covariance: Floats

    @property
    def estimate(self) -> Estimate:
        start, size = self.model.start, len(self.model.start.parameters)
        parameters = start.parameters + self.model.curve[:size]
        return Estimate(parameters, self.covariance[:size, :size], np.zeros(size))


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
    variance = _frailty(likelihood, likelihood.of_asset @ likelihood.base)
    if not variance and not attributes:
        return None
    columns = {name: attribute.columns(likelihood.assets) for name, attribute in attributes.items()}
    plain = best = _fit(
        _Model(likelihood, start, ties, shape_free, columns, np.zeros(likelihood.design.shape[1]))
    )
    if variance:
        best = _fit(replace(best.model, frailty_variance=variance))
    while True:
        evidence = {name: _evidence(best, name) for name in columns if name not in best.model.variances}
        passed = [name for name, each in evidence.items() if each.strength > EVIDENCE and each.predicts]
        if not passed:
            break
        name = max(passed, key=lambda each: evidence[each].strength)
        best = _fit(replace(best.model, variances=best.model.variances | {name: evidence[name].variance}))
        variances = best.model.variances | {name: _evidence(best, name).variance}
        variance = _frailty(likelihood, best.terms.expected)
        best = _fit(replace(best.model, variances=variances, frailty_variance=variance))
    fits = [_attribute_fit(best, name, evidence.get(name) or _evidence(best, name)) for name in columns]
    return AssetFit(plain.estimate, best.estimate, best.model.frailty_variance, fits, _mix(best))


def _frailty(likelihood: AssetLikelihood, expected: Floats) -> float:
    return frailty_variance(likelihood.counts.sum(axis=1).astype(np.int64), expected, likelihood.weight)


def _stacked(model: _Model) -> csr_array:
    nothing = csr_array((len(model.likelihood.assets), 0))
    return hstack([nothing, *(model.columns[name] for name in model.variances)], format="csr")


def _fit(model: _Model) -> _Fitted:
    """Maximise over the curve and the coefficients, at the model's variances. May raise NoMaximum."""
    likelihood, columns, size, own = model.likelihood, _stacked(model), len(model.curve), len(model.ties)
    widths = [model.columns[name].shape[1] for name in model.variances]
    prior = np.diag(np.append(np.zeros(size), np.repeat(1 / np.array([*model.variances.values()]), widths)))
    prior[:own, :own] = model.ties
    origin = np.append(model.start.parameters, np.zeros(len(prior) - own))
    last: list[tuple[AssetTerms, Floats]] = []

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        whole = origin + parameters
        if whole[0] <= 0:
            return -math.inf, parameters, prior
        terms, share = (
            likelihood.terms(parameters, columns, model.frailty_variance),
            1 / likelihood.design_effect,
        )
        gradient, precision = (
            share * terms.scores.sum(axis=0) - prior @ whole,
            share * terms.information + prior,
        )
        value, slope, curvature = wide_prior(whole[0])
        gradient[0], precision[0, 0] = gradient[0] + slope, precision[0, 0] - curvature
        last[:] = [(terms, precision)]
        return share * terms.value + value - float(whole @ prior @ whole) / 2, gradient, -precision

    begun = [
        model.coefficients.get(name, np.zeros(width))
        for name, width in zip(model.variances, widths, strict=True)
    ]
    start = np.concatenate([model.curve, *begun])
    optimum = maximise(
        objective, start, np.eye(len(start))[:, _moving(model, len(start))], tolerance=3e-3, steps=40
    )
    if not optimum.converged:
        raise NoMaximum("its failures do not settle the effects of its attributes")
    curve, *found = np.split(optimum.parameters, np.cumsum([size, *widths])[:-1])
    model = replace(model, curve=curve, coefficients=dict(zip(model.variances, found, strict=True)))
    return _Fitted(model, *last[0], optimum.covariance)


def _moving(model: _Model, parameters: int) -> list[int]:
    return (
        [0] * model.shape_free + free_states(len(model.ties) - 1) + list(range(len(model.ties), parameters))
    )


def _evidence(fitted: _Fitted, name: str) -> _Evidence:
    """What the failures say about one attribute, once all else in the model is refitted."""
    model, terms, columns = fitted.model, fitted.terms, fitted.model.columns[name]
    likelihood, share = model.likelihood, 1 / model.likelihood.design_effect
    owners = [""] * len(model.curve) + [each for each, found in model.coefficients.items() for _ in found]
    others = [index for index in _moving(model, len(owners)) if owners[index] != name]
    weighted = columns.multiply(terms.stiffness[:, None]).T
    across = share * np.hstack([columns.T @ terms.slopes, (weighted @ _stacked(model)).toarray()])[:, others]
    follows = np.linalg.solve(fitted.precision[np.ix_(others, others)], across.T)
    information, vectors = np.linalg.eigh(share * (weighted @ columns).toarray() - across @ follows)
    information = information.clip(0)

    shares = likelihood.counts.sum(axis=0) / likelihood.counts.sum()
    own = (columns.T @ (likelihood.counts - terms.fitted)).T
    theirs = terms.scores[:, others] - np.outer(shares, terms.scores[:, others].sum(axis=0))
    scores = share * (own - theirs @ follows) @ vectors
    if name in model.coefficients:
        scores += np.outer(shares, information * (model.coefficients[name] @ vectors))
    dispersion = _dispersion(own, (columns.power(2).T @ terms.fitted).T)
    return _Evidence(vectors, information / dispersion, scores / dispersion, shares)


def _dispersion(scores: Floats, variances: Floats) -> float:
    """Pearson's χ² over its freedom for scores by [period, value], if they clearly vary, as by storms."""
    full = variances.min(axis=0) >= 1
    scores, variances = scores[:, full], variances[:, full]
    gaps = scores - variances * scores.sum(axis=0) / variances.sum(axis=0)
    statistic, freedom = float(np.sum(gaps**2 / variances)), (len(scores) - 1) * max(int(full.sum()) - 1, 1)
    return statistic / freedom if freedom and chdtrc(freedom, statistic) < UNSTEADY else 1.0


def _attribute_fit(fitted: _Fitted, name: str, evidence: _Evidence) -> AttributeFit:
    model, expected = fitted.model, fitted.terms.expected * fitted.model.likelihood.weight
    variances = 1 / (evidence.information + 1 / evidence.variance)
    coefficients = evidence.vectors @ (variances * evidence.scores.sum(axis=0))
    if name in model.coefficients:
        expected = expected * np.exp(-(model.columns[name] @ model.coefficients[name]))
    logs = model.columns[name] @ coefficients
    mean = math.log(np.average(np.exp(logs), weights=expected))
    return AttributeFit(
        AttributeEffect(name, coefficients, mean),
        evidence.vectors * variances @ evidence.vectors.T,
        name in model.variances,
        float(np.average(logs, weights=expected * np.exp(logs))) - mean,
    )


def _mix(fitted: _Fitted) -> Floats | None:
    model, likelihood = fitted.model, fitted.model.likelihood
    if not model.variances:
        return None
    multipliers = np.exp(_stacked(model) @ np.concatenate(list(model.coefficients.values())))
    moved = (
        ratio(fitted.terms.expected / multipliers, likelihood.of_asset @ likelihood.base, 1.0)
        * likelihood.weight
    )
    mix = ratio(moved * multipliers @ likelihood.by_year, moved @ likelihood.by_year, np.nan)
    return np.nan_to_num(mix / np.nanmean(mix), nan=1.0)
