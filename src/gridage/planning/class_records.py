"""One class's lives, inspections and SYSTEM failures, as maintenance planning needs them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridage.history.arrays import NEVER, by_day, day_numbers
from gridage.planning.inspection_rates import Ending, Spans
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.calendar import Calendar
from gridage.schemas.history import ClassFacts, History
from gridage.schemas.vocabulary import SYSTEM

FIRST_DEGRADED_STATE = 3


@dataclass(frozen=True, eq=False)
class ClassRecords:
    """Dates are day numbers. The first four arrays have a place for each of the class's asset lives."""

    name: str
    facts: ClassFacts
    calendar: Calendar
    installed: Integers
    retired: Integers
    weight: Floats
    in_service: Flags
    """At the start of the first forecast year, as far as is known."""
    inspected: bool
    spans: Spans
    """What followed each inspection in observed time. Their size is the asset's weight."""
    failures: pd.DataFrame
    """The SYSTEM failures that the models cover: started_at, asset_row and customer_minutes."""


def class_records(history: History) -> Iterator[ClassRecords]:
    """The classes that have assets in service."""
    assets, outages, calendar = history.assets, history.outages, history.calendar
    if not history.classes:
        return
    code, names = pd.factorize(assets["asset_class"])
    installed, retired = day_numbers(assets["installed_on"]), day_numbers(assets["retired_on"])
    weight = assets["weight"].to_numpy(dtype=float)
    now = day_numbers(np.maximum(calendar.end, calendar.start_of(calendar.first_forecast_year)))
    in_service = (installed < now) & (retired >= now) & (weight > 0)
    covered = outages["counted"] & (outages["cause_group"] == SYSTEM) & (outages["joined_by"] != "none")
    failures = outages.loc[covered, ["asset_class", "started_at", "asset_row", "customer_minutes"]]
    spans = _spans(history, failures[failures["asset_row"] >= 0], retired, weight)
    inspected_code = code[history.inspections["asset_row"].to_numpy()]
    usable = (spans.days > 0) & (spans.size > 0)

    for name, facts in history.classes.items():
        place = names.get_indexer([name])[0]
        rows, own = np.flatnonzero(code == place), inspected_code == place
        if not in_service[rows].any():
            continue
        own_spans = np.flatnonzero(own & usable)
        yield ClassRecords(
            name,
            facts,
            calendar,
            installed[rows],
            retired[rows],
            weight[rows],
            in_service[rows],
            inspected=bool(own.any()),
            spans=Spans._make(column[own_spans] for column in spans),
            failures=failures[failures["asset_class"] == name],
        )


def _spans(history: History, failures: pd.DataFrame, retired: Integers, weight: Floats) -> Spans:
    """A span for each inspection, from the day after it. It has no days where that day is not observed."""
    asset = history.inspections["asset_row"].to_numpy()
    start = day_numbers(history.inspections["inspected_on"]) + 1
    degraded = history.inspections["state"].to_numpy() >= FIRST_DEGRADED_STATE

    edges = day_numbers(history.calendar.spans).ravel()
    edge = np.searchsorted(edges, start, side="right")
    observed_until = np.where(edge % 2 == 1, np.append(edges, 0)[edge], start)
    limit = np.minimum(observed_until, retired[asset] + 1)
    next_start = np.where(np.diff(asset, append=-1) == 0, np.roll(start, -1), NEVER)
    days = (np.minimum(limit, next_start) - start).astype(float)
    seen = np.where(np.roll(degraded, -1), Ending.SEEN_DEGRADED, Ending.SEEN_GOOD)
    ending = np.where(next_start <= limit, seen, Ending.CUT_SHORT)

    failed_asset, failed_on = failures["asset_row"].to_numpy(), day_numbers(failures["started_at"])
    span = np.searchsorted(by_day(asset, start), by_day(failed_asset, failed_on), side="right") - 1
    span, failed_asset, failed_on = (column[span >= 0] for column in (span, failed_asset, failed_on))
    after = failed_on - start[span] + 0.5
    within = (asset[span] == failed_asset) & (after < days[span])
    np.minimum.at(days, span[within], after[within])
    ending[span[within]] = Ending.FAILED
    return Spans(degraded, days, ending, weight[asset])
