"""Outages that are possible but hard to believe. One mistyped row must not become the forecast.

A failure is implausible if it lasts longer than `max_duration_days`, or if it alone outweighs a usual year.
It keeps counting in the history. The forecast keeps the failure, and gives it the usual size.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridage.history.arrays import as_text, day_numbers
from gridage.history.history import History
from gridage.history.major_events import with_major_events
from gridage.schemas.arrays import Flags
from gridage.schemas.config.network import Quality
from gridage.schemas.outcome import MOST_EXAMPLES, Finding, examples_of

SIZES = ["duration_minutes", "customers", "customer_minutes"]
#: A storm is this many other failures within a day either side, and this many times the usual number.
STORM_FAILURES = 5
STORM_FACTOR = 3
#: A storm explains a failure up to this many times the longest duration, and this many usual years.
STORM_DURATIONS = 3
STORM_YEARS = 10
#: With fewer failures in a usual year, one often outweighs the rest, so the limit of a storm always holds.
BUSY_YEAR_FAILURES = 20
#: With fewer failures in all, there is no usual year.
FEWEST_FAILURES = 10


def implausible_outages(
    history: History, quality: Quality, confirmed: Mapping[str, Sequence[float | None]]
) -> pd.DataFrame:
    """The rows of the table of that name, the largest first, indexed by their place in `history.outages`.

    `confirmed` gives the SIZES that each confirmed outage had. If they have changed since, it lapses.
    """
    outages = history.outages
    failures = outages.loc[outages["counted"], ["started_at", "year", "rows", *SIZES]]
    storm = _in_storm(failures)
    usual = _usual_year(failures, history)
    years = np.where(storm | (usual["failures"] < BUSY_YEAR_FAILURES), STORM_YEARS, 1)
    served = failures["year"].map(history.customers).astype(float).fillna(STORM_YEARS * usual["customers"])
    longest = quality.max_duration_days * 1440
    limits = pd.DataFrame(
        {
            "duration_minutes": longest * np.where(storm, STORM_DURATIONS, 1),
            # Loss of supply from upstream can reach every customer, and so outweigh a year's count.
            "customers": np.maximum(served * failures["rows"].clip(upper=2), years * usual["customers"]),
            "customer_minutes": years * usual["customer_minutes"],
        },
        failures.index,
    )
    over = failures[SIZES] > limits
    listed = over.any(axis=1) | (failures["duration_minutes"] > longest)
    over = over[listed]
    rows = outages.loc[failures.index[listed]]
    first = over.to_numpy().argmax(axis=1)
    long = first == 0
    table = rows[["outage_key", "outage_id", "started_at", *SIZES]].assign(
        measure=np.array(SIZES)[first],
        usual_years=rows["customer_minutes"] / usual["customer_minutes"],
        in_storm=storm[listed],
        confirmed=[
            _same(confirmed.get(key), size)
            for key, size in zip(rows["outage_key"], rows[SIZES].to_numpy(), strict=True)
        ],
        too_many_customers=over["customers"] | (over["customer_minutes"] & ~over["duration_minutes"]),
        **{
            name: as_text(rows[f"longest_{name}"])
            .where(long, as_text(rows[f"largest_{name}"]))
            .fillna(as_text(rows[name]))
            for name in ("source_file", "line")
        },
    )
    table["in_forecast"] = table["confirmed"].astype(bool) | ~over.any(axis=1)
    return table.sort_values("customer_minutes", ascending=False, kind="stable")


def without_implausible(history: History, implausible: pd.DataFrame) -> History:
    """The history that forecasts rest on, in which these failures have no size and make no major event."""
    left_out = implausible[~implausible["in_forecast"]]
    if left_out.empty:
        return history
    outages = history.outages.copy(deep=False)
    outages.loc[left_out.index, ["duration_minutes", "customer_minutes"]] = np.nan
    outages.loc[left_out.index[left_out["too_many_customers"]], "customers"] = np.nan
    return with_major_events(replace(history, outages=outages))


def implausible_findings(implausible: pd.DataFrame, quality: Quality) -> Iterator[Finding]:
    """One finding for the long and one for the large, each naming its largest outages."""
    unconfirmed = implausible[~implausible["confirmed"].astype(bool)]
    long = unconfirmed["measure"] == "duration_minutes"
    for rows, what in (
        (unconfirmed[long], f"last over {quality.max_duration_days:g} days"),
        (unconfirmed[~long], "alone outweigh a usual year"),
    ):
        if rows.empty:
            continue
        left_out = rows[~rows["in_forecast"]]
        named = (left_out if len(left_out) else rows).head(MOST_EXAMPLES)
        parts = [f"Failures that {what}: {len(rows):,}.", *map(_described, named.itertuples())]
        if len(left_out):
            parts.append(
                "They count in the history, but their size stays out of the forecast. Correct them, or let a"
                f" real one in with `gridage confirm DIR --outage {named['outage_key'].iloc[0]}`."
            )
        if in_storms := len(rows) - len(left_out):
            parts.append(f"Those that a storm explains count in the forecast too: {in_storms:,}.")
        if len(rows) > 1:
            parts.append("The table implausible_outages has them all, with their keys.")
        yield Finding("implausible_outage", "outages", " ".join(parts), examples_of(named))


def _described(row: pd.Series) -> str:
    name = f"Outage {row.outage_id}" if pd.notna(row.outage_id) else "The outage"
    facts = []
    if pd.notna(row.duration_minutes):
        days = f" ({row.duration_minutes / 1440:,.0f} days)" if row.duration_minutes >= 2 * 1440 else ""
        facts.append(f"lasts {row.duration_minutes:,.0f} minutes{days}")
    if pd.notna(row.customers):
        facts.append(f"interrupts {row.customers:,.0f} customers")
    text = f"{name} of {row.started_at:%Y-%m-%d} ({row.source_file}, line {row.line:.0f})"
    weight = f"{row.customer_minutes:,.0f} customer minutes, or {row.usual_years:,.1f} usual years"
    if facts:
        return f"{text} {' and '.join(facts)}" + (f": {weight}." if row.usual_years >= 0.1 else ".")
    return f"{text} has {weight}."


def _in_storm(failures: pd.DataFrame) -> Flags:
    days = day_numbers(failures["started_at"])
    if not len(days):
        return np.zeros(0, dtype=bool)
    days -= days.min() - 1
    around = np.convolve(np.bincount(days, minlength=3), np.ones(3), mode="same")
    usual = np.median(around[around > 0])
    return around[days] - 1 >= max(STORM_FAILURES, STORM_FACTOR * usual)


def _usual_year(failures: pd.DataFrame, history: History) -> pd.Series:
    """The median year's failures, customers and customer minutes. NaN where there is none to go by.

    Each year goes without its largest value, so that the row in question cannot set its own limit. Part years
    are scaled up, and are used only where fewer than three are nearly whole.
    """
    measures = failures.assign(failures=1.0).groupby("year")[["failures", "customers", "customer_minutes"]]
    totals = measures.sum() - measures.max()
    days = pd.Series({year: history.calendar.days_observed(year) for year in totals.index}, dtype=float)
    yearly = totals.mul(365.25 / days, axis=0)
    usual = (yearly[days > 300] if (days > 300).sum() >= 3 else yearly).median()
    return usual.where((usual > 0) & (len(failures) >= FEWEST_FAILURES)).astype(float)


def _same(confirmed: Sequence[float | None] | None, size: np.ndarray) -> bool:
    return confirmed is not None and np.allclose(np.array(confirmed, dtype=float), size, equal_nan=True)
