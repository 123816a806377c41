"""What becomes of a file that is in doubt.

A reader, or a check against the files so far, reports a doubt as a finding with an `Extent`. If a file's
doubts are worth over 1 % of a usual year, or of the rows of any other input, the file is held back. If a
released version had already accepted it, its rows stay, and the run needs attention. A setting that removes
the doubt ends either, and so does `gridage confirm`. A smaller doubt is a warning.

A file is judged once, against itself and the files before it, so a later file never changes the verdict.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from gridage.schemas.outcome import Extent, Finding

#: Doubts that are worth more than this share hold a file back.
MOST_IN_DOUBT = 0.01
#: The words with which a reason goes on to say how a stored file is accepted all the same.
CONFIRM = " If the file is right as it is read, run"


def usual_year(rows: pd.DataFrame) -> Extent:
    """The median of the sums of outage rows over years of 365 days, counted back from the latest row.

    Rows that span less than a year are not scaled up.
    """
    if rows.empty:
        return Extent()
    years_ago = (rows["started_at_utc"].max() - rows["started_at_utc"]).dt.days // 365
    sums = rows[["customers", "customer_minutes"]].assign(rows=1.0).groupby(years_ago).sum()
    # The earliest is a part-year, unless it is the only one.
    whole_years = sums.iloc[: max(len(sums) - 1, 1)]
    return Extent(**whole_years.median().to_dict())


def share_in_doubt(doubts: Iterable[Finding], wholes: Iterable[Extent]) -> float:
    """max(customers / C, customer minutes / M) + rows of unknown size / R.

    C, M and R are each the largest among `wholes`, which are usual years or counts of rows.
    """
    parts = np.sum([doubt.extent for doubt in doubts if doubt.extent], axis=0)
    whole = np.max(list(wholes), axis=0)
    shares = Extent(*np.divide(parts, whole, out=np.where(parts > 0, math.inf, 0.0), where=whole > 0))
    return max(shares.customers, shares.customer_minutes) + shares.rows


def reason_for(doubts: Sequence[Finding], share: float, source_file: str, kind: str) -> str:
    """The doubts with their cures, what they are worth, and how to overrule them."""
    whole = "a usual year" if kind == "outages" else f"the rows of inbox/{kind}/"
    worth = f" That is worth {share:.1%} of {whole}." if share < 1 else ""
    return (
        f"{' '.join(doubt.message for doubt in doubts)}{worth}{CONFIRM} `gridage confirm DIR {source_file}`."
    )
