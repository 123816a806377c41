"""What followed each inspection of a class, as the inspection model needs it."""

from __future__ import annotations

import numpy as np

from gridage.history.arrays import by_day, day_numbers
from gridage.history.fleet_history import ClassHistory, Failures
from gridage.planning.inspection_rates import InspectionSpans, SpanEnding
from gridage.schemas.arrays import NEVER
from gridage.schemas.calendar import Calendar

FIRST_DEGRADED_STATE = 3


def inspection_spans(history: ClassHistory, failures: Failures, calendar: Calendar) -> InspectionSpans:
    """A span from the day after each inspection, where that day is observed. Its size is the asset's weight.

    `failures` are the class's SYSTEM failures.
    """
    asset = history.inspections.asset
    start = history.inspections.day + 1
    degraded = history.inspections.state >= FIRST_DEGRADED_STATE

    edges = day_numbers(calendar.spans).ravel()
    edge = np.searchsorted(edges, start, side="right")
    observed_until = np.where(edge % 2 == 1, np.append(edges, 0)[edge], start)
    limit = np.minimum(observed_until, history.retired[asset] + 1)
    next_start = np.where(np.diff(asset, append=-1) == 0, np.roll(start, -1), NEVER)
    days = (np.minimum(limit, next_start) - start).astype(float)
    seen = np.where(np.roll(degraded, -1), SpanEnding.SEEN_DEGRADED, SpanEnding.SEEN_GOOD)
    ending = np.where(next_start <= limit, seen, SpanEnding.CUT_SHORT)

    span = np.searchsorted(by_day(asset, start), by_day(failures.asset, failures.day), side="right") - 1
    span, failed_asset, failed_on = (column[span >= 0] for column in (span, failures.asset, failures.day))
    after = failed_on - start[span] + 0.5
    within = (asset[span] == failed_asset) & (after < days[span])
    np.minimum.at(days, span[within], after[within])
    ending[span[within]] = SpanEnding.FAILED
    size = history.weight[asset]
    return InspectionSpans._make(column[(days > 0) & (size > 0)] for column in (degraded, days, ending, size))
