"""Which attributes predict a group's failures, by how much, and what they and frailty do to its shape.

An attribute's coefficients are normal about 0, with a variance that is fitted for it, so thin values are
drawn toward a ratio of 1. Attributes enter one at a time, the best first, and each is judged with those
before it.

Asset i fails at the rate z_i · exp(x_i·β) · level[period] · r[state] · (t / pivot)^(k − 1), where z_i has
mean 1 and variance v. With n_i failures and μ_i expected of it, integrating z_i out gives

    log L = Σ failures log rate − Σ assets (n_i + 1/v) · log(1 + v·μ_i)

Only failures that name their asset enter. The years are pooled into a few periods, each with a level that is
fitted. Within a period, the years keep the levels that they have without attributes.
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

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.frailty import frailty_variance
from gridage.ageing.likelihood import Estimate, free_states, wide_prior
from gridage.ageing.model import AttributeEffect
from gridage.history.attributes import Attribute
from gridage.history.exposure import observed_periods
from gridage.lifetimes.errors import NoMaximum
from gridage.lifetimes.newton import maximise
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.vocabulary import DAYS_PER_YEAR

PERIODS = 5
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


class SampleSize(NamedTuple):
    """A class of over `whole` assets is sampled: at most so many that failed, and so many that did not."""

    whole: int
    failed: int
    unfailed: int


#: A backtest repeats the fit for each origin, so it takes a smaller sample.
FULL_SAMPLE = SampleSize(50_000, 5000, 10_000)
BACKTEST_SAMPLE = SampleSize(10_000, 1500, 3000)


class AssetTerms(NamedTuple):
    """The likelihood at one point. Its parameters are those of the curve, and then the coefficients."""

    value: float
    scores: Floats
    """The gradient, as the part of each period."""
    information: Floats
    expected: Floats
    """Each asset's μ."""
    fitted: Floats
    """Weight × expected failures × the frailty that its record suggests, by [asset, period]."""


class EpisodeCells(NamedTuple):
    """Each is one episode in one period."""

    asset: Integers
    state: Integers
    period: Integers
    expected: Floats
    """The failures expected at the start."""
    log_age: Floats
    """The slope of their logarithm in the shape."""


@dataclass(frozen=True, eq=False)
class AssetLikelihood:
    """The curve's parameters are changes from the start: in the shape, the log ratios and the log levels."""

    assets: Integers
    """The indices in the class of the assets that are used."""
    weight: Floats
    """How many assets each one stands for."""
    counts: Floats
    """Failures by [asset, period]."""
    by_year: Floats
    """Expected failures by [asset, observed year], at the start and with no level."""
    cells: EpisodeCells
    statistics: Floats
    """The slopes of the log rate in the curve's parameters, added up over the failures of each period."""

    @cached_property
    def expected(self) -> Floats:
        """Each asset's expected failures at the start."""
        return np.bincount(self.cells.asset, self.cells.expected, len(self.assets)).astype(float)

    @cached_property
    def failures(self) -> Floats:
        """Each asset's failures."""
        return self.counts.sum(axis=1)

    @cached_property
    def design_effect(self) -> float:
        """How much the sampling of assets adds to variances."""
        added = (self.weight * (self.weight - 1)) @ self.expected**2
        return 1 + float(added / (self.weight @ self.expected))

    def terms(self, parameters: Floats, columns: csr_array, variance: float) -> AssetTerms:
        """`columns` holds each asset's attributes x, and `variance` is that of the frailty."""
        periods, size = self.statistics.shape
        assets = len(self.assets)
        v = max(variance, 1e-9)
        states = size - periods - 1
        asset, state, period, base, log_age = self.cells
        shape, log_ratios, log_levels, coefficients = np.split(parameters, [1, 1 + states, size])
        logs = columns @ coefficients
        stratum = state * periods + period
        cells = base * np.exp(
            shape * log_age + np.add.outer(log_ratios, log_levels).ravel()[stratum] + logs[asset]
        )
        by_state, by_period = (
            np.bincount(asset * count + index, cells, assets * count).reshape(assets, count)
            for index, count in ((state, states), (period, periods))
        )
        rises = np.column_stack([np.bincount(asset, cells * log_age, assets), by_state, by_period])
        expected = np.bincount(asset, cells, assets).astype(float)
        damping = 1 / (1 + v * expected)
        frailty = self.weight * (1 + v * self.failures) * damping
        fitted = by_period * frailty[:, None]
        slopes = rises * (frailty * damping)[:, None]

        # The second moments of the curve's slopes, from their sums in each state and period.
        cells *= frailty[asset]
        plain, aged = (np.bincount(stratum, each, states * periods) for each in (cells, cells * log_age))
        member = np.hstack([np.eye(states).repeat(periods, axis=0), np.tile(np.eye(periods), (states, 1))])
        moments = np.block(
            [[cells @ log_age**2, aged @ member], [(aged @ member)[:, None], member.T * plain @ member]]
        )
        scores = self.statistics - moments[1 + states :]
        information = moments - v * rises.T @ slopes
        if len(coefficients):
            stiffness = np.repeat(frailty * damping * expected, np.diff(columns.indptr))
            weighted = csr_array((columns.data * stiffness, columns.indices, columns.indptr), columns.shape)
            across = columns.T @ slopes
            information = np.block([[information, across.T], [across, (columns.T @ weighted).toarray()]])
            scores = np.hstack([scores, (columns.T @ (self.counts - fitted)).T])
        value = self.statistics.sum(axis=0) @ parameters[:size] + self.failures @ logs
        value -= self.weight @ ((self.failures + 1 / v) * np.log1p(v * expected))
        return AssetTerms(value, scores, information, expected, fitted)


def asset_likelihood(
    exposure: ClassExposure, group: str, usable: Flags, start: Estimate, pivot: float, most: SampleSize
) -> AssetLikelihood | None:
    """The likelihood of the `usable` assets, about the estimate `start`. None if none of them failed."""
    history = exposure.history
    failures = exposure.failures[group]
    periods = observed_periods(exposure.calendar)
    episodes = history.episodes
    usable = (
        usable
        & (history.weight > 0)
        & (history.installed < periods.cuts[-1])
        & (history.retired >= periods.cuts[0])
    )
    failures = failures.take(failures.named & usable[failures.asset])
    assets, weight = _sample(usable, failures.asset, most)
    index = np.full(len(history), -1)
    index[assets] = np.arange(len(assets))
    failures = failures.take(index[failures.asset] >= 0)
    rows = np.flatnonzero(index[episodes.asset] >= 0)
    rows = rows[(episodes.start[rows] < periods.cuts[-1]) & (episodes.end[rows] > periods.cuts[0])]
    if not len(failures.year):
        return None

    # Each episode's expected failures in each year, and their slope in the shape.
    owner = episodes.asset[rows]
    state = episodes.state[rows]
    years = len(exposure.years)
    days = (
        periods.cuts.clip(episodes.start[rows, None], episodes.end[rows, None])
        - history.installed[owner, None]
    )
    log_age = np.log(np.arange(days.max() + 1).clip(1e-30) / DAYS_PER_YEAR / pivot)
    cumulative = np.exp(start.shape * log_age) * (log_age > log_age[0])
    in_year = (periods.year[:, None] == np.arange(years)) * 1.0
    size = (history.weight[owner] * np.exp(start.log_ratios)[state])[:, None]
    expected, sloped = (
        np.diff(table.take(days)) @ in_year * size
        for table in (cumulative, cumulative * (log_age - 1 / start.shape))
    )
    owner = index[owner]
    due = weight[owner] @ expected
    failures = failures.take(due[failures.year] > 0)
    yearly = np.bincount(failures.year, failures.share, years).astype(float)
    if not yearly.any():
        return None
    mean_log_age = ratio(weight[owner] @ sloped, due)
    period = _periods(yearly)
    levels = (period[:, None] == np.arange(period.max() + 1)) * ratio(yearly, due)[:, None]
    base = expected @ levels
    sloped = (sloped - expected * mean_log_age) @ levels

    row, cell_period = np.nonzero(base > 0)
    states = len(start.parameters) - 1
    count = period.max() + 1
    base = base[row, cell_period]
    cells = EpisodeCells(owner[row], state[row] % states, cell_period, base, sloped[row, cell_period] / base)
    when = period[failures.year]
    log_ages = np.log(failures.age / pivot) - mean_log_age[failures.year]
    by_state = np.bincount(when * states + failures.state % states, failures.share, count * states).reshape(
        count, states
    )
    statistics = np.column_stack(
        [np.bincount(when, log_ages * failures.share, count), by_state, np.diag(by_state.sum(axis=1))]
    )
    counts = np.bincount(index[failures.asset] * count + when, failures.share, len(assets) * count).reshape(
        -1, count
    )
    by_asset = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(assets), len(owner)))
    return AssetLikelihood(assets, weight, counts.astype(float), by_asset @ expected, cells, statistics)


def _sample(usable: Flags, struck: Integers, most: SampleSize) -> tuple[Integers, Floats]:
    """The assets to use, and how many each stands for. Assets that failed are the more informative."""
    if usable.sum() <= most.whole:
        return np.flatnonzero(usable), np.ones(usable.sum())
    failed = np.zeros(len(usable), dtype=bool)
    failed[struck] = True
    kept = min(most.failed / max(failed.sum(), 1), 1.0)
    unfailed = min(most.unfailed / max(usable.sum() - failed.sum(), 1), kept)
    chance = np.random.default_rng(0).random(len(usable))
    assets = np.flatnonzero(usable & (chance < np.where(failed, kept, unfailed)))
    return assets, np.where(failed[assets], 1.0, kept / unfailed)


def _periods(yearly: Floats) -> Integers:
    """The period of each year. Periods are runs of years with about equal failures, and each has some."""
    middles = (np.cumsum(yearly) - yearly / 2) / yearly.sum()
    part = np.minimum((middles * PERIODS).astype(np.int64), PERIODS - 1)
    used = np.unique(part[yearly > 0])
    return np.searchsorted(used, part).clip(max=len(used) - 1)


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
        self.likelihood = likelihood
        self.start = start
        self.ties = ties
        self.curve = np.arange(likelihood.statistics.shape[1])
        self.free = np.array([0] * shape_free + free_states(len(ties) - 1) + list(self.curve[len(ties) :]))
        self.columns = {name: attribute.columns(likelihood.assets) for name, attribute in attributes.items()}
        ends = np.cumsum([len(self.curve), *(len(attribute.values) for attribute in attributes.values())])
        self.indices = {name: np.arange(*ends[index : index + 2]) for index, name in enumerate(attributes)}
        self.size = int(ends[-1])
        self.all_columns = self.stacked(attributes)

    def stacked(self, names: Iterable[str]) -> csr_array:
        nothing = csr_array((len(self.likelihood.assets), 0))
        return hstack([nothing, *(self.columns[name] for name in names)], format="csr")

    def prior(self, parameters: Floats, variances: dict[str, float]) -> tuple[float, Floats, Floats]:
        """The log prior, its gradient and its precision: on the shape, thin states and used attributes."""
        whole = parameters.copy()
        precision = np.zeros((self.size, self.size))
        own = len(self.ties)
        whole[:own] += self.start.parameters
        precision[:own, :own] = self.ties
        for name, variance in variances.items():
            precision[self.indices[name], self.indices[name]] = 1 / variance
        gradient = -precision @ whole
        value, slope, curvature = wide_prior(max(whole[0], 1e-300))
        value += float(gradient @ whole) / 2
        gradient[0] = slope
        precision[0, 0] = -curvature
        return value, gradient, precision

    def fit(self, point: _Point) -> tuple[_Point, Estimate, AssetTerms]:
        """Maximise over the curve and the used coefficients, at these variances. May raise NoMaximum."""
        columns = self.stacked(point.variances)
        share = 1 / self.likelihood.design_effect
        used = np.concatenate([self.curve, *(self.indices[name] for name in point.variances)])
        parameters = np.zeros(self.size)
        last = list[AssetTerms]()

        def objective(own: Floats) -> tuple[float, Floats, Floats]:
            parameters[used] = own
            last[:] = [terms := self.likelihood.terms(own, columns, point.frailty_variance)]
            value, gradient, precision = self.prior(parameters, point.variances)
            hessian = -share * terms.information - precision[np.ix_(used, used)]
            return share * terms.value + value, share * terms.scores.sum(axis=0) + gradient[used], hessian

        moving = np.eye(len(used))[:, [*self.free, *range(len(self.curve), len(used))]]
        optimum = maximise(objective, point.parameters[used], moving, tolerance=CLOSE_ENOUGH, steps=40)
        own = len(self.ties)
        parameters[used] = optimum.parameters
        found = Estimate(
            self.start.parameters + parameters[:own], optimum.covariance[:own, :own], np.zeros(own)
        )
        if not optimum.converged or found.shape <= 0:
            raise NoMaximum("its failures do not settle the effects of its attributes")
        return point._replace(parameters=parameters), found, last[0]

    def frailty(self, expected: Floats) -> float:
        return frailty_variance(self.likelihood.failures, expected, self.likelihood.weight)


class _Screen:
    """The likelihood of every attribute, as a quadratic about one point."""

    def __init__(self, problem: _Problem, point: _Point) -> None:
        self.problem = problem
        self.point = point
        likelihood = problem.likelihood
        self.terms = likelihood.terms(point.parameters, problem.all_columns, point.frailty_variance)
        self.shares = likelihood.counts.sum(axis=0) / likelihood.failures.sum()
        self.variances = (problem.all_columns.power(2).T @ self.terms.fitted).T

    def evidence(self, name: str, variances: dict[str, float]) -> _Evidence:
        """What the failures say about one attribute, with the curve and these others refitted."""
        problem = self.problem
        share = 1 / self.problem.likelihood.design_effect
        own = self.problem.indices[name]
        kept = [problem.indices[each] for each in variances if each != name]
        others = np.concatenate([problem.free, *kept])
        # The coefficients that are not refitted go to 0.
        leaving = self.point.parameters.copy()
        leaving[np.concatenate([problem.curve, *kept])] = 0
        information = share * self.terms.information
        _, gradient, precision = problem.prior(self.point.parameters, variances)
        scores = share * self.terms.scores + np.outer(self.shares, information @ leaving)
        across = information[np.ix_(others, own)]
        follows = np.linalg.solve((information + precision)[np.ix_(others, others)], across)
        values, vectors = np.linalg.eigh(information[np.ix_(own, own)] - across.T @ follows)
        scores = scores[:, own] - (scores[:, others] + np.outer(self.shares, gradient[others])) @ follows
        dispersion = _dispersion(self.terms.scores[:, own], self.variances[:, own - len(problem.curve)])
        return _Evidence(vectors, values.clip(0) / dispersion, scores @ vectors / dispersion, self.shares)

    def select(self) -> tuple[dict[str, float], dict[str, _Evidence]]:
        """The attributes to use, with their variances, and the evidence on each attribute."""
        used = dict(self.point.variances)
        evidence = {}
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
    adjusted = plain
    evidence = dict[str, _Evidence]()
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
    scores = scores[:, full]
    variances = variances[:, full]
    gaps = scores - variances * scores.sum(axis=0) / variances.sum(axis=0)
    statistic = float(np.sum(gaps**2 / variances))
    freedom = (len(scores) - 1) * max(int(full.sum()) - 1, 1)
    return statistic / freedom if freedom and chdtrc(freedom, statistic) < UNSTEADY else 1.0


def _attribute_fit(
    problem: _Problem, point: _Point, terms: AssetTerms, name: str, evidence: _Evidence
) -> AttributeFit:
    variances = 1 / (evidence.information + 1 / evidence.variance)
    columns = problem.columns[name]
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
    likelihood = problem.likelihood
    multipliers = np.exp(problem.all_columns @ point.parameters[len(problem.curve) :])
    moved = ratio(terms.expected / multipliers, likelihood.expected, 1.0) * likelihood.weight
    mix = ratio(moved * multipliers @ likelihood.by_year, moved @ likelihood.by_year, np.nan)
    return np.nan_to_num(mix / np.nanmean(mix), nan=1.0)
