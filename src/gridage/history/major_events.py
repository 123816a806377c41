"""Major event days, by the 2.5 beta method of IEEE 1366."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.history.arrays import day_numbers
from gridage.history.counting import is_failure
from gridage.history.regions import NO_REGION, observed_in_region
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import Calendar
from gridage.schemas.history import History

REFERENCE_YEARS = 5
#: A few stray days before a year are no basis for its threshold.
SHORTEST_REFERENCE_DAYS = 28


def threshold_of(daily_saidi: np.ndarray) -> float:
    """exp(α + 2.5β), from the mean and sample standard deviation of the logarithms of days above zero."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + 2.5 * logs.std(ddof=1))) if len(logs) > 1 else np.nan


def daily_saidi(outages: pd.DataFrame, calendar: Calendar, customers: dict[int, float]) -> pd.DataFrame:
    """A row for each day with a failure: its SAIDI, its year's threshold, and whether it is above that.

    Outages that the regulator excludes are left out, so they neither set a threshold nor pass it.
    With no customer count, days are compared by their customer minutes, and both figures are null.
    """
    counted = outages["counted"].to_numpy() & ~outages["excluded"].to_numpy()
    days, day = np.unique(
        outages["started_at"].to_numpy()[counted].astype("datetime64[D]"), return_inverse=True
    )
    minutes = np.bincount(day, np.nan_to_num(outages["customer_minutes"].to_numpy()[counted]), len(days))
    years = calendar.year_of(days)
    saidi = minutes / np.array([customers.get(year, 1.0) for year in years.tolist()])
    threshold, own_days = np.full(len(days), np.nan), np.zeros(len(days), dtype=bool)
    for year in np.unique(years):
        this_year = years == year
        limit = threshold_of(saidi[(years < year) & (years >= year - REFERENCE_YEARS)])
        observed = sum(map(calendar.days_observed, range(year - REFERENCE_YEARS, year)))
        if np.isnan(limit) or observed < SHORTEST_REFERENCE_DAYS:
            limit = threshold_of(saidi[this_year])
            own_days[this_year] = not np.isnan(limit)
        threshold[this_year] = limit
    unit = 1.0 if customers else np.nan
    return pd.DataFrame(
        {
            "day": days.astype("datetime64[us]"),
            "year": years,
            "failures": np.bincount(day, minlength=len(days)),
            "customer_minutes": minutes,
            "saidi": saidi * unit,
            "threshold": threshold * unit,
            "threshold_from_own_year": own_days,
            # Days that are all alike equal their threshold, and a rounding error must not lift them above it.
            "major_event_day": saidi > threshold * (1 + 1e-12),
        }
    )


def days_by_region(history: History) -> tuple[pd.DataFrame, Flags]:
    """Each region's major event days, by its own daily SAIDI and threshold, and the outages on them."""
    outages = history.outages
    counted = is_failure(outages) & observed_in_region(outages, history.regions)
    records = outages[["started_at", "customer_minutes", "excluded"]].assign(counted=counted)
    tables, on_major_day = [], np.zeros(len(outages), dtype=bool)
    for name, rows in records.groupby(outages["region"].fillna(NO_REGION)).indices.items():
        region, own = history.regions[name], records.take(rows)
        served = {year: region.customers_in(year) for year in region.calendar.years if region.customers}
        days = daily_saidi(own, region.calendar, served)
        tables.append(days[days["major_event_day"]].assign(region=name or None))
        on_major_day[rows] = own["started_at"].dt.floor("D").isin(tables[-1]["day"])
    return pd.concat(tables) if tables else pd.DataFrame(), on_major_day


def with_major_events(history: History) -> History:
    """The history with each outage's major_event_day, found from the outages as they now are."""
    outages = history.outages
    if outages.empty:
        major = np.zeros(0, dtype=bool)
    elif history.major_events_by_region:
        major = days_by_region(history)[1]
    else:
        days = daily_saidi(outages, history.calendar, history.customers)
        major = np.isin(day_numbers(outages["started_at"]), day_numbers(days["day"][days["major_event_day"]]))
    return replace(history, outages=outages.assign(major_event_day=major))
