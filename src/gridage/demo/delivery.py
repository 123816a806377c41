"""The simulated utility lives on after it has filed a plan, and carries out a part of it."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from gridage.demo import records
from gridage.demo.fleet import stack
from gridage.demo.network import new_year
from gridage.demo.utility import Utility
from gridage.demo.weather import draw_weather

#: Work is finished on one of these days of its year, counted from 0.
WORK_DAYS = (59, 151, 243, 334)
#: The share of the planned jobs that are done.
SHARE_DONE = 0.75
#: For this share of the planned jobs, an old asset that is in no year of the plan is renewed too.
SUBSTITUTE_SHARE = 0.1
#: The share of the jobs that are done which slip into the next year.
SLIPPING_SHARE = 0.15
#: What a job costs over its price, on average, and the standard deviation of its logarithm.
OVERRUN = 1.12
COST_SPREAD = 0.15


class Delivered(NamedTuple):
    """`utility` has the records of all years, and `works` is its file of completed work."""

    utility: Utility
    works: pd.DataFrame
    intended: pd.DataFrame
    """The `asset_id` and `year` of every job that it set out to do. A failure may have come first."""


def deliver(utility: Utility, plan: pd.DataFrame, years: int, *, effective: bool = True) -> Delivered:
    """Live through more years, and renew SHARE_DONE of the assets that `plan` has in them.

    Work that is not `effective` is reported as completed, and changes nothing.
    """
    rng = np.random.default_rng([utility.seed, 0, 7])
    last_year = utility.last_year + years
    first_day, end_day = new_year([utility.last_year + 1, last_year + 1])
    jobs = _jobs(utility, plan, last_year, rng)
    weather = draw_weather(first_day, end_day, utility.storms, rng)
    fleet = replace(utility.fleet.branch(first_day, rng), ended=list(utility.fleet.ended))
    as_filed = fleet.installed.copy()
    failures = []
    done = np.zeros(len(jobs), dtype=bool)
    for start, stop in pairwise([first_day, *(np.unique(jobs["day"]) + 1), end_day]):
        failures.append(fleet.advance(start, stop, weather))
        due = (jobs["day"] == stop - 1).to_numpy() & (fleet.installed == as_filed)[jobs["site"]]
        done |= due
        if effective:
            fleet.renew(jobs["site"].to_numpy()[due], stop - 1)

    network = fleet.network
    labels = records.site_labels(network)
    events = stack([*failures, records.other_interruptions(network, first_day, end_day, rng)])
    outages = records.outage_log(network, labels, events, rng)
    outages["outage_id"] += f"-{last_year}"
    lives = fleet.lives()
    inspected = utility.site_ids.isin(utility.conditions["asset_id"]).astype(float)
    visits = records.inspection_visits(inspected, 6.0, first_day, end_day, rng)
    span = range(utility.first_year, last_year + 1)
    later = replace(
        utility,
        outages=pd.concat([utility.outages, outages], ignore_index=True),
        assets=records.register(network, labels, lives),
        conditions=pd.concat(
            [utility.conditions, records.inspection_log(labels, lives, *visits)], ignore_index=True
        ),
        customers=pd.DataFrame(
            {"year": span, "customers": [network.customers_served(year) for year in span]}
        ),
        fleet=fleet,
        last_year=last_year,
    )
    works = pd.DataFrame(
        {
            "asset_id": jobs["asset_id"],
            "status": "completed",
            "completed_on": jobs["day"].to_numpy().astype("datetime64[D]").astype("datetime64[us]"),
            "cost": (
                jobs["price"] * OVERRUN * rng.lognormal(-(COST_SPREAD**2) / 2, COST_SPREAD, len(jobs))
            ).round(),
        }
    )
    return Delivered(later, works[done].reset_index(drop=True), jobs[["asset_id", "year"]])


def _jobs(utility: Utility, plan: pd.DataFrame, last_year: int, rng: Generator) -> pd.DataFrame:
    """The site, the year, the day and the price of each job, in order of day."""
    fleet = utility.fleet
    planned = plan.loc[plan["year"] <= last_year, ["asset_id", "year"]].drop_duplicates("asset_id")
    chosen = planned[rng.random(len(planned)) < SHARE_DONE]
    chosen = chosen.assign(year=chosen["year"] + (rng.random(len(chosen)) < SLIPPING_SHARE))
    old = (fleet.installed < np.quantile(fleet.installed, 0.25)) & ~utility.site_ids.isin(plan["asset_id"])
    count = min(round(SUBSTITUTE_SHARE * len(planned)), old.sum())
    substitutes = pd.DataFrame(
        {
            "asset_id": utility.site_ids[rng.choice(np.flatnonzero(old), count, replace=False)],
            "year": rng.choice(planned["year"].to_numpy(), count),
        }
    )
    jobs = pd.concat([chosen, substitutes]).query("year <= @last_year")
    site = utility.site_ids.get_indexer(jobs["asset_id"])
    prices = np.array([utility.config.asset_class(name).renewal_cost for name in utility.laws])
    jobs = jobs.assign(
        site=site,
        day=new_year(jobs["year"].to_numpy()) + rng.choice(WORK_DAYS, len(jobs)),
        price=prices[fleet.network.kind[site]] * fleet.network.weight[site],
    )
    return jobs.sort_values(["day", "asset_id"], ignore_index=True)
