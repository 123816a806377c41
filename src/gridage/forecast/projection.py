"""A network's expected future under one policy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import Cohorts, Year
from gridage.forecast.fleet import Fleet
from gridage.forecast.records import AGEING, FAILURES, MEASURES, MINUTES, SQUARES, ratio
from gridage.investment.policies import Candidates, Policy, Work, plan_year
from gridage.schemas.arrays import Floats

CARRY_ON = Policy("current_practice")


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
    work: list[Work]


@dataclass(frozen=True, eq=False)
class Projection:
    """`classes` follow the network's stocks, and `grown` is its size in each year against that at the start.

    `expected` and `lumpy` are [year, measure, component]. `per_customer[year, measure]` gives indices.
    """

    policy: Policy
    classes: list[ClassProjection]
    grown: Floats
    expected: Floats
    lumpy: Floats
    per_customer: Floats

    @property
    def indices(self) -> Floats:
        """Failures, SAIFI and SAIDI, as [year, measure]."""
        return self.expected.sum(axis=2) * self.per_customer


def project(network: ForecastBasis, policy: Policy) -> Projection:
    """At the start of each year the network grows and planned work is done. Then assets worsen and fail."""
    grown = np.cumprod(np.full(len(network.years), 1.0 + policy.growth), dtype=np.float64)
    fleets = {stock.name: Cohorts(stock) for stock in network.stocks}
    practices = network.practices if policy == CARRY_ON else {}
    candidates = {
        name: Candidates(fleets[name], policy, network.risk_measure)
        for name in fleets
        if name in policy.prices and fleets[name].stock.size
    }
    lived: dict[str, list[Year]] = {name: [] for name in fleets}
    work: dict[str, list[Work]] = {name: [] for name in fleets}
    unnamed = {name: np.zeros(len(grown)) for name in fleets}
    for year, size in enumerate(grown):
        if candidates:
            for name, chosen in zip(candidates, plan_year([*candidates.values()], policy, size), strict=True):
                work[name].append(chosen)
        for name, cohorts in fleets.items():
            if name in practices:
                unnamed[name][year] = practices[name].carry_on(cohorts)
            if policy.growth:
                cohorts.grow(policy.growth)
            lived[name].append(cohorts.advance())

    classes = [_class_future(s, lived[s.name], work[s.name], unnamed[s.name], grown) for s in network.stocks]
    rest = np.outer(grown, network.rest)[:, :, None]
    per_customer = network.records.per_customer() / grown[:, None]
    per_customer[:, FAILURES] = 1
    expected = np.concatenate([*(each.expected for each in classes), rest], axis=2)
    lumpy = np.concatenate([*(each.lumpy for each in classes), rest], axis=2)
    return Projection(policy, classes, grown, expected, lumpy, per_customer)


def _class_future(
    stock: Fleet, lived: list[Year], work: list[Work], unnamed: Floats, grown: Floats
) -> ClassProjection:
    loads, log_age, doubt, replaced, mean_age = (np.array(column) for column in zip(*lived, strict=True))
    steady = np.multiply.outer(np.outer(grown, stock.steady_load), stock.steady_rates)
    by_group = np.concatenate([loads.sum(axis=2).transpose(0, 2, 1), steady], axis=2)
    expected = by_group[:, :MEASURES] * stock.sizes
    lumpy = expected * ratio(by_group[:, SQUARES], by_group[:, MINUTES] * stock.lumpiness, 1.0)[:, None]
    lumpy[:, FAILURES] = expected[:, FAILURES]
    named = [stock.weight[each.asset] @ each.needed for each in work]
    return ClassProjection(
        expected=expected,
        lumpy=lumpy,
        loads=loads[..., :MEASURES],
        log_age=log_age,
        doubt=(doubt[..., :MEASURES] * stock.sizes[:, :AGEING].T).sum(axis=1),
        failures=by_group[:, FAILURES].sum(axis=1),
        replaced=replaced,
        mean_age=mean_age,
        renewed=np.array(named) if work else unnamed,
        work=work,
    )
