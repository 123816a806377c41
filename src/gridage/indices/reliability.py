"""The yearly indices: SAIFI, SAIDI, CAIDI, ASAI and MAIFI."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.counting import SIZES, momentary_customers, momentary_weights
from gridage.history.history import History
from gridage.indices.grouping import INDEX_COLUMNS, add_up, as_indices, indices_of
from gridage.schemas.calendar import DAY
from gridage.schemas.counting import COUNTINGS

MINUTES_PER_DAY = 1440


def reliability_indices(
    history: History, screened: History, rows: pd.DataFrame, days: pd.DataFrame
) -> pd.DataFrame:
    """A row for each observed year, by IEEE 1366, from the outages' `numerators` and the daily SAIDI.

    SAIFI = customers interrupted / customers served. SAIDI = customer minutes / customers served, in minutes.
    CAIDI = SAIDI / SAIFI. ASAI = 1 − SAIDI / minutes observed. A part-year's indices are never scaled up.
    An amount that no failure of a year states is null. The estimated indices take each blank size from
    `screened`.
    """
    calendar = history.calendar
    years = pd.Index(calendar.years, dtype="int64", name="year")
    outages = history.outages
    served = pd.Series(history.customers, dtype="float64").reindex(years)
    # A year with no such outage has none of a size, if the exports state that size at all.
    none = {size: 0.0 if outages[size][outages["observed"]].notna().any() else np.nan for size in SIZES}

    def sums_of(chosen: pd.Series, among: pd.DataFrame = outages) -> pd.DataFrame:
        by_year = among.loc[chosen & outages["observed"], ["year", *SIZES, "energy_kwh"]].groupby("year")
        sums = by_year.sum(min_count=1).assign(outages=by_year.size()).reindex(years)
        sums.loc[sums["outages"].isna(), [*none, "outages"]] = [*none.values(), 0]
        return sums

    sums = add_up(rows).set_index("year").reindex(years)
    nothing = [none[metric.amount] for metric in INDEX_COLUMNS.values()]
    sums.loc[sums["failures"].isna(), ["failures", *INDEX_COLUMNS]] = [0, *nothing]
    table = as_indices(sums.reset_index(), history).set_index("year")
    estimated = outages.assign(**outages[SIZES].fillna(screened.outages[SIZES]))
    for suffix, part in {
        "_excluded": sums_of(outages["counted"] & outages["excluded"]),
        "_planned": sums_of(outages["planned"] & outages["sustained"]),
        "_estimated": sums_of(outages["counted"], estimated),
    }.items():
        table = table.join(indices_of(part.assign(year=years), history).add_suffix(suffix))

    brief = outages.assign(customers=momentary_customers(outages))
    has_brief = ~outages["sustained"] | (brief["customers"] > 0)
    for counting in COUNTINGS.values():
        interrupted = sums["saifi" + counting.suffix].replace(0, np.nan)
        table["caidi" + counting.suffix] = sums["saidi" + counting.suffix] / interrupted
        share = momentary_weights(history, counting)
        counted = sums_of(has_brief & (share > 0), brief.assign(customers=brief["customers"] * share))
        table["maifi" + counting.suffix] = counted["customers"] / served
    days_observed = np.array([calendar.days_observed(year) for year in years], dtype=np.int64)
    by_year = days.groupby("year")
    return table.assign(
        basis="measured",
        whole_year=np.array([calendar.is_whole(year) for year in years], dtype=bool),
        period_start=calendar.start_of(years),
        period_end=calendar.start_of(years + 1) - DAY,
        days_observed=days_observed,
        customers_served=served,
        energy_not_supplied_kwh=sums_of(outages["counted"])["energy_kwh"],
        momentary_interruptions=sums_of(~outages["sustained"] & ~outages["planned"])["outages"],
        asai=1 - table["saidi"] / (days_observed * MINUTES_PER_DAY),
        major_event_threshold=by_year["threshold"].first().reindex(years),
        major_event_days=by_year["major_event_day"].sum().reindex(years, fill_value=0),
    ).reset_index()
