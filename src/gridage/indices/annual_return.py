"""What a regulator asks for beside the indices: the return by category, and the major events."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.history.arrays import as_category, pick
from gridage.history.causes import rules_of
from gridage.history.counting import SIZES
from gridage.history.history import History
from gridage.history.labels import respell
from gridage.indices.grouping import indices_of
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding
from gridage.schemas.text import fold, toml_key

NO_CAUSE = "No cause given"
SLICES = ["year", "category", "voltage_level", "planned", "major_event", "excluded"]


def categories_of(causes: pd.Series, categories: dict[str, list[str]]) -> pd.Series:
    """Each cause's category under [categories]. A cause that none matches is a category of its own."""
    rules = rules_of(categories.items())
    codes, texts = pd.factorize(causes.fillna(""))
    found = [
        next((rule.group for rule in rules if rule.pattern.fullmatch(fold(text))), text or NO_CAUSE)
        for text in texts
    ]
    return respell([pick(as_category(pd.Series(found, dtype="str")), codes)], categories)[0]


def annual_return(history: History, category: pd.Series) -> pd.DataFrame:
    """The sustained outages of the observed days by SLICES, each as a share of the network's indices."""
    outages = history.outages.assign(category=category, outages=1)
    rows = outages.loc[outages["observed"] & outages["sustained"], [*SLICES, "outages", *SIZES]]
    table = rows.groupby(SLICES, dropna=False, as_index=False).sum(min_count=1)
    return table.join(indices_of(table, history))


def events(history: History, config: Config) -> pd.DataFrame:
    """A row for each approved event and each run of major event days, with the sums of its failures.

    cost = Σ (failure_cost + other_cost of the failure's class) + value_per_customer_minute × customer minutes
    """
    columns = ["event", "started_at", "year", "counted", "asset_class", *SIZES]
    outages = history.outages.loc[history.outages["major_event"], columns]
    approved = pd.DataFrame(
        [(event.start, event.end) for event in history.assessment.events],
        index=pd.Index([event.name for event in history.assessment.events], dtype="str"),
        columns=["started_at", "ended_at"],
        dtype="datetime64[us]",
    )
    days = outages["started_at"].dt.floor("D").groupby(outages["event"])
    runs = pd.DataFrame({"started_at": days.min(), "ended_at": days.max() + DAY})
    runs = runs.drop(approved.index, errors="ignore")
    table = pd.concat([approved.assign(approved=True), runs.assign(approved=False)])

    failures = outages[outages["counted"]]
    prices = {
        name: (own.failure_cost or 0) + (own.other_cost or 0)
        for name, own in config.classes.items()
        if (own.failure_cost, own.other_cost) != (None, None)
    }
    minute_value = config.forecast.value_per_customer_minute
    repairs = failures["asset_class"].map(prices).astype("float64")
    lost = failures["customer_minutes"] * (np.nan if minute_value is None else minute_value)
    sums = failures[SIZES].assign(
        outages=1,
        cost=repairs.add(lost, fill_value=0),
        **indices_of(failures, history),
    )
    table = table.join(sums.groupby(failures["event"]).sum(min_count=1).reindex(table.index, fill_value=0))
    table["year"] = history.calendar.year_of(table["started_at"])
    return table.rename_axis("event").reset_index().sort_values("started_at", kind="stable")


def unmatched_settings(
    history: History, tables: dict[str, pd.DataFrame], config: Config
) -> Iterator[Finding]:
    """Each category and each approved event that no outage belongs to."""
    if history.outages.empty:
        return
    used = set(tables["outages"]["category"].unique())
    for name in config.categories:
        if name not in used:
            message = (
                f"The category {toml_key(name)} under [categories] matches no outage, so it is empty in the "
                "annual return. Compare its patterns with the table causes. A pattern must match the "
                'whole cause, as "*tree*" does.'
            )
            yield Finding("setting_without_effect", f"categories.{name}", message)
    named = set(history.outages["event"].dropna().unique())
    for event in history.assessment.events:
        if event.name not in named:
            message = (
                f'The event "{event.name}" under [[assessment.events]] matches no outage. Check its times, '
                f"{event.start} to {event.end}, and its region."
            )
            yield Finding("setting_without_effect", f"assessment.events.{event.name}", message)
