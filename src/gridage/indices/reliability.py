"""The yearly indices: SAIFI, SAIDI, CAIDI, ASAI and MAIFI."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.schemas.calendar import DAY
from gridage.schemas.history import History

AMOUNTS = ["customers", "customer_minutes"]


def reliability_indices(history: History, days: pd.DataFrame) -> pd.DataFrame:
    """A row for each observed year, by IEEE 1366. `days` is the table of daily SAIDI.

    SAIFI = customers interrupted / customers served. SAIDI = customer minutes / customers served, in minutes.
    CAIDI = SAIDI / SAIFI. ASAI = 1 − SAIDI / minutes observed. A part-year's indices are never scaled up.
    An amount that no failure of a year states is null.
    """
    calendar, years = history.calendar, history.calendar.years
    every = history.outages
    outages = every.loc[every["observed"], ["year", *AMOUNTS, "energy_kwh"]]
    served = pd.Series(history.customers, dtype="float64").reindex(years)
    stated = outages[AMOUNTS].notna().any().reindex([*AMOUNTS, "energy_kwh"], fill_value=False)

    def sums_of(chosen: pd.Series) -> pd.DataFrame:
        by_year = outages[chosen[outages.index]].groupby("year")
        sums = by_year.sum(min_count=1).assign(outages=by_year.size()).reindex(years)
        nothing = sums["outages"].isna()
        sums.loc[nothing, [*stated.index[stated], "outages"]] = 0
        return sums

    counted, planned, sustained = every["counted"], every["planned"], every["sustained"]
    failures, momentary = sums_of(counted), sums_of(~sustained & ~planned)
    table = pd.DataFrame(
        {
            "year": years,
            "basis": "measured",
            "whole_year": np.array([calendar.is_whole(year) for year in years], dtype=bool),
            "period_start": calendar.start_of(years),
            "period_end": calendar.start_of(np.add(years, 1)) - DAY,
            "days_observed": [calendar.days_observed(year) for year in years],
            "failures": failures["outages"],
            "customers_interrupted": failures["customers"],
            "customer_minutes": failures["customer_minutes"],
            "energy_not_supplied_kwh": failures["energy_kwh"],
            "customers_served": served,
            "momentary_interruptions": momentary["outages"],
        },
        index=years,
    )
    for suffix, sums in {
        "": failures,
        "_without_major_events": sums_of(counted & ~every["major_event_day"] & ~every["excluded"]),
        "_excluded": sums_of(counted & every["excluded"]),
        "_planned": sums_of(planned & sustained),
    }.items():
        table[f"saifi{suffix}"] = sums["customers"] / served
        table[f"saidi{suffix}"] = sums["customer_minutes"] / served
    brief_steps = every["momentary_step_customers"][counted].groupby(every["year"]).sum()
    by_year = days.groupby("year")
    return table.assign(
        caidi=failures["customer_minutes"] / failures["customers"].where(failures["customers"] > 0),
        asai=1 - table["saidi"] / (table["days_observed"] * 1440),
        maifi=(momentary["customers"] + brief_steps.reindex(years, fill_value=0)) / served,
        major_event_threshold=by_year["threshold"].first(),
        major_event_days=by_year["major_event_day"].sum().reindex(years, fill_value=0),
    ).reset_index(drop=True)
