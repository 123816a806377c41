"""The years after the records end, simulated from the utility's true state."""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from gridage.demo.fleet import SimulatedFleet, consequences, stack
from gridage.demo.network import LAST_YEAR, new_year
from gridage.demo.weather import draw_weather
from gridage.schemas.arrays import Floats, Integers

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
