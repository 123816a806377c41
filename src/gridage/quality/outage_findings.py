"""What in the outages could make a figure wrong while it looks right."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from gridage.history.history import History
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, examples_of

#: The factor by which each figure must change from one whole year to the next to be a jump.
JUMPS = {"failures": 1.6, "saifi": 2.0, "saidi": 2.0, "customers_served": 1.2}
#: No usual swing explains a change of the failures by this factor.
ALWAYS_A_JUMP = 3
#: Below this many failures in both years, chance alone makes jumps.
JUMP_FAILURES = 50
MANY_MAJOR_EVENT_DAYS = 15
MANY_STEPS = 100
#: The share of unplanned outages with no length at all, from which 0 may be a placeholder.
MANY_INSTANT = 0.05


def outage_findings(history: History, tables: dict[str, pd.DataFrame], config: Config) -> list[Finding]:
    """Warnings about jumps between years, part-years, odd outages and causes that no rule matches."""
    return [
        *_jumps(tables["reliability_indices"]),
        *_periods(history, tables),
        *_odd_outages(history.outages, history.customers, config),
        *_unmatched_causes(tables["causes"]),
    ]


def some_rows(outages: pd.DataFrame) -> str:
    """How many rows there are, and where the first one stands."""
    first = outages.iloc[0]
    return f"{len(outages):,}, such as {first['source_file']}, line {first['line']}"


def _jumps(indices: pd.DataFrame) -> Iterator[Finding]:
    whole = indices[indices["whole_year"]].set_index("year").select_dtypes("number")
    if len(whole) < 2:
        return
    moves = np.log(whole.clip(lower=1e-9)).diff().abs()
    # Where a figure always swings widely, as it does in a small network, a jump must be wider still.
    usual = moves.median() * (len(whole) > 5)
    usual["failures"] = min(usual["failures"], np.log(ALWAYS_A_JUMP) / 4)
    jumped = pd.DataFrame(
        {name: moves[name] > np.fmax(np.log(factor), 4 * usual[name]) for name, factor in JUMPS.items()}
    )
    by_chance = whole["failures"].rolling(2).max() < JUMP_FAILURES
    few_storms = whole["major_event_days"].fillna(0).rolling(2).max() <= MANY_MAJOR_EVENT_DAYS
    for name in ("failures", "saifi", "saidi"):
        jumped[name] &= ~by_chance | (moves[name] > np.log(20))
        if name != "failures":  # Storms explain a jump that goes when their days are left out.
            jumped[name] &= ~few_storms | (moves[f"{name}_without_major_events"] > np.log(JUMPS["failures"]))
    for before, after in pairwise(whole.index):
        if names := jumped.columns[jumped.loc[after]].tolist():
            figures = "; ".join(
                f"{name} from {whole[name][before]:,.6g} to {whole[name][after]:,.6g}" for name in names
            )
            yield Finding(
                "index_jump",
                str(after),
                f"From {before} to {after} there is a jump: {figures}. Check for a missing or doubled "
                "export, a change of units or of reporting, and the customer count.",
            )


def _periods(history: History, tables: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    calendar, days = history.calendar, tables["daily_saidi"]
    if part_years := [year for year in calendar.years if not calendar.is_whole(year)]:
        spans = ", ".join(f"{year} ({calendar.days_observed(year)} days)" for year in part_years)
        message = (
            f"Only part of the year is observed in {spans}. The indices cover those days, and are not"
            " scaled up."
        )
        yield Finding("part_year", ", ".join(map(str, part_years)), message)
    if own := days.loc[days["threshold_from_own_year"], "year"].unique().tolist():
        years = ", ".join(map(str, own))
        message = (
            f"There is too little earlier data for the major event threshold of {years}, so it comes from the"
            " year's own days."
        )
        yield Finding("threshold_from_own_year", years, message)
    major = tables["major_event_days_by_region" if history.major_events_by_region else "major_event_days"]
    counts = major.reindex(columns=["year", "region"]).value_counts(dropna=False).sort_index()
    for (year, region), count in counts[counts > MANY_MAJOR_EVENT_DAYS].items():
        subject = str(year) if pd.isna(region) else f"{year} in {region}"
        message = (
            f"{subject} has {count} major event days, where a few are usual. Check that the years before it, "
            "which set the threshold, are complete and in the same units."
        )
        yield Finding("many_major_event_days", subject, message)
    outside = history.outages[~history.outages["observed"]]
    if len(outside):
        message = (
            "Outages outside the observed span are stored, and stay out of indices and fits:"
            f" {some_rows(outside)}."
        )
        yield Finding("outside_observed_span", "outages", message, examples_of(outside))


def _odd_outages(outages: pd.DataFrame, served: dict[int, float], config: Config) -> Iterator[Finding]:
    shortest = config.network.sustained_minutes
    counted = outages["counted"]
    unplanned = outages["observed"] & ~outages["planned"]
    instant = unplanned & (outages["duration_minutes"] == 0) & (outages["customers"] > 0)
    tests = {
        "zero_durations": (
            instant & (instant.sum() > MANY_INSTANT * unplanned.sum()),
            "Outages that last exactly 0 minutes",
            'They are left out as momentary. If 0 stands for "not known", empty those cells.',
        ),
        "incomplete_failures": (
            counted & outages["incomplete"],
            "Failures with no customers or no duration",
            "They count as sustained, and add to SAIFI and SAIDI only what they state. The forecast, "
            "saifi_estimated and saidi_estimated give them the usual size of like failures.",
        ),
        "momentary_with_minutes": (
            outages["observed"]
            & ~outages["sustained"]
            & (outages["customer_minutes"] > outages["customers"] * (shortest + 1)),
            f"Outages of {shortest:g} minutes or less whose customer minutes say that they lasted longer",
            "They are left out as momentary. Check their durations.",
        ),
        "more_customers_than_served": (
            counted
            & (outages["customers"] / outages["rows"] > outages["year"].map(served).astype("float64")),
            "Failures that interrupt more customers than the network serves",
            "They count in the history. Check them, and the customer count.",
        ),
        "steps_disagree": (
            outages["mixed"],
            "Outages whose steps disagree on being planned or excluded",
            "They count as neither. Give such steps ids of their own.",
        ),
        "many_steps": (
            outages["rows"] > MANY_STEPS,
            f"Outages of more than {MANY_STEPS} restoration steps",
            (
                'If the id column does not name single outages, switch it off with outage_id = "" under'
                " [sources]."
            ),
        ),
    }
    for code, (chosen, what, advice) in tests.items():
        if chosen.any():
            rows = outages.loc[chosen, ["source_file", "line"]]
            yield Finding(code, "outages", f"{what}: {some_rows(rows)}. {advice}", examples_of(rows))


def _unmatched_causes(causes: pd.DataFrame) -> Iterator[Finding]:
    unmatched = causes[causes["unmatched"]]
    if len(unmatched):
        examples = ", ".join(f'"{cause}"' for cause in unmatched["cause"].head(3))
        yield Finding(
            "unmatched_causes",
            "causes",
            "Failures whose cause no rule matches count as UNKNOWN, and do not age:"
            f" {unmatched['outages'].sum():,}, led by {examples}. The view unmatched_causes lists them all."
            " Sort them under [causes] in gridage.toml.",
        )
