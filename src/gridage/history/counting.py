"""Which outages count, and with what weight. Every index, model and SQL table rests on this definition."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.schemas.arrays import Flags
from gridage.schemas.counting import Counting
from gridage.schemas.history import History

#: Each index, and the column of `History.outages` that it adds up.
INDICES = {"saifi": "customers", "saidi": "customer_minutes"}
SIZES = list(INDICES.values())


def is_failure(outages: pd.DataFrame) -> Flags:
    """The unplanned, sustained outages. Those that began on an observed day are `counted`."""
    return outages["sustained"].to_numpy(bool) & ~outages["planned"].to_numpy(bool)


def weights(history: History, counting: Counting, observed: Flags | None = None) -> pd.DataFrame:
    """The share of each outage that counts, from 0 to 1, with a column for failures and for each size.

    `observed` marks the outages on days that the exports cover. By default those are the network's days.
    """
    outages = history.outages
    kept = is_failure(outages) & (outages["observed"].to_numpy(bool) if observed is None else observed)
    if not counting.all_failures:
        kept &= ~outages["excluded"].to_numpy(bool) & ~outages["major_event_day"].to_numpy(bool)
    return pd.DataFrame(dict.fromkeys(["failures", *SIZES], kept.astype(np.float64)), index=outages.index)


def amounts(history: History, counting: Counting, observed: Flags | None = None) -> pd.DataFrame:
    """What each outage adds to the failures and to each size: size × weight. A blank size stays NaN."""
    shares = weights(history, counting, observed)
    return shares.assign(**{size: shares[size] * history.outages[size] for size in SIZES})
