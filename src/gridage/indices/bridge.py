"""The bridge from every row read to the reported figure."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.counting import SIZES
from gridage.indices.filed import filed_differences
from gridage.schemas.history import History

#: In order: an outage stands under the first that applies to it.
OUTAGE_STEPS = (
    "outside the observed span",
    "momentary",
    "planned",
    "excluded by the regulator",
    "on a major event day",
    "reported",
)


def bridge(history: History, source_files: pd.DataFrame, indices: pd.DataFrame) -> pd.DataFrame:
    """Every row of the outage files stands under exactly one step, so the steps add up to the rows read."""
    files = source_files[source_files["kind"] == "outages"]
    unexplained = files["rows_skipped"] - files["rows_filtered"]
    held_back = files["status"] == "held_back"
    set_aside = {
        "in a file that is held back": unexplained[held_back].sum(),
        "left out by the configuration": files["rows_filtered"].sum(),
        "rejected": files["rows_rejected"].sum(),
        "duplicate, superseded or after the as-of date": unexplained[~held_back].sum(),
    }
    outages = history.outages
    tests = [
        ~outages["observed"],
        ~outages["sustained"],
        outages["planned"],
        outages["excluded"],
        outages["major_event_day"],
    ]
    step = pd.Series(np.select(tests, range(len(tests)), len(tests)), name="position")
    whole = outages[["year", "rows", *SIZES]].assign(position=step, outages=1)
    # Brief steps of a sustained outage are momentary too. Their rows stand with their outage.
    brief = (
        whole[outages["momentary_step_customers"] > 0]
        .assign(
            position=np.minimum(step, OUTAGE_STEPS.index("momentary")),
            rows=0,
            outages=0,
            **{amount: outages[f"momentary_step_{amount}"] for amount in SIZES},
        )
        .dropna(subset="year")
    )
    steps = pd.concat([whole, brief]).groupby(["year", "position"], as_index=False).sum(min_count=1)
    served = steps["year"].map(history.customers).astype("float64")
    steps = steps.assign(
        step=np.take(OUTAGE_STEPS, steps["position"].astype(int)),
        position=steps["position"] + len(set_aside) + 1,
        saifi=steps["customers"] / served,
        saidi=steps["customer_minutes"] / served,
    )
    rows = pd.DataFrame(
        {"position": np.arange(len(set_aside)) + 1, "step": list(set_aside), "rows": set_aside.values()}
    )
    last = len(set_aside) + len(OUTAGE_STEPS)
    filed = [filed_differences(indices, history, last)] if len(history.filed) else []
    return pd.concat([rows, steps, *filed], ignore_index=True)
