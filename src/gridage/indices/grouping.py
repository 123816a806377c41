"""The indices of any group of outages, under every way of counting. Every breakdown is made here."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from gridage.history.counting import INDICES, weights
from gridage.schemas.arrays import Flags
from gridage.schemas.counting import COUNTINGS, PLAIN
from gridage.schemas.history import History

#: The published column of each index under each way of counting.
INDEX_COLUMNS = [index + counting.suffix for counting in COUNTINGS.values() for index in INDICES]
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


def per_customer(sums: pd.DataFrame, served: pd.Series) -> pd.DataFrame:
    """The indices of these sums: each numerator / customers served."""
    return sums[INDEX_COLUMNS].div(served.astype("float64"), axis=0)


def as_indices(sums: pd.DataFrame, history: History) -> pd.DataFrame:
    """The sums with their NUMERATORS, and with each index over the whole network's customers."""
    return sums.assign(
        **{name: sums[index] for name, index in NUMERATORS.items()},
        **per_customer(sums, sums["year"].map(history.customers)),
    )
