"""The likelihood of one class and cause group asset by asset, with attributes and a gamma frailty.

Asset i fails at the rate z_i · exp(x_i·β) · level[period] · r[state] · (t / pivot)^(k − 1), where z_i has
mean 1 and variance v. With n_i failures and μ_i expected of it, integrating z_i out gives

    log L = Σ failures log rate − Σ assets (n_i + 1/v) · log(1 + v·μ_i)

Only failures that name their asset enter. The years are pooled into a few periods, each with a level that is
fitted. Within a period, the years keep the levels that they have without attributes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.estimates import Estimate
from gridage.history.exposure import observed_periods
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.vocabulary import DAYS_PER_YEAR

PERIODS = 5
#: A larger class is sampled: at most so many assets that failed, and so many that did not.
MOST_FAILED, MOST_UNFAILED = 5000, 15000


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
    slopes: Floats
    """How each asset's residual falls with each parameter of the curve."""
    stiffness: Floats
    """How each asset's residual falls with its own log rate."""


@dataclass(frozen=True, eq=False)
class AssetLikelihood:
    """A cell is one episode in one period. The curve's parameters are changes from `start` in the shape and
    the log ratios, and then the log level of each period.
    """

    assets: Integers
    """The indices in the class of the assets that are used."""
    weight: Floats
    """How many assets each one stands for."""
    counts: Floats
    """Failures by [asset, period]."""
    by_year: Floats
    """Expected failures by [asset, observed year], at the start and with no level."""
    of_asset: csr_array
    """Adds cells up by asset."""
    cell_asset: Integers
    cell_period: Integers
    base: Floats
    """Each cell's expected failures at the start."""
    design: Floats
    """The slope of each cell's log rate in each parameter of the curve."""
    statistics: Floats
    """The same slopes, added up over the failures of each period."""
    design_effect: float
    """How much the sampling of assets adds to variances."""

    def terms(self, parameters: Floats, columns: csr_array, variance: float) -> AssetTerms:
        """`columns` holds each asset's attributes x, and `variance` is that of the frailty."""
        size, periods, v = self.design.shape[1], self.counts.shape[1], max(variance, 1e-9)
        logs, failures = columns @ parameters[size:], self.counts.sum(axis=1)
        cells = self.base * np.exp(self.design @ parameters[:size] + logs[self.cell_asset])
        sloped = self.design * cells[:, None]
        rises = self.of_asset @ sloped
        by_period = rises[:, size - periods :]
        expected = by_period.sum(axis=1)
        damping = 1 / (1 + v * expected)
        frailty = self.weight * (1 + v * failures) * damping
        fitted, slopes = by_period * frailty[:, None], rises * (frailty * damping)[:, None]
        stiffness = frailty * damping * expected

        sloped *= frailty[self.cell_asset, None]
        moments = self.design.T @ sloped
        across = columns.T @ slopes
        information = np.block(
            [
                [moments - v * rises.T @ slopes, across.T],
                [across, (columns.T @ columns.multiply(stiffness[:, None])).toarray()],
            ]
        )
        scores = np.hstack(
            [self.statistics - moments[size - periods :], (columns.T @ (self.counts - fitted)).T]
        )
        value = self.statistics.sum(axis=0) @ parameters[:size] + failures @ logs
        value -= self.weight @ ((failures + 1 / v) * np.log1p(v * expected))
        return AssetTerms(value, scores, information, expected, fitted, slopes, stiffness)


def asset_likelihood(
    exposure: ClassExposure, group: str, usable: Flags, start: Estimate, pivot: float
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
    assets, weight = _sample(usable, failures.asset)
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
    states, count = len(start.parameters) - 1, period.max() + 1

    def design(log_ages: Floats, state: Integers, period: Integers) -> Floats:
        found = np.zeros((len(state), 1 + states + count))
        found[:, 0], each = log_ages, np.arange(len(state))
        found[each, 1 + state % states] = found[each, 1 + states + period] = 1
        return found

    at_failure = design(
        np.log(failures.age / pivot) - mean_log_age[failures.year], failures.state, period[failures.year]
    )
    counts = np.bincount(index[failures.asset] * count + period[failures.year], None, len(assets) * count)
    total = np.bincount(owner, base.sum(axis=1), len(assets))
    return AssetLikelihood(
        assets=assets,
        weight=weight,
        counts=counts.reshape(-1, count).astype(float),
        by_year=_sums(owner, len(assets)) @ expected,
        of_asset=_sums(owner[row], len(assets)),
        cell_asset=owner[row],
        cell_period=cell_period,
        base=base[row, cell_period],
        design=design(sloped[row, cell_period] / base[row, cell_period], state[row], cell_period),
        statistics=at_failure[:, -count:].T @ at_failure,
        design_effect=1 + float((weight * (weight - 1)) @ total**2 / (weight @ total)),
    )


def _sample(usable: Flags, struck: Integers) -> tuple[Integers, Floats]:
    """The assets to use, and how many each stands for. Assets that failed are the more informative."""
    failed = np.zeros(len(usable), dtype=bool)
    failed[struck] = True
    kept = min(MOST_FAILED / max(failed.sum(), 1), 1.0)
    unfailed = min(MOST_UNFAILED / max(usable.sum() - failed.sum(), 1), kept)
    chance = np.random.default_rng(0).random(len(usable))
    assets = np.flatnonzero(usable & (chance < np.where(failed, kept, unfailed)))
    return assets, np.where(failed[assets], 1.0, kept / unfailed)


def _periods(yearly: Integers) -> Integers:
    """The period of each year. Periods are runs of years with about equal failures, and each has some."""
    middles = (np.cumsum(yearly) - yearly / 2) / yearly.sum()
    part = np.minimum((middles * PERIODS).astype(np.int64), PERIODS - 1)
    used = np.unique(part[yearly > 0])
    return np.searchsorted(used, part).clip(max=len(used) - 1)


def _sums(owner: Integers, count: int) -> csr_array:
    """The matrix that adds up rows by their owner, which is sorted."""
    pointers = np.append(0, np.cumsum(np.bincount(owner, minlength=count)))
    return csr_array((np.ones(len(owner)), np.arange(len(owner)), pointers), (count, len(owner)))
