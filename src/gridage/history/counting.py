"""Which outages count, and with what weight. Every index, model and SQL table rests on this definition."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.history import History
from gridage.history.regions import judged_areas
from gridage.schemas.arrays import Flags, Floats
from gridage.schemas.config.assessment import Assessment
from gridage.schemas.counting import Counting
from gridage.schemas.metrics import SIZED

#: Each index, and the column of `History.outages` that it adds up.
INDICES = {metric.index: metric.amount for metric in SIZED}
SIZES = list(INDICES.values())


def is_failure(outages: pd.DataFrame) -> Flags:
    """The unplanned, sustained outages. Those that began on an observed day are `counted`."""
    return outages["sustained"].to_numpy(bool) & ~outages["planned"].to_numpy(bool)


def _kept(history: History, counting: Counting, among: Flags) -> tuple[Flags, Floats]:
    """Of the outages marked in `among`: the unplanned ones that count, and the weight of each planned one.

    The plain figures count every unplanned outage. The others take these steps, in order:

    1. Excluded outages, and those of approved events, are left out.
    2. Major event days are left out. Under a daily cap they stay.
    3. Planned work is added, at its weight.

    Only the assessed figures have a cap and a weight for planned work.
    """
    outages = history.outages
    rule = history.assessment if counting.assessed else Assessment()
    planned = outages["planned"].to_numpy(bool)
    unplanned = among & ~planned
    if counting.all_failures:
        return unplanned, np.zeros(len(outages))
    kept = among & ~outages["excluded"].to_numpy(bool) & ~outages["in_approved_event"].to_numpy(bool)
    if not rule.daily_cap:
        unplanned &= ~outages["major_event_day"].to_numpy(bool)
    return kept & unplanned, rule.planned_weight * (kept & planned)


def weights(history: History, counting: Counting, observed: Flags | None = None) -> pd.DataFrame:
    """The share of each sustained outage that counts, from 0 to 1, in a column for failures and each size.

    Under a daily cap, every day's failures count up to it. Planned work is no failure, so it only adds to the
    sizes. `observed` marks the outages on days that the exports cover. By default those are the network's.
    """
    outages = history.outages
    caps = history.assessment.daily_cap if counting.assessed else {}
    observed = outages["observed"].to_numpy(bool) if observed is None else observed
    failures, work = _kept(history, counting, outages["sustained"].to_numpy(bool) & observed)

    shares = {"failures": failures.astype(np.float64)}
    for index, size in INDICES.items():
        under_cap = _under_cap(history, outages[size] * failures, caps[index]) if index in caps else 1.0
        shares[size] = failures * under_cap + work
    return pd.DataFrame(shares, index=outages.index, copy=False)


def momentary_customers(outages: pd.DataFrame) -> pd.Series:
    """The customers whom each outage cut off only briefly: all of them, or those of its brief steps."""
    return outages["momentary_step_customers"].where(outages["sustained"], outages["customers"])


def momentary_weights(history: History, counting: Counting) -> Floats:
    """The share of each outage's `momentary_customers` that counts in MAIFI, which has no cap."""
    unplanned, work = _kept(history, counting, history.outages["observed"].to_numpy(bool))
    return unplanned + work


def _under_cap(history: History, sizes: pd.Series, cap: float) -> Floats:
    """min(1, cap / its day's index) for each outage. So a day's failures share the cap by their sizes.

    Outages that are dated to the 1st for want of a day are a month's, so no day's cap applies to them.
    """
    sizes = sizes.mask(history.outages["date_padded"], 0)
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
