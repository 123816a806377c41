"""The years after the records end, simulated from the utility's true state."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from gridage.demo.fleet import Fleet, consequences, stack
from gridage.demo.network import LAST_YEAR, new_year
from gridage.demo.weather import draw_weather
from gridage.schemas.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from gridage.demo.utility import Utility

Action = Literal["renew", "refurbish"]


class Futures(NamedTuple):
    """Unplanned sustained outages, major events included: a row for each run, a column for each year."""

    years: Integers
    failures: Floats
    saifi: Floats
    saidi: Floats


class Queue:
    """A list that is worked down as far as each year's money goes. Failed units drop off it for nothing."""

    def __init__(self, sites: Integers, costs: Floats, money: dict[int, float]) -> None:
        self.sites, self.costs, self.money = sites, costs, money

    def take(self, year: int, untouched: Flags) -> Integers:
        """`untouched` marks the sites that have had neither a failure that replaced them nor any work."""
        left, taken, waiting = self.money[year], [], untouched[self.sites]
        for site, cost in zip(self.sites[waiting].tolist(), self.costs[waiting].tolist(), strict=True):
            if cost <= left:
                taken.append(site)
                left -= cost
        return np.array(taken, dtype=np.int64)


def futures_with_reserves(utility: Utility, plan: pd.DataFrame, reserves: pd.DataFrame, runs: int) -> Futures:
    """Ten years in which each year's planned money is spent, down one scenario's lists and their reserves.

    Each asset is worked on once at most. A run has the same storms as in `Utility.futures`.
    """
    years = np.arange(LAST_YEAR + 1, LAST_YEAR + 11)
    listed = pd.concat([plan, reserves]).sort_values("year", kind="stable").drop_duplicates("asset_id")
    money = (plan.groupby("year")["cost"].sum() + 1e-6).to_dict()
    queue = Queue(utility.site_ids.get_indexer(listed["asset_id"]), listed["cost"].to_numpy(), money)
    streams = (np.random.default_rng([utility.seed, 0, run, 1]) for run in range(runs))
    action = plan["action"].iloc[0]
    results = np.array(
        [one_future(utility.fleet, years, queue, action, utility.storms, rng) for rng in streams]
    )
    return Futures(years, *results.transpose(1, 0, 2))


def one_future(
    fleet: Fleet,
    years: Integers,
    plan: dict[int, Integers] | Queue,
    action: Action,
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
    parts, worked = [], np.zeros(len(as_planned), dtype=bool)
    working = plan.money if isinstance(plan, Queue) else plan
    for year, until in pairwise(sorted({years[0], years[-1] + 1, *working})):
        if year in working:
            act = fleet.renew if action == "renew" else fleet.refurbish
            standing = fleet.installed == as_planned
            if isinstance(plan, Queue):
                sites = plan.take(year, standing & ~worked)
            else:
                sites = plan[year][standing[plan[year]]]
            act(sites, new_year(year) - 1)
            as_planned[sites], worked[sites] = fleet.installed[sites], True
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
        [np.bincount(cell, each, len(years) * len(served)) for each in (None, share, share * minutes)]
    )
    return sums.reshape(3, len(years), -1) if by_region else sums
