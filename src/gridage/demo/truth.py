"""What a fit and a forecast should find: the true curve by age alone, and the years after the records."""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar

from gridage.demo.fleet import Lives, SimulatedFleet, consequences, stack
from gridage.demo.laws import ClassLaw, Weibull
from gridage.demo.network import LAST_YEAR, new_year
from gridage.demo.weather import draw_weather
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR, SYSTEM

PlanAction = Literal["renew", "refurbish"]


class Futures(NamedTuple):
    """Unplanned sustained outages, major events included: a row for each run, a column for each year."""

    years: Integers
    failures: Floats
    saifi: Floats
    saidi: Floats


def one_future(
    fleet: SimulatedFleet,
    years: Integers,
    plan: dict[int, Integers],
    action: PlanAction,
    storms: bool,
    rng: Generator,
    by_region: bool = False,
) -> Floats:
    """Rows of failures, SAIFI and SAIDI by year. `plan` has the sites to act on at the start of a year.

    With `by_region` they are [measure, year, region], and each region's indices are over its own customers.
    """
    edges = new_year(np.append(years, years[-1] + 1))
    weather = draw_weather(edges[0], edges[-1], storms, rng, fleet.level_walk)
    fleet = fleet.branch(edges[0], rng)
    as_planned = fleet.installed.copy()
    parts = []
    for year, until in pairwise(sorted({years[0], years[-1] + 1, *plan})):
        if year in plan:
            act = fleet.renew if action == "renew" else fleet.refurbish
            sites = plan[year][(fleet.installed == as_planned)[plan[year]]]
            act(sites, new_year(year) - 1)
            as_planned[sites] = fleet.installed[sites]
        parts.append(fleet.advance(new_year(year), new_year(until), weather))
    failures = stack(parts)
    customers, minutes = consequences(fleet.network, failures, rng)
    network = fleet.network
    served = (
        network.customers_by_region(LAST_YEAR)
        if by_region
        else np.array([network.customers_served(LAST_YEAR)])
    )
    part = network.region[failures.site] * by_region
    share = customers / served[part]
    cell = (np.searchsorted(edges, failures.time, side="right") - 1) * len(served) + part
    sums = np.array(
        [np.bincount(cell, each, len(years) * len(served)) for each in (None, share, share * minutes)],
        dtype=float,
    )
    return sums.reshape(3, len(years), -1) if by_region else sums


def nearest_weibull(law: ClassLaw, lives: Lives, weight: Floats, first_day: int, end_day: int) -> Weibull:
    """The Weibull curve with the highest expected log-likelihood for these lives' SYSTEM failures.

    With the true cumulative hazard H, each span in one state expects ΔH failures, and the logarithms of
    their ages add up to Δ[H·(log t − 1/k)].
    """
    entry = np.maximum(lives.installed, first_day)
    end = np.minimum(lives.retired, end_day)
    times = np.column_stack([entry, np.clip(lives.onsets, entry[:, None], end[:, None]), end])
    ages = np.maximum((times - lives.installed[:, None]) / DAYS_PER_YEAR, 1e-9)

    true = law.hazards[SYSTEM]
    cumulative = (ages / true.scale) ** true.shape
    level = (weight * lives.frailty)[:, None] * np.array(law.ratios)
    failures = (level * np.diff(cumulative)).sum()
    mean_log_age = (level * np.diff(cumulative * (np.log(ages) - 1 / true.shape))).sum() / failures

    def exposure(shape: float) -> float:
        return float(weight @ (ages[:, -1] ** shape - ages[:, 0] ** shape))

    def loss(shape: float) -> float:
        return np.log(exposure(shape) / shape) - shape * mean_log_age

    shape = float(minimize_scalar(loss, bounds=(0.2, 12), options={"xatol": 1e-8}).x)
    return Weibull(shape, float((exposure(shape) / failures) ** (1 / shape)))
