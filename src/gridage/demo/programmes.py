"""A programme carried out in the simulator, beside the same years with no renewal.

Sites fail independently, given the weather. So only those that the programme touches need simulating, and
many copies of them can live through one run side by side.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from fnmatch import fnmatch
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from gridage.demo.fleet import SimulatedFailures, SimulatedFleet, consequences
from gridage.demo.network import LAST_YEAR, SimulatedNetwork, new_year
from gridage.demo.records import cause_texts, site_labels
from gridage.demo.utility import Utility
from gridage.demo.weather import Weather, draw_weather
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.config.planning import Measure
from gridage.schemas.errors import UsageError
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: The sites, with their copies, that share one course of the weather.
SITES_PER_RUN = 30_000
BySite = TypeVar("BySite", SimulatedNetwork, SimulatedFleet)


class Avoided(NamedTuple):
    """The mean of what a programme avoided in each year. `loss` is at the utility's own prices."""

    saidi: Floats
    loss: Floats


class _Plan:
    """A plan's rows, in order, on `sites`. Each site is worked on once at most.

    With reserves, the list is worked down as far as each year's planned money goes. Without, each row is done
    in its year. Either way, a unit that has failed drops off the list for nothing.
    """

    def __init__(self, utility: Utility, plan: pd.DataFrame, reserves: pd.DataFrame, sites: Integers) -> None:
        rows = pd.concat([plan, reserves]).sort_values("year", kind="stable").drop_duplicates("asset_id")
        self.site = np.searchsorted(sites, utility.site_ids.get_indexer(rows["asset_id"]))
        self.year = rows["year"].to_numpy()
        self.cost = rows["cost"].to_numpy()
        self.refurbish = (rows["action"] == "refurbish").to_numpy()
        self.new_kind = pd.Index(utility.laws).get_indexer(rows["new_class"])
        self.money = plan.groupby("year")["cost"].sum().to_dict() if len(reserves) else None

    def due(self, year: int, untouched: Flags) -> Flags:
        """The rows that are done this year. `untouched` and the result are [copy, row]."""
        if self.money is None:
            return untouched & (self.year == year)
        # A row is done if the money reaches its middle, so that on average all of it is spent.
        spent = np.cumsum(untouched * self.cost, axis=1) - self.cost / 2
        return untouched & (spent <= self.money.get(year, 0))


def avoided_by(
    utility: Utility,
    plan: pd.DataFrame,
    reserves: pd.DataFrame,
    measures: Sequence[Measure] = (),
    *,
    devices: pd.DataFrame | None = None,
    years: int = 10,
    runs: int = 4,
) -> Avoided:
    """Carry out one scenario's `renewal_plan` and `renewal_reserves`, and its measures, from the true state.

    `devices` is its `device_plan`. Each run has its own weather, and holds about SITES_PER_RUN sites.
    """
    named = utility.site_ids.get_indexer(pd.concat([plan, reserves])["asset_id"])
    sites = np.arange(len(utility.site_ids)) if measures else np.unique(named)
    cut_off = None
    if devices is not None and len(devices):
        cut_off = _cut_off_by_year(utility, devices)
        sites = np.union1d(sites, np.flatnonzero((cut_off[-1] != cut_off[0]).any(axis=0)))
    if not len(sites):
        return Avoided(*np.zeros((2, years)))
    work = _Plan(utility, plan, reserves, sites)
    copies = max(SITES_PER_RUN // len(sites), 1)
    edges = new_year(LAST_YEAR + 1 + np.arange(years + 1))
    every = np.tile(sites, copies)
    labels = site_labels(utility.fleet.network).take(every) if measures else None
    total = np.zeros((2, years))
    for run in range(runs):
        weather = draw_weather(
            edges[0], edges[-1], utility.storms, np.random.default_rng([utility.seed, run, 2])
        )
        for sign, planned, stated in ((1, None, ()), (-1, work, measures)):
            # Causes have a stream of their own, so that measures alone meet the same failures.
            rng, naming = (np.random.default_rng([utility.seed, run, each]) for each in (3, 4))
            network = _at(utility.fleet.network, every, len(utility.site_ids))
            fleet = replace(_at(utility.fleet, every, len(utility.site_ids)), network=network)
            fleet = fleet.branch(edges[0], rng)
            for failures in _live(fleet, planned, copies, edges, weather):
                year = np.searchsorted(edges, failures.time, side="right") - 1
                sizes = None
                if planned and cut_off is not None:
                    sizes = cut_off[np.minimum(year + 1, len(cut_off) - 1), :, every[failures.site]].T
                factors = _factors(stated, network, labels, failures, naming)
                losses = _losses(
                    utility, network, failures, factors, consequences(network, failures, rng, sizes)
                )
                total += sign * np.array([np.bincount(year, each, years) for each in losses])
    minutes, loss = total / (runs * copies)
    return Avoided(minutes / utility.fleet.network.customers_served(LAST_YEAR), loss)


def _cut_off_by_year(utility: Utility, devices: pd.DataFrame) -> Floats:
    """`Feeders.cut_off` for each year from LAST_YEAR until the last device is in."""
    network = utility.fleet.network
    if network.feeders is None:
        raise UsageError("Devices need a utility with feeders. Simulate it with feeders=True.")
    # To fit an existing tie with remote control, a plan names the tie itself.
    ties = utility.assets[utility.assets["asset_class"] == "tie_switch"].set_index("asset_id")["parent_id"]
    devices = devices.assign(site=utility.site_ids.get_indexer(devices["asset_id"].replace(ties.to_dict())))
    columns = ["site", "device", "remote", "normally_open"]
    built = (
        network.feeders.with_devices(devices.loc[devices["year"] <= year, columns].itertuples(index=False))
        for year in range(LAST_YEAR, devices["year"].max() + 1)
    )
    return np.array([feeders.cut_off(network.feeder) for feeders in built])


def _at(whole: BySite, sites: Integers, count: int) -> BySite:
    """A copy that has these sites only."""
    arrays = {each.name: getattr(whole, each.name) for each in fields(whole)}
    by_site: dict[str, Any] = {
        name: own for name, own in arrays.items() if isinstance(own, np.ndarray) and len(own) == count
    }
    return replace(whole, **{name: own[sites] for name, own in by_site.items()})


def _live(
    fleet: SimulatedFleet, plan: _Plan | None, copies: int, edges: Integers, weather: Weather
) -> Iterator[SimulatedFailures]:
    """The failures of each year of the plan, and then of all later years at once."""
    first_installed = fleet.installed.copy()
    stops = np.append(
        edges[:-1][: plan.year.max(initial=LAST_YEAR + 1) - LAST_YEAR if plan else 1], edges[-1]
    )
    for year, (first_day, end_day) in enumerate(pairwise(stops), LAST_YEAR + 1):
        if plan:
            sites = plan.site + np.arange(copies)[:, None] * (len(fleet.network) // copies)
            copy, row = np.nonzero(plan.due(year, fleet.installed[sites] == first_installed[sites]))
            site = sites[copy, row]
            restored = plan.refurbish[row]
            rebuilt = plan.new_kind[row] >= 0
            fleet.network.kind[site[rebuilt]] = plan.new_kind[row[rebuilt]]
            fleet.refurbish(site[restored], first_day - 1)
            fleet.renew(site[~restored], first_day - 1)
            first_installed[site] = np.nan
        yield fleet.advance(first_day, end_day, weather)


def _factors(
    measures: Sequence[Measure],
    network: SimulatedNetwork,
    labels: pd.DataFrame | None,
    failures: SimulatedFailures,
    rng: Generator,
) -> Floats:
    """What the measures multiply each failure by, and its customer minutes."""
    factors = np.ones((2, len(failures.site)))
    if labels is None or not measures:
        return factors
    rows = labels.take(failures.site).assign(
        cause=cause_texts(network, failures, rng).array,
        cause_group=np.array(CAUSE_GROUPS)[failures.group],
        asset_class=np.array(list(network.laws))[network.kind[failures.site]],
    )
    for measure in measures:
        wanted = {
            "cause": measure.causes,
            "cause_group": measure.cause_groups,
            "asset_class": measure.classes,
        }
        hit = failures.time >= new_year(measure.from_year or LAST_YEAR)
        if measure.to_year:
            hit &= failures.time < new_year(measure.to_year + 1)
        for column, patterns in (wanted | measure.where).items():
            if patterns:
                texts = rows[column].unique()
                matching = [t for t in texts if any(fnmatch(t.lower(), each.lower()) for each in patterns)]
                hit &= rows[column].isin(matching).to_numpy()
        factors[:, hit] *= measure.failures * np.array([[1], [measure.customers * measure.minutes]])
    return factors


def _losses(
    utility: Utility,
    network: SimulatedNetwork,
    failures: SimulatedFailures,
    factors: Floats,
    sizes: tuple[Floats, Floats],
) -> Floats:
    """The customer minutes of each failure, and its loss in money."""
    customers, duration = sizes
    minutes = factors[1] * customers * duration
    kind = network.kind[failures.site]
    prices = [utility.config.asset_class(name) for name in network.laws]
    cost = np.array([(each.failure_cost or 0) + (each.other_cost or 0) for each in prices])[kind]
    forced = np.array([each.renewal_cost or 0 for each in prices]) * network.by_class("replaced")
    money = factors[0] * (cost + forced[kind] * (failures.group == 0))
    return np.array([minutes, money + minutes * (utility.config.forecast.value_per_customer_minute or 0)])
