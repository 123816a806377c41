"""Which outages count, and with what weight. Every index, model and SQL table rests on this definition."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.history import History
from gridage.history.regions import judged_areas
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.counting import Counting
from gridage.schemas.metrics import SIZED

#: Each index, and the column of `History.outages` that it adds up.
INDICES = {metric.index: metric.amount for metric in SIZED}
SIZES = list(INDICES.values())


def is_failure(outages: pd.DataFrame) -> Flags:
    """The unplanned, sustained outages. Those that began on an observed day are `counted`."""
    return outages["sustained"].to_numpy(bool) & ~outages["planned"].to_numpy(bool)


def is_left_out(outages: pd.DataFrame, counting: Counting, *, keep_days: bool = False) -> Flags:
    """The outages that are excluded or in a major event. With `keep_days`, only approved events are meant."""
    if counting.all_failures:
        return np.zeros(len(outages), dtype=bool)
    events = outages["in_approved_event" if keep_days else "major_event"]
    return outages["excluded"].to_numpy(bool) | events.to_numpy(bool)


def weights(history: History, counting: Counting, observed: Flags | None = None) -> pd.DataFrame:
    """The share of each outage that counts, from 0 to 1, with a column for failures and for each size.

    The plain figures count every failure. The others take these steps, in order:

    1. Excluded outages, and those of approved events, are left out.
    2. Major event days are left out. Under a daily cap they stay, and every day counts up to the cap.
    3. Planned work is added, at its weight. It is no failure, so it only adds to the sizes.

    Only the assessed figures have a cap and a weight for planned work. `observed` marks the outages on days
    that the exports cover. By default those are the network's days.
    """
    outages = history.outages
    caps = history.assessment.daily_cap if counting.assessed else {}
    planned_weight = history.assessment.planned_weight if counting.assessed else 0.0

    sustained = outages["sustained"].to_numpy(bool)
    planned = outages["planned"].to_numpy(bool)
    kept = sustained & (outages["observed"].to_numpy(bool) if observed is None else observed)
    failures = kept & ~planned & ~is_left_out(outages, counting, keep_days=bool(caps))
    work = planned_weight * (kept & planned & ~is_left_out(outages, counting, keep_days=True))

    shares = {"failures": failures.astype(np.float64)}
    for index, size in INDICES.items():
        under_cap = _under_cap(history, outages[size] * failures, caps[index]) if index in caps else 1.0
        shares[size] = failures * under_cap + work
    return pd.DataFrame(shares, index=outages.index, copy=False)


def _under_cap(history: History, sizes: pd.Series, cap: float) -> Floats:
    """min(1, cap / its day's index) for each outage. So a day's failures share the cap by their sizes."""
    shares = np.ones(len(sizes))
    for area in judged_areas(history):
        outages = history.outages[["started_at", "year"]].take(area.rows)
        of_day = sizes.take(area.rows).groupby(outages["started_at"].dt.floor("D")).transform("sum")
        shares[area.rows] = np.fmin(1, cap * outages["year"].map(area.customers).astype("float64") / of_day)
    return shares


def amounts(history: History, counting: Counting, observed: Flags | None = None) -> pd.DataFrame:
    """What each outage adds to the failures and to each size: size × weight. A blank size stays NaN."""
    shares = weights(history, counting, observed)
    return shares.assign(**{size: shares[size] * history.outages[size] for size in SIZES})
