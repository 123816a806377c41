"""Single outages that are odd, and causes that no rule matches."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from gridage.history.history import History
from gridage.readers.mapping.free_text import OMITTED
from gridage.schemas.outcome import Finding, examples_of, some_rows

MANY_STEPS = 100
#: The share of unplanned outages with no length at all, from which 0 may be a placeholder.
MANY_INSTANT = 0.05


def outage_findings(history: History, causes: pd.DataFrame) -> list[Finding]:
    """Warnings about odd outages, and about causes that no rule matches. `causes` is that table."""
    return [*_odd_outages(history.outages, history.customers), *_unmatched_causes(causes)]


def _odd_outages(outages: pd.DataFrame, served: dict[int, float]) -> Iterator[Finding]:
    counted = outages["counted"]
    unplanned = outages["observed"] & ~outages["planned"]
    instant = unplanned & (outages["duration_minutes"] == 0) & (outages["customers"] > 0)
    remarks = [text for text in outages["cause"].dropna().unique() if OMITTED in text]
    tests = [
        (
            "remarks_withheld",
            outages["cause"].isin(remarks),
            "Outages whose cause reads like a remark, which can name people",
            f'All of it sets their group, but "{OMITTED}" is published for the words that no rule matches.'
            " To publish all of it, name the column under columns.cause in the file's [sources] block.",
        ),
        (
            "momentary_in_doubt",
            instant & (instant.sum() > MANY_INSTANT * unplanned.sum()),
            "Outages that last exactly 0 minutes",
            'They are left out as momentary. If 0 stands for "not known", empty those cells.',
        ),
        (
            "incomplete_failures",
            counted & outages["incomplete"],
            "Failures with no customers or no duration",
            "They count as sustained, and add to SAIFI and SAIDI only what they state. The forecast, "
            "saifi_estimated and saidi_estimated give them the usual size of like failures.",
        ),
        (
            "more_customers_than_served",
            counted
            & (outages["customers"] / outages["rows"] > outages["year"].map(served).astype("float64")),
            "Failures that interrupt more customers than the network serves",
            "They count in the history. Check them, and the customer count.",
        ),
        (
            "steps_in_doubt",
            outages["mixed"],
            "Outages whose steps disagree on being planned or excluded",
            "They count as neither. Give such steps ids of their own.",
        ),
        (
            "steps_in_doubt",
            outages["rows"] > MANY_STEPS,
            f"Outages of more than {MANY_STEPS} restoration steps",
            (
                'If the id column does not name single outages, switch it off with outage_id = "" under'
                " [sources]."
            ),
        ),
    ]
    for code, chosen, what, advice in tests:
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
            "Failures whose cause no rule matches count as UNKNOWN, and are shared among the groups:"
            f" {unmatched['outages'].sum():,}, led by {examples}. The view unmatched_causes lists them all."
            " Sort them under [causes] in gridage.toml.",
        )
