"""Major events: those that the regulator has approved, and days above the threshold of IEEE 1366."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.history.arrays import pick
from gridage.history.counting import is_failure
from gridage.history.coverage import padded_dates
from gridage.history.history import History
from gridage.history.regions import NO_REGION, JudgedArea, find_area, judged_areas
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.calendar import DAY
from gridage.schemas.config.assessment import Assessment

REFERENCE_YEARS = 5
#: A few stray days before a year are no basis for its threshold.
SHORTEST_REFERENCE_DAYS = 28


def with_major_events(history: History) -> History:
    """The history with each outage's major event, found from the outages as they now are.

    The outages gain date_padded, in_approved_event, major_event_day, major_event (either of the last two)
    and event (its name).
    """
    approved = _approved_event(history)
    outages = history.outages.assign(
        in_approved_event=approved >= 0, date_padded=padded_dates(history.outages)
    )
    history = replace(history, outages=outages)
    day = outages["started_at"].to_numpy().astype("datetime64[D]")
    on_major_day = np.zeros(len(outages), dtype=bool)
    for area in judged_areas(history):
        days = daily_saidi(history, area)
        major = days["day"][days["major_event_day"]].to_numpy().astype("datetime64[D]")
        on_major_day[area.rows] = np.isin(day[area.rows], major)

    major = np.unique(day[on_major_day])
    firsts = major[~np.isin(major - DAY, major)]
    names = [event.name for event in history.assessment.events]
    run = np.where(on_major_day, len(names) + np.searchsorted(firsts, day, side="right") - 1, -1)
    names += [f"Major event of {first}" for first in firsts]
    event = np.where(approved >= 0, approved, run)
    outages = outages.assign(
        major_event_day=on_major_day, major_event=event >= 0, event=pick(pd.Series(names, dtype="str"), event)
    )
    return replace(history, outages=outages)


def _approved_event(history: History) -> Integers:
    """Each outage's place in `[[assessment.events]]`, or -1. Raises ConfigError for an unknown region."""
    outages = history.outages
    regions = [name for name in history.regions if name != NO_REGION]
    approved = np.full(len(outages), -1)
    for place, event in enumerate(history.assessment.events):
        within = outages["started_at"].between(event.start, event.end, inclusive="left")
        if event.region is not None:
            where = f'the event "{event.name}"'
            within &= outages["region"] == find_area(event.region, regions, where, "region")
        approved[within] = place
    return approved


def threshold_of(daily_saidi: Floats) -> float:
    """exp(α + 2.5β), from the mean and sample standard deviation of the logarithms of days above zero."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + 2.5 * logs.std(ddof=1))) if len(logs) > 1 else np.nan


def daily_saidi(history: History, area: JudgedArea) -> pd.DataFrame:
    """A row for each day with a failure: its SAIDI, its year's threshold, and whether it is above that.

    Excluded outages, those of approved events and those whose day is not known are left out, so they neither
    set a threshold nor pass it. With no customer count, days are compared by their customer minutes,
    and both figures are null.
    """
    left_out = ["excluded", "in_approved_event", "date_padded"]
    outages = history.outages[["started_at", "customer_minutes", "sustained", "planned", *left_out]].take(
        area.rows
    )
    judged = is_failure(outages) & ~outages[left_out].any(axis=1)
    outages = outages[judged & area.calendar.covers(outages["started_at"])]
    days, day = np.unique(outages["started_at"].to_numpy().astype("datetime64[D]"), return_inverse=True)
    minutes = np.bincount(day, outages["customer_minutes"].fillna(0), len(days))
    years = area.calendar.year_of(days)
    saidi = minutes / np.array([area.customers.get(year, 1.0) for year in years.tolist()])
    threshold = np.full(len(days), np.nan)
    from_own_year = np.zeros(len(days), dtype=bool)
    for year in np.unique(years).tolist():
        rows = years == year
        threshold[rows], from_own_year[rows] = _threshold(year, saidi, years, area, history.assessment)
    unit = 1.0 if area.customers else np.nan
    return pd.DataFrame(
        {
            "day": days.astype("datetime64[us]"),
            "year": years,
            "failures": np.bincount(day, minlength=len(days)),
            "customer_minutes": minutes,
            "saidi": saidi * unit,
            "threshold": threshold * unit,
            "threshold_from_own_year": from_own_year,
            # Days that are all alike equal their threshold, and a rounding error must not lift them above it.
            "major_event_day": saidi > threshold * (1 + 1e-12),
        }
    )


def _threshold(
    year: int, saidi: Floats, years: Integers, area: JudgedArea, rule: Assessment
) -> tuple[float, bool]:
    """A year's threshold, or NaN if it has none, and whether the year's own days had to set it."""
    if not rule.major_event_days or year in rule.threshold:
        return rule.threshold.get(year, np.nan), False
    earlier = threshold_of(saidi[(years < year) & (years >= year - REFERENCE_YEARS)])
    observed = sum(map(area.calendar.days_observed, range(year - REFERENCE_YEARS, year)))
    if not np.isnan(earlier) and observed >= SHORTEST_REFERENCE_DAYS:
        return earlier, False
    own = threshold_of(saidi[years == year])
    return own, not np.isnan(own)
