"""Months that have outages, but far fewer than the years around them: an export may be there only in part."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.history.coverage import runs_of
from gridage.history.history import History
from gridage.schemas.calendar import DAY
from gridage.schemas.outcome import Finding

#: A month is thin below this share of what is usual both before it and after it.
THIN = 0.5
#: Thin months in a row are reported when they are this many, and this many failures were due in them.
FEWEST_MONTHS, FEWEST_DUE = 3, 50
#: What is usual comes from this many years on each side.
YEARS_AROUND = 3


def thin_spans(history: History) -> Iterator[Finding]:
    """Warnings about dips in the failures. A lasting change is no dip: the level follows that."""
    calendar = history.calendar
    if len(calendar.years) < 3:
        return
    days = np.arange(calendar.start.astype("datetime64[Y]"), calendar.end.astype("datetime64[Y]") + 1, DAY)
    failed = history.outages["started_at"].to_numpy()[history.outages["counted"].to_numpy()]
    months, month = np.unique(days.astype("datetime64[M]"), return_inverse=True)
    counts = np.bincount((failed.astype("datetime64[M]") - months[0]).astype(int), minlength=len(months))
    counts = np.where(np.bincount(month, ~calendar.covers(days)) == 0, counts, np.nan)
    # Storms and seasons raise single months. So a month must be low for its season and for any month.
    by_season = _usual(pd.DataFrame(counts.reshape(-1, 12)), YEARS_AROUND)
    due = np.minimum(by_season, _usual(pd.DataFrame(counts), 12 * YEARS_AROUND))
    thin = counts < THIN * due
    thin[1:-1] |= thin[:-2] & thin[2:] & (counts < due)[1:-1]
    for first, end in runs_of(thin):
        if end - first >= FEWEST_MONTHS and due[first:end].sum() >= FEWEST_DUE:
            span = months[first].astype("datetime64[D]"), (months[end - 1] + 1).astype("datetime64[D]") - DAY
            yield Finding(
                "thin_span",
                f"{span[0]} to {span[1]}",
                f"From {span[0]} to {span[1]} there are {counts[first:end].sum():,.0f} failures, where the "
                f"years before and after suggest at least {due[first:end].sum():,.0f}. They count as they "
                "are. If a part of the export is missing, the indices and the forecast are too low: add it, "
                f"or set missing = [[{span[0]}, {span[1]}]] under [network] in gridage.toml.",
            )


def _usual(counts: pd.DataFrame, window: int) -> np.ndarray:
    """The lower of the medians of the rows before and of the rows after. NaN where one side has none."""
    before, after = (rows.shift().rolling(window, 1).median() for rows in (counts, counts[::-1]))
    return np.minimum(before, after[::-1]).to_numpy().ravel()
