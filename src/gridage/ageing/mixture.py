"""One likelihood for all classes and cause groups, in which a failure is a set of candidates.

A component m is a class and a cause group. A failure f that may belong to several has the term

    log Σ_m level[m] · year[group, y] · Σ_candidates w · r[m, state] · (age / pivot)^(k[m] − 1) · Π_marks π[m]

and the failures that each component is expected to have had are taken off. A mark is something else on the
record that tells components apart, such as that no cause was given. Every parameter has a weak normal prior,
except that a level has a gamma prior, so there is a maximum however little the records say.

The information is that of the same failures with known components, less the variance of the score over the
components that each may belong to (Louis, 1982). Newton's method uses it, and so do the bounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array
from scipy.special import log_softmax

from gridage.ageing.likelihood import MAX_SHAPE, MIN_SHAPE, mean_hazards
from gridage.lifetimes.newton import inverse_information
from gridage.schemas.arrays import Floats, Integers

#: The spread of the log level between years, and between cause groups within a year.
YEAR_SPREAD = 1.0
GROUP_YEAR_SPREAD = 0.25
#: One step of the search changes no parameter by more than this.
LONGEST_STEP = 1.5
#: The search ends when a step with little damping promises less than this gain, or after so many steps.
ENOUGH_GAIN = 0.02
LITTLE_DAMPING = 0.02
MOST_STEPS = 60


class Mark(NamedTuple):
    """A fact about each failure whose chances differ between components. They are fitted as log odds."""

    values: NDArray[np.int8]
    """By failure: 0, 1, and so on, or -1 where it is not known."""
    owner: Integers
    """By component. Those with the same owner have the same chances."""
    covariance: Floats
    """The prior covariance of a value's log odds between owners."""
    centre: Floats
    """The prior mean of the log odds, as [owner, value]."""
    by_year: Floats
    """What each year adds to the log odds of every owner, as [year, value]. It is given, and not fitted."""


class Component(NamedTuple):
    """One class and cause group, with the sampled failures that may belong to it."""

    group: int
    ages: bool
    pivot: float
    sets: csr_array
    """Row levels·i + s is the weight by age bin, at level s, of set i. The first sets are the exposure of
    each year, then of all years together, and the others are failures' candidates."""
    ratio_covariance: Floats
    """The prior covariance of the levels' log ratios."""
    failures: Integers
    set_of: Integers
    """The set of each of `failures`."""
    prior_failures: float
    """The prior on the level counts as so many failures,"""
    prior_mean: float
    """and its mean gives so many."""


class _Sums(NamedTuple):
    """For each set: log Σ w·h, its slopes in the log shape and the log ratios, and its parts."""

    logs: Floats
    slopes: Floats
    parts: Floats
    """[set, level, order of derivative in the log shape], over the set's sum."""


class MixtureTerms(NamedTuple):
    """The log-likelihood at one point, without the normal priors."""

    value: float
    gradient: Floats
    complete: Floats
    """The information if each share were a known failure."""
    missing: Floats
    """What not knowing the components takes from that."""
    shares: list[Floats]
    """By component, for each of its failures."""
    scores: Floats
    """[failure, parameter]: each failure's own part of the gradient."""


class Mixture:
    """The parameters are each component's log level, log shape and log ratios, the years, and the marks."""

    def __init__(
        self,
        components: list[Component],
        year: Integers,
        years: int,
        marks: Sequence[Mark],
        shape_centre: Floats,
        shape_covariance: Floats,
    ) -> None:
        """`year` is by failure. The last two are the prior on the log shapes of the components that age."""
        self.components = components
        self.year = year
        self.years = years
        self.marks = marks
        self.size = 0
        self.curves = [self._new(2 + len(each.ratio_covariance) if each.ages else 1) for each in components]
        groups = max(each.group for each in components) + 1
        self.year_effects = self._new(groups * years).reshape(groups, years)
        self.odds: list[Integers] = [self._new(mark.centre.size).reshape(mark.centre.shape) for mark in marks]
        self.shapes = np.array([curve[1] for curve in self.curves if len(curve) > 1], dtype=np.int64)
        self.shape_covariance = shape_covariance

        self.centre = np.zeros(self.size)
        self.precision = np.zeros((self.size, self.size))
        self._set_prior(self.shapes, shape_centre, shape_covariance)
        for each, curve in zip(components, self.curves, strict=True):
            if each.ages:
                self._set_prior(curve[2:], 0.0, each.ratio_covariance)
        # The levels hold each group's mean, so the years' effects all but add up to 0.
        between_groups = YEAR_SPREAD**2 + GROUP_YEAR_SPREAD**2 * np.eye(groups)
        self._set_prior(self.year_effects, 0.0, np.kron(between_groups, np.eye(years) - 0.999 / years))
        for mark, odds in zip(marks, self.odds, strict=True):
            self._set_prior(odds, mark.centre, np.kron(mark.covariance, np.eye(odds.shape[1])))

        widths = [years, *(mark.centre.shape[1] for mark in marks)]
        values: list[np.ndarray] = [year, *(mark.values for mark in marks)]
        self._indicators = np.hstack(
            [each[:, None] == np.arange(n) for each, n in zip(values, widths, strict=True)]
        )
        self._known = np.repeat(np.column_stack(values) >= 0, widths, axis=1)
        self._open = np.bincount(np.concatenate([each.failures for each in components]), None, len(year)) > 1

    def _new(self, count: int) -> Integers:
        self.size += count
        return np.arange(self.size - count, self.size)

    def _set_prior(self, indices: Integers, centre: Floats | float, covariance: np.ndarray) -> None:
        self.centre[indices] = centre
        self.precision[np.ix_(indices.ravel(), indices.ravel())] = np.linalg.inv(covariance)

    def log_chances(self, parameters: Floats) -> list[list[Floats]]:
        """By component and mark: the log chances as [year, value]. A last column of 0 is for a blank."""
        by_owner = []
        for mark, odds in zip(self.marks, self.odds, strict=True):
            logs = np.zeros((len(odds), self.years, odds.shape[1] + 1))
            logs[..., :-1] = log_softmax(parameters[odds][:, None] + mark.by_year, axis=2)
            by_owner.append(logs[mark.owner])
        return [[logs[index] for logs in by_owner] for index in range(len(self.components))]

    def sums(self, parameters: Floats, index: int) -> _Sums:
        """Those of one component's sets."""
        component = self.components[index]
        if not component.ages:
            return self._steady_sums[index]
        curve = parameters[self.curves[index]]
        shape = np.exp(curve[1])
        # The second derivative leaves out its part in the first, which vanishes at a maximum.
        hazards = mean_hazards(shape, component.pivot, component.sets.shape[1]) * shape ** np.arange(3)
        parts = (component.sets @ hazards).reshape(-1, len(curve) - 2, 3) * np.exp(curve[2:])[:, None]
        totals = parts[:, :, 0].sum(axis=1).clip(1e-300)
        parts /= totals[:, None, None]
        slopes = np.column_stack([np.ones(len(parts)), parts[:, :, 1].sum(axis=1), parts[:, :, 0]])
        return _Sums(np.log(totals), slopes, parts)

    @cached_property
    def _steady_sums(self) -> dict[int, _Sums]:
        sums = {}
        for index, each in enumerate(self.components):
            if not each.ages:
                totals = each.sets.sum(axis=1).reshape(-1, len(each.ratio_covariance)).sum(axis=1)
                sums[index] = _Sums(np.log(totals.clip(1e-300)), np.ones((len(totals), 1)), np.zeros(0))
        return sums

    def terms(self, parameters: Floats) -> MixtureTerms:
        """The log-likelihood and its derivatives."""
        count = len(self.year)
        sums = [self.sums(parameters, index) for index in range(len(self.components))]
        chances = self.log_chances(parameters)
        rates = []
        totals = np.zeros(count)
        for each, curve, own, logs in zip(self.components, self.curves, sums, chances, strict=True):
            year = self.year[each.failures]
            rate = (
                parameters[curve[0]] + own.logs[each.set_of] + parameters[self.year_effects[each.group]][year]
            )
            for mark, chance in zip(self.marks, logs, strict=True):
                rate += chance[year, mark.values[each.failures]]
            rates.append(np.exp(rate) + 1e-300)
            totals[each.failures] += rates[-1]
        shares = [rate / totals[each.failures] for rate, each in zip(rates, self.components, strict=True)]

        value = float(np.log(totals[totals > 0]).sum())
        gradient = np.zeros(self.size)
        complete = np.zeros((self.size, self.size))
        missing = np.zeros((self.size, self.size))
        scores = np.zeros((count, self.size))
        for index, each in enumerate(self.components):
            own = sums[index]
            share = shares[index]
            curve = self.curves[index]
            odds = [odds[mark.owner[index]] for mark, odds in zip(self.marks, self.odds, strict=True)]
            columns = np.concatenate([curve, self.year_effects[each.group], *odds])
            by_mark = [np.exp(logs[:, :-1]) for logs in chances[index]]
            year = self.year[each.failures]
            chance = np.hstack([np.zeros((self.years, self.years)), *by_mark])[year]
            chance *= self._known[each.failures]
            slopes = np.hstack([own.slopes[each.set_of], self._indicators[each.failures] - chance])
            weighted = slopes * share[:, None]
            gradient[columns] += weighted.sum(axis=0)
            np.add.at(
                scores.ravel(), np.add.outer(each.failures * self.size, columns).ravel(), weighted.ravel()
            )
            open_ = slice(None) if self._open.all() else np.flatnonzero(self._open[each.failures])
            missing[np.ix_(columns, columns)] += weighted[open_].T @ slopes[open_]
            for mark, indices, chance in zip(self.marks, odds, by_mark, strict=True):
                seen = np.bincount(year, share * (mark.values[each.failures] >= 0), self.years)
                complete[np.ix_(indices, indices)] += np.diag(seen @ chance) - chance.T * seen @ chance
            value += self._add_expected(parameters, index, own, share, gradient, complete)
        of_open = scores[self._open]
        return MixtureTerms(value, gradient, complete, missing - of_open.T @ of_open, shares, scores)

    def _add_expected(
        self, parameters: Floats, index: int, sums: _Sums, share: Floats, gradient: Floats, complete: Floats
    ) -> float:
        """Add one component's expected failures, its level's prior, and the curvature of all its sets."""
        each = self.components[index]
        curve = self.curves[index]
        effects = self.year_effects[each.group]
        logs = parameters[curve[0]] + sums.logs[: self.years + 1]
        expected = np.exp(
            logs + np.append(parameters[effects], np.log(each.prior_failures / each.prior_mean))
        )
        counts = np.append(np.zeros(self.years), each.prior_failures) - expected
        slopes = np.hstack([sums.slopes[: self.years + 1], np.eye(self.years + 1, self.years)])
        columns = np.concatenate([curve, effects])
        gradient[columns] += counts @ slopes
        complete[np.ix_(columns, columns)] += slopes.T * expected @ slopes
        if each.ages:
            weights = np.bincount(each.set_of, share, len(sums.logs))
            weights[: self.years + 1] += counts
            means = np.tensordot(weights, sums.parts, 1)
            second = np.diag(np.append(means[:, 2].sum(), means[:, 0]))
            second[0, 1:] = second[1:, 0] = means[:, 1]
            own = sums.slopes[:, 1:]
            complete[np.ix_(curve[1:], curve[1:])] += own.T * weights @ own - second
        return float(each.prior_failures * logs[-1] - expected.sum())

    def fit(self) -> tuple[Floats, MixtureTerms]:
        """The parameters with the highest posterior, and the terms there."""
        start = self.centre.copy()
        rivals = np.bincount(np.concatenate([each.failures for each in self.components]))
        for index, each in enumerate(self.components):
            failures = (1 / rivals[each.failures]).sum() + each.prior_failures
            failures /= 1 + each.prior_failures / each.prior_mean
            start[self.curves[index][0]] = np.log(failures) - self.sums(start, index).logs[self.years]
        here = start
        terms = self.terms(here)
        damping = 1.0
        for _ in range(MOST_STEPS):
            gradient = terms.gradient - self.precision @ (here - self.centre)
            step, damping = _damped_step(terms.complete + self.precision, terms.missing, gradient, damping)
            if gradient @ step < ENOUGH_GAIN and damping < LITTLE_DAMPING:
                break
            trial = here + step / max(1.0, np.abs(step).max() / LONGEST_STEP)
            trial[self.shapes] = trial[self.shapes].clip(np.log(MIN_SHAPE), np.log(MAX_SHAPE))
            found = self.terms(trial)
            if self._log_posterior(trial, found) >= self._log_posterior(here, terms):
                here = trial
                terms = found
                damping /= 8
            else:
                damping = max(8 * damping, 0.1)
        return here, terms

    def _log_posterior(self, parameters: Floats, terms: MixtureTerms) -> float:
        gaps = parameters - self.centre
        return terms.value - float(gaps @ self.precision @ gaps) / 2

    def shape_information(self, parameters: Floats, information: Floats) -> tuple[Floats, Floats]:
        """What the failures alone say about each log shape: its information, and the likelihood's slope.

        Every other parameter, the other shapes too, is integrated out under its prior.
        """
        covariance = inverse_information(information + self.precision)[0][np.ix_(self.shapes, self.shapes)]
        prior = self.precision[np.ix_(self.shapes, self.shapes)]
        own = np.linalg.inv(covariance) - prior
        gaps = (parameters - self.centre)[self.shapes]
        found = np.zeros((2, len(gaps)))
        for index in range(len(gaps)):
            others = np.arange(len(gaps)) != index
            their_prior = np.linalg.inv(self.shape_covariance[np.ix_(others, others)])
            follows = np.linalg.solve(own[np.ix_(others, others)] + their_prior, own[others, index])
            found[0, index] = own[index, index] - own[index, others] @ follows
            found[1, index] = (
                prior[index] @ gaps - (prior[others] @ gaps - their_prior @ gaps[others]) @ follows
            )
        return found[0], found[1]


def _damped_step(complete: Floats, missing: Floats, gradient: Floats, damping: float) -> tuple[Floats, float]:
    """A step that leads uphill, and the damping that this took.

    With no damping it is Newton's. With a damping of 1 it is about that of the EM algorithm, which is slow
    but safe.
    """
    while True:
        information = complete - max(1 - damping, 0) * missing + damping * np.eye(len(gradient))
        try:
            return cho_solve(cho_factor(information), gradient), damping
        except np.linalg.LinAlgError:
            damping = max(3 * damping, 1e-3)
