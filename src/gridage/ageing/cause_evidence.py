"""Whether a cause's failures rise with age: the likelihood ratio against shape = 1.

Each class and year has a level of its own, so neither the mix of classes nor a change in how crews name
causes can pass for ageing. A class's log-likelihood is tabulated at a few shapes, so classes add up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gridage.ageing.class_exposure import ClassExposure
from gridage.ageing.clustering import critical_value, p_value, variance_ratio
from gridage.history.exposure import BIN_YEARS, bin_edges
from gridage.lifetimes.model import STATES
from gridage.schemas.arrays import Floats

_LOG_LEAST, _LOG_GREATEST = math.log(0.1), math.log(12.0)
_NODES = chebyshev.chebpts1(20)
_GRID = np.linspace(-1, 1, 2001)


class CauseLikelihoods(NamedTuple):
    """By cause and year: the failures used, and (on a last axis) their log-likelihood at each node."""

    failures: Floats
    values: Floats


class Evidence(NamedTuple):
    failures: int
    shape: float
    shape_low: float
    shape_high: float
    likelihood_ratio: float
    p_value: float


def _shapes(places: Floats) -> Floats:
    return np.exp(_LOG_LEAST + (places + 1) / 2 * (_LOG_GREATEST - _LOG_LEAST))


def cause_likelihoods(experience: ClassExposure, causes: int) -> CauseLikelihoods:
    shapes, years = _shapes(_NODES), len(experience.years)
    edges = bin_edges(experience.exposure.shape[-1])[:, None]
    hazards = np.diff(edges**shapes, axis=0) / shapes / BIN_YEARS
    known, imputed = experience.exposure.sum(axis=2) @ hazards
    counts, values = np.zeros(causes * years), np.zeros((causes * years, len(shapes)))
    for group, failures in experience.failures.items():
        rows = np.flatnonzero(failures.dated & (failures.cause >= 0) & (known[failures.year, 0] > 0))
        cell = failures.cause[rows] * years + failures.year[rows]
        number, logs = (np.bincount(cell, w, len(counts)) for w in (None, np.log(failures.age[rows])))
        values += np.outer(logs, shapes - 1) - number[:, None] * np.tile(_log(known), (causes, 1))

        rows, weights = experience.candidates[group]
        terms = _log((weights @ hazards).reshape(-1, STATES, len(shapes)).sum(axis=1))
        terms, rows = terms[failures.cause[rows] >= 0], rows[failures.cause[rows] >= 0]
        cell = failures.cause[rows] * years + failures.year[rows]
        np.add.at(values, cell, terms - _log(known + imputed)[failures.year[rows]])
        counts += number + np.bincount(cell, minlength=len(counts))
    return CauseLikelihoods(counts.reshape(causes, years), values.reshape(causes, years, len(shapes)))


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, 1.0))


def weigh_evidence(failures: Floats, values: Floats) -> Evidence:
    """For one cause, from its failures by year and its log-likelihoods by year and node."""
    by_year = chebyshev.chebfit(_NODES, values.T, len(_NODES) - 1)
    series, years = by_year.sum(axis=1), int(np.count_nonzero(failures))
    curve = chebyshev.chebval(_GRID, series)
    best = int(curve.argmax())
    place, bend = _GRID[best], -chebyshev.chebval(_GRID[best], chebyshev.chebder(series, 2))
    ratio = 0.0
    if 0 < best < len(_GRID) - 1 and bend > 1e-6:
        place += chebyshev.chebval(place, chebyshev.chebder(series)) / bend
        influence = chebyshev.chebval(place, chebyshev.chebder(by_year)) / bend
        ratio = float(variance_ratio(influence, 1 / bend, failures / failures.sum()))
    top, flat = chebyshev.chebval([place, -1 - 2 * _LOG_LEAST / (_LOG_GREATEST - _LOG_LEAST)], series)
    allowed = np.flatnonzero(curve >= min(top - critical_value(ratio, years) ** 2 / 2, curve[best]))
    # Outward to the next grid point. A bound at the end of the grid is no bound.
    low, high = (
        _shapes(_GRID[i]) if 0 <= i < len(_GRID) else math.nan for i in (allowed[0] - 1, allowed[-1] + 1)
    )
    statistic = max(2 * float(top - flat), 0.0)
    shape = float(_shapes(place)) if ratio or 0 < best < len(_GRID) - 1 else math.nan
    return Evidence(
        int(failures.sum()), shape, float(low), float(high), statistic, p_value(statistic, 1, ratio, years)
    )
