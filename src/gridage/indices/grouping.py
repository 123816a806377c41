"""The indices of any group of outages, under every way of counting. Every breakdown is made here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gridage.history.counting import INDICES, weights
from gridage.history.history import History
from gridage.schemas.arrays import Flags
from gridage.schemas.counting import COUNTINGS, PLAIN
from gridage.schemas.metrics import SIZED

#: The published column of each index under each way of counting, and its metric.
INDEX_COLUMNS = {
    metric.index + counting.suffix: metric for counting in COUNTINGS.values() for metric in SIZED
}
#: The published columns of the sums that the plain indices divide by the customers served.
NUMERATORS = {"customers_interrupted": "saifi", "customer_minutes": "saidi"}


def numerators(history: History, observed: Flags | None = None) -> pd.DataFrame:
    """A row for each outage that counts in some way: its year, `failures`, and its numerator of each index.

    They are in customers or customer minutes, under the names of INDEX_COLUMNS. A blank size is NaN.
    """
    outages = history.outages
    shares = {counting: weights(history, counting, observed) for counting in COUNTINGS.values()}
    counts = sum(share.any(axis=1) for share in shares.values()) > 0
    columns = {"year": outages["year"], "failures": shares[PLAIN]["failures"].astype("int64")}
    for counting, share in shares.items():
        for index, size in INDICES.items():
            columns[index + counting.suffix] = share[size] * outages[size]
    return pd.DataFrame(columns, copy=False)[counts]


def add_up(rows: pd.DataFrame, labels: Sequence[pd.Series] = ()) -> pd.DataFrame:
    """Rows of `numerators` added up by year and by these labels of the outages. A sum of blanks is NaN."""
    groups = rows.groupby(["year", *(label.loc[rows.index] for label in labels)], dropna=False)
    return groups.sum(min_count=1).reset_index()


def served_in(years: pd.Series, history: History) -> dict[str, pd.Series]:
    """What the whole network served in each of these years, by the name of each denominator."""
    names = {str(metric.divided_by) for metric in SIZED}
    return {name: years.map(getattr(history, name)).astype("float64") for name in names}


def divided(sums: pd.DataFrame, served: Mapping[str, pd.Series]) -> pd.DataFrame:
    """INDEX_COLUMNS of these sums: each numerator / what is served, or NaN where that is not known."""
    return pd.DataFrame(
        {
            name: sums[name] / served.get(str(metric.divided_by), np.nan)
            for name, metric in INDEX_COLUMNS.items()
        }
    )


def as_indices(sums: pd.DataFrame, history: History) -> pd.DataFrame:
    """The sums with their NUMERATORS, and with each index as a share of the whole network's."""
    return sums.assign(
        **{name: sums[index] for name, index in NUMERATORS.items()},
        **divided(sums, served_in(sums["year"], history)),
    )


def indices_of(sizes: pd.DataFrame, history: History) -> pd.DataFrame:
    """SAIFI and SAIDI of rows that have a year and each size, as shares of the whole network's."""
    served = served_in(sizes["year"], history)
    return pd.DataFrame(
        {metric.index: sizes[metric.amount] / served[str(metric.divided_by)] for metric in SIZED}
    )
