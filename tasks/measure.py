"""The yearly indices, and the bridge from every row read to the reported figure."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.indices.breakdowns import breakdowns, causes, join_shares
from gridage.indices.join_findings import join_findings
from gridage.indices.major_events import daily_saidi
from gridage.indices.outage_findings import outage_findings
from gridage.indices.register_findings import register_findings
from gridage.indices.silent_parts import silent_parts
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Outcome

AMOUNTS = ["customers", "customer_minutes"]

#: In order: an outage stands under the first that applies to it.
OUTAGE_STEPS = (
    "outside the observed span",
    "momentary",
    "planned",
    "excluded by the regulator",
    "on a major event day",
    "reported",
)


def measure(
    history: History, source_files: pd.DataFrame, regional_customers: pd.DataFrame, config: Config
) -> Outcome:
    days = daily_saidi(history.outages, history.calendar, history.customers)
    tables = {
        "reliability_indices": reliability_indices(history, days),
        "daily_saidi": days,
        "major_event_days": days[days["major_event_day"]],
        "bridge": bridge(history, source_files),
        "observed_spans": pd.DataFrame(
            history.calendar.spans - [0 * DAY, DAY], columns=["first_day", "last_day"]
        ),
        "causes": causes(history.outages),
        "join_shares": join_shares(history),
        **breakdowns(history, regional_customers),
        "outages": history.outages.rename(columns={"rows": "steps", "version": "file_version"}),
        "assets": history.assets.rename(columns={"version": "file_version"}),
    }
    findings = [
        *outage_findings(history, tables, config),
        *silent_parts(history),
        *join_findings(history, tables["join_shares"]),
        *register_findings(history, config),
    ]
    return Outcome(tables, findings)


def reliability_indices(history: History, days: pd.DataFrame) -> pd.DataFrame:
    """A part-year's indices are never scaled up. An amount that no failure of a year states is null."""
    calendar, years = history.calendar, history.calendar.years
    all_outages = history.outages
    outages = all_outages.loc[all_outages["observed"], ["year", *AMOUNTS, "energy_kwh"]]
    served = pd.Series(history.customers, dtype="float64").reindex(years)
    stated = outages[AMOUNTS].notna().any().reindex([*AMOUNTS, "energy_kwh"], fill_value=False)

    def totals(chosen: pd.Series) -> pd.DataFrame:
        by_year = outages[chosen[outages.index]].groupby("year")
        sums = by_year.sum(min_count=1).assign(outages=by_year.size()).reindex(years)
        nothing = sums["outages"].isna()
        sums.loc[nothing, [*stated.index[stated], "outages"]] = 0
        return sums

    counted, planned, sustained = all_outages["counted"], all_outages["planned"], all_outages["sustained"]
    failures, momentary = totals(counted), totals(~sustained & ~planned)
    table = pd.DataFrame(
        {
            "year": years,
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
        "_without_major_events": totals(counted & ~all_outages["major_event_day"] & ~all_outages["excluded"]),
        "_excluded": totals(counted & all_outages["excluded"]),
        "_planned": totals(planned & sustained),
    }.items():
        table[f"saifi{suffix}"] = sums["customers"] / served
        table[f"saidi{suffix}"] = sums["customer_minutes"] / served
    brief_steps = all_outages["momentary_step_customers"][counted].groupby(all_outages["year"]).sum()
    by_year = days.groupby("year")
    return table.assign(
        caidi=failures["customer_minutes"] / failures["customers"].where(failures["customers"] > 0),
        asai=1 - table["saidi"] / [calendar.days_in(year) * 1440 for year in years],
        maifi=(momentary["customers"] + brief_steps.reindex(years, fill_value=0)) / served,
        major_event_threshold=by_year["threshold"].first(),
        major_event_days=by_year["major_event_day"].sum().reindex(years, fill_value=0),
    ).reset_index(drop=True)


def bridge(history: History, source_files: pd.DataFrame) -> pd.DataFrame:
    """Every row of the outage files stands under exactly one step, so the steps add up to the rows read."""
    files = source_files[source_files["kind"] == "outages"]
    unexplained = files["rows_skipped"] - files["rows_filtered"]
    held_back = files["status"] == "held_back"
    set_aside = {
        "in a file that is held back": unexplained[held_back].sum(),
        "left out by the configuration": files["rows_filtered"].sum(),
        "rejected": files["rows_rejected"].sum(),
        "duplicate, superseded or after the as-of date": unexplained[~held_back].sum(),
    }
    outages = history.outages
    tests = [
        ~outages["observed"],
        ~outages["sustained"],
        outages["planned"],
        outages["excluded"],
        outages["major_event_day"],
    ]
    step = pd.Series(np.select(tests, range(len(tests)), len(tests)), name="position")
    whole = outages[["year", "rows", *AMOUNTS]].assign(position=step, outages=1)
    # Brief steps of a sustained outage are momentary too. Their rows stand with their outage.
    brief = (
        whole[outages["momentary_step_customers"] > 0]
        .assign(
            position=np.minimum(step, OUTAGE_STEPS.index("momentary")),
            rows=0,
            outages=0,
            **{amount: outages[f"momentary_step_{amount}"] for amount in AMOUNTS},
        )
        .dropna(subset="year")
    )
    steps = pd.concat([whole, brief]).groupby(["year", "position"], as_index=False).sum(min_count=1)
    served = steps["year"].map(history.customers).astype("float64")
    steps = steps.assign(
        step=np.take(OUTAGE_STEPS, steps["position"].astype(int)),
        position=steps["position"] + len(set_aside) + 1,
        saifi=steps["customers"] / served,
        saidi=steps["customer_minutes"] / served,
    )
    rows = pd.DataFrame(
        {"position": np.arange(len(set_aside)) + 1, "step": list(set_aside), "rows": set_aside.values()}
    )
    return pd.concat([rows, steps], ignore_index=True)
