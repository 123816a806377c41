"""Fitting the models of a simulated or hand-built network."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.fit import fit_class, split_classes
from gridage.ageing.undated import dated_fleet, dated_history, dates_by_failures
from gridage.history.fleet_history import fleet_history
from gridage.schemas.config.loading import parse_config
from gridage.schemas.tables import TABLES
from gridage.tasks.fit import combine_fits
from support.histories import history_from_frames

FIRST = pd.Timestamp("2011-01-01")
END = pd.Timestamp("2026-01-01")
SETTINGS = """
[causes]
SYSTEM = ["Worn"]
OFFSET = ["Digger"]
[network]
observed_from = 2011-01-01
observed_to = 2025-12-31
not_missing = [[2011-01-01, 2025-12-31]]
"""


class Fitted(NamedTuple):
    history: object
    models: dict
    tables: dict
    findings: list

    def row(self, asset_class="cable", group="SYSTEM", table="models"):
        rows = self.tables[table]
        return rows[(rows["asset_class"] == asset_class) & (rows["cause_group"] == group)].squeeze(axis=0)

    @property
    def codes(self):
        return {finding.code for finding in self.findings}


def fit_frames(outages, assets, conditions=None, settings=SETTINGS):
    config = parse_config(settings)
    history = history_from_frames(outages, assets, conditions, None, config)
    fleet = fleet_history(history)
    dates = dates_by_failures(history, fleet, config)
    history = dated_history(history, dates)
    fleet = dated_fleet(fleet, dates)
    fits = [fit_class(given) for given in split_classes(fleet, config)]
    models, outcome = combine_fits(fits, fleet.causes, history.assets)
    for name, frame in outcome.tables.items():
        TABLES[name].conform(frame)
    return Fitted(history, models, outcome.tables, outcome.findings)


def fit_utility(utility):
    return fit_frames(utility.outages, utility.assets, utility.conditions, utility.config_text)


def cables(seed=0, count=1500, shape=3.0, scale=50.0, ages=(0, 60), name="cable", cause="Worn", times=1.0):
    """Outages and a register of repaired lengths, aged `ages` at the start. A feeder is of one era.

    `times` multiplies the hazard of each asset, youngest first.
    """
    rng = np.random.default_rng(seed)
    entry = np.sort(rng.uniform(*ages, count))
    assets = pd.DataFrame(
        {
            "asset_id": [f"{name}{number}" for number in range(count)],
            "asset_class": name,
            "installed_on": FIRST - pd.to_timedelta((entry * 365.25).astype(int), "D"),
            "length_km": rng.uniform(0.2, 2, count),
            "feeder_id": [f"F{number // 20}" for number in range(count)],
        }
    )
    low, high = ((age_at(day, assets) / scale) ** shape for day in (FIRST, END))
    rows = np.repeat(np.arange(count), rng.poisson(assets["length_km"] * times * (high - low)))
    age = scale * rng.uniform(low[rows], high[rows]) ** (1 / shape)
    outages = assets.iloc[rows].reset_index(drop=True)
    started = (outages["installed_on"] + pd.to_timedelta(age * 365.25, "D")).dt.floor("s")
    outages = outages[["asset_id", "asset_class", "feeder_id"]]
    return outages.assign(started_at=started, cause=cause, duration_minutes=60.0), assets


def age_at(day, assets):
    return ((pd.Timestamp(day) - assets["installed_on"]).dt.days / 365.25).clip(lower=0).to_numpy()


def history_before(history, day):
    """The slow way to what was known at the start of `day`: drop the later rows, and renumber the rest."""
    existed = (history.assets["installed_on"] < day).to_numpy()
    new_row = np.append(np.where(existed, np.cumsum(existed) - 1, -1), -1)

    def earlier(frame, column):
        frame = frame[frame[column] < day].reset_index(drop=True)
        return frame.assign(asset_row=new_row[frame["asset_row"].to_numpy()])

    assets = history.assets[existed].reset_index(drop=True)
    calendar = history.calendar.between(history.calendar.spans[0, 0], day)
    return replace(
        history,
        outages=earlier(history.outages, "started_at"),
        assets=assets.assign(retired_on=assets["retired_on"].where(assets["retired_on"] < day)),
        inspections=earlier(history.inspections, "inspected_on"),
        customers={year: count for year, count in history.customers.items() if calendar.days_observed(year)},
        calendar=calendar,
    )
