"""Each region's own record: the days that its exports cover, and its customers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.history import History, RegionRecord, customers_in
from gridage.schemas.arrays import Flags, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.errors import ConfigError
from gridage.schemas.text import fold, listed, toml_key

#: Stands for the outages that name no region, which are judged as one more region.
NO_REGION = ""


def network_calendar(covered: Calendar, config: Config) -> Calendar:
    """The days on which every region is observed. A sum that lacks a region would look like a good year."""
    calendar = covered.without(span for region in config.regions.values() for span in region.missing)
    if len(covered.spans) and not len(calendar.spans):
        raise ConfigError(
            "On every day some region is missing, so the network is never observed whole. Check `missing` "
            "under [regions] in gridage.toml, or leave that region out with `keep` under [sources]."
        )
    return calendar


def region_records(
    names: Iterable[str], covered: Calendar, counts: pd.DataFrame, config: Config
) -> dict[str, RegionRecord]:
    """A record for each region, by name. `counts` has year, region and customers, and later rows win."""
    names = sorted(names)
    settings = {
        find_area(name, names, f"[regions.{toml_key(name)}]", "region"): own
        for name, own in config.regions.items()
    }
    customers: dict[str, dict[int, float]] = {}
    for year, region, count in counts[["year", "region", "customers"]].dropna().itertuples(index=False):
        if count > 0:
            customers.setdefault(fold(region), {})[int(year)] = float(count)
    return {
        name: RegionRecord(
            covered.without(settings[name].missing) if name in settings else covered,
            customers.get(fold(name), {}),
        )
        for name in [*names, NO_REGION]
    }


def find_area(name: str, known: list[str], where: str, kind: str) -> str:
    """The records' spelling of a region or a voltage level that gridage.toml names, or else ConfigError."""
    spellings = {fold(each): each for each in known}
    if fold(name) in spellings:
        return spellings[fold(name)]
    near = [spellings[each] for each in get_close_matches(fold(name), spellings, 1)]
    hint = f"Did you mean {near[0]}?" if near else f"They have {listed(known) if known else 'none'}."
    raise ConfigError(f'gridage.toml: {where} names the {kind} "{name}", which the records lack. {hint}')


def observed_in_region(outages: pd.DataFrame, regions: Mapping[str, RegionRecord]) -> Flags:
    """The outages on days that their own region's exports cover."""
    everywhere = regions[NO_REGION].calendar
    times = outages["started_at"].to_numpy()
    observed = everywhere.covers(times)
    for name, region in regions.items():
        if region.calendar is not everywhere:
            observed &= (outages["region"] != name).to_numpy() | region.calendar.covers(times)
    return observed


class JudgedArea(NamedTuple):
    """A part of the network whose daily SAIDI is held against a threshold or a cap."""

    region: str | None
    rows: Integers
    """Its rows in `History.outages`."""
    calendar: Calendar
    customers: dict[int, float]
    """Its customers in each of the calendar's years. It is empty where there is no count."""


def judged_areas(history: History) -> list[JudgedArea]:
    """The whole network, or each region under major_events_by = "region".

    Outages that name no region are then one more area, with the network's customers. Raises ConfigError if
    [assessment] states a daily SAIDI or SAIFI, and an area has no customers to work that out from.
    """
    outages = history.outages
    areas = [JudgedArea(None, np.arange(len(outages)), history.calendar, history.customers)]
    if history.major_events_by_region and len(outages):
        areas = []
        for name, rows in outages.groupby(outages["region"].fillna(NO_REGION)).indices.items():
            region = history.regions[name]
            counts = history.customers if name == NO_REGION else region.customers
            served = {year: customers_in(counts, year) for year in region.calendar.years if counts}
            areas.append(JudgedArea(name or None, rows, region.calendar, served))
    rule = history.assessment
    for area in areas:
        if (rule.threshold or rule.daily_cap) and len(area.rows) and not area.customers:
            raise ConfigError(
                f"gridage.toml: {'threshold' if rule.threshold else 'daily_cap'} under [assessment] needs "
                f"the customers of {area.region or 'the network'}. Put their count in inbox/customers/."
            )
    return areas
