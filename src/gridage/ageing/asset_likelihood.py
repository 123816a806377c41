"""The likelihood of one class and cause group asset by asset, with attributes and a gamma frailty.

Asset i fails at the rate z_i · exp(x_i·β) · level[period] · r[state] · (t / pivot)^(k − 1), where z_i has
mean 1 and variance v. With n_i failures and μ_i expected of it, integrating z_i out gives

    log L = Σ failures log rate − Σ assets (n_i + 1/v) · log(1 + v·μ_i)

Only failures that name their asset enter. The years are pooled into a few periods, each with a level that is
fitted. Within a period, the years keep the levels that they have without attributes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.estimates import Estimate
from gridage.history.exposure import observed_periods
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.vocabulary import DAYS_PER_YEAR

PERIODS = 5


class SampleSize(NamedTuple):
    """A class of over `whole` assets is sampled: at most so many that failed, and so many that did not."""

    whole: int
    failed: int
    unfailed: int


#: A backtest repeats the fit for each origin, so it takes a smaller sample.
FULL_SAMPLE, BACKTEST_SAMPLE = SampleSize(50_000, 5000, 10_000), SampleSize(10_000, 1500, 3000)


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
        (periods, size), assets, v = self.statistics.shape, len(self.assets), max(variance, 1e-9)
        states, (asset, state, period, base, log_age) = size - periods - 1, self.cells
        shape, log_ratios, log_levels, coefficients = np.split(parameters, [1, 1 + states, size])
        logs, stratum = columns @ coefficients, state * periods + period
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
        fitted, slopes = by_period * frailty[:, None], rises * (frailty * damping)[:, None]

        # The second moments of the curve's slopes, from their sums in each state and period.
        cells *= frailty[asset]
        plain, aged = (np.bincount(stratum, each, states * periods) for each in (cells, cells * log_age))
        member = np.hstack([np.eye(states).repeat(periods, axis=0), np.tile(np.eye(periods), (states, 1))])
        moments = np.block(
            [[cells @ log_age**2, aged @ member], [(aged @ member)[:, None], member.T * plain @ member]]
        )
        scores, information = self.statistics - moments[1 + states :], moments - v * rises.T @ slopes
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
    history, failures = exposure.history, exposure.failures[group]
    periods, episodes = observed_periods(exposure.calendar), history.episodes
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
    owner, state, years = episodes.asset[rows], episodes.state[rows], len(exposure.years)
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
    yearly = np.bincount(failures.year, minlength=years)
    if not yearly.any():
        return None
    mean_log_age = ratio(weight[owner] @ sloped, due)
    period = _periods(yearly)
    levels = (period[:, None] == np.arange(period.max() + 1)) * ratio(yearly, due)[:, None]
    base, sloped = expected @ levels, (sloped - expected * mean_log_age) @ levels

    row, cell_period = np.nonzero(base > 0)
    states, count, base = len(start.parameters) - 1, period.max() + 1, base[row, cell_period]
    cells = EpisodeCells(owner[row], state[row] % states, cell_period, base, sloped[row, cell_period] / base)
    when, log_ages = period[failures.year], np.log(failures.age / pivot) - mean_log_age[failures.year]
    by_state = np.bincount(when * states + failures.state % states, None, count * states).reshape(
        count, states
    )
    statistics = np.column_stack(
        [np.bincount(when, log_ages, count), by_state, np.diag(by_state.sum(axis=1))]
    )
    counts = np.bincount(index[failures.asset] * count + when, None, len(assets) * count).reshape(-1, count)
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


def _periods(yearly: Integers) -> Integers:
    """The period of each year. Periods are runs of years with about equal failures, and each has some."""
    middles = (np.cumsum(yearly) - yearly / 2) / yearly.sum()
    part = np.minimum((middles * PERIODS).astype(np.int64), PERIODS - 1)
    used = np.unique(part[yearly > 0])
    return np.searchsorted(used, part).clip(max=len(used) - 1)
