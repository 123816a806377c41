"""A network's expected future under one policy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import Cohorts, Year
from gridage.forecast.fleet import Fleet
from gridage.forecast.measures import AGEING, FAILURES, MEASURES, MINUTES, SQUARES
from gridage.schemas.arrays import Floats, ratio

#: Does one year's planned work on each class's cohorts, and gives the km or units done in each. It is also
#: told the network's size in that year against that at the start.
Planner = Callable[[list[Cohorts], float], list[float]]


@dataclass(frozen=True, eq=False)
class ClassProjection:
    """Arrays by year. `loads`, `log_age`, `replaced` and `mean_age` are those of `cohorts.Year`.

    expected  [year, measure, cause group]
    lumpy     the same, weighted by size: more than `expected` where failures will be larger than they were
    doubt     [year, measure]: more, if planned renewals fail at least as young assets were seen to
    failures  with those that the indices leave out, which still cost money
    renewed   the km or units expected to be renewed or refurbished
    """

    expected: Floats
    lumpy: Floats
    loads: Floats
    log_age: Floats
    doubt: Floats
    failures: Floats
    replaced: Floats
    mean_age: Floats
    renewed: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """`classes` follow the network's stocks, and `grown` is its size in each year against that at the start.

    `expected` and `lumpy` are [year, measure, component]. `per_customer[year, measure]` gives indices.
    """

    classes: list[ClassProjection]
    grown: Floats
    expected: Floats
    lumpy: Floats
    per_customer: Floats

    @property
    def indices(self) -> Floats:
        """Failures, SAIFI and SAIDI, as [year, measure]."""
        return self.expected.sum(axis=2) * self.per_customer


def project(network: ForecastBasis, planner: Planner | None = None, growth: float = 0.0) -> Projection:
    """At the start of each year the network grows and planned work is done. Then assets worsen and fail."""
    grown = np.cumprod(np.full(len(network.years), 1.0 + growth), dtype=np.float64)
    fleets = [Cohorts(stock) for stock in network.fleets]
    lived: list[list[Year]] = [[] for _ in fleets]
    renewed = np.zeros((len(grown), len(fleets)))
    for year, size in enumerate(grown):
        if planner:
            renewed[year] = planner(fleets, size)
        for cohorts, years in zip(fleets, lived, strict=True):
            if growth:
                cohorts.grow(growth)
            years.append(cohorts.advance())

    classes = [_class_future(*each, grown) for each in zip(network.fleets, lived, renewed.T, strict=True)]
    rest = np.outer(grown, network.rest)[:, :, None]
    per_customer = network.past.per_customer() / grown[:, None]
    per_customer[:, FAILURES] = 1
    expected = np.concatenate([*(each.expected for each in classes), rest], axis=2)
    lumpy = np.concatenate([*(each.lumpy for each in classes), rest], axis=2)
    return Projection(classes, grown, expected, lumpy, per_customer)


def _class_future(stock: Fleet, lived: list[Year], renewed: Floats, grown: Floats) -> ClassProjection:
    loads, log_age, doubt, replaced, mean_age = (np.array(column) for column in zip(*lived, strict=True))
    steady = np.multiply.outer(np.outer(grown, stock.steady_load), stock.steady_rates)
    by_group = np.concatenate([loads.sum(axis=2).transpose(0, 2, 1), steady], axis=2)
    expected = by_group[:, :MEASURES] * stock.sizes
    lumpy = expected * ratio(by_group[:, SQUARES], by_group[:, MINUTES] * stock.lumpiness, 1.0)[:, None]
    lumpy[:, FAILURES] = expected[:, FAILURES]
    return ClassProjection(
        expected=expected,
        lumpy=lumpy,
        loads=loads[..., :MEASURES],
        log_age=log_age,
        doubt=(doubt[..., :MEASURES] * stock.sizes[:, :AGEING].T).sum(axis=1),
        failures=by_group[:, FAILURES].sum(axis=1),
        replaced=replaced,
        mean_age=mean_age,
        renewed=renewed,
    )
