"""The bridge from every row read to the reported figure, and from there to the assessed one."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.counting import SIZES, amounts
from gridage.history.history import History
from gridage.indices.filed import filed_differences
from gridage.indices.grouping import indices_of
from gridage.schemas.config.assessment import Assessment
from gridage.schemas.counting import ASSESSED, WITHOUT_MAJOR_EVENTS


def _reasons(history: History) -> dict[str, pd.Series]:
    """Why outages are left out, in order. An outage stands under the first reason that applies to it."""
    outages = history.outages
    approved = {"in an approved event": outages["in_approved_event"]} if history.assessment.events else {}
    return {
        "outside the observed span": ~outages["observed"],
        "momentary": ~outages["sustained"],
        "planned": outages["planned"],
        "excluded by the regulator": outages["excluded"],
        **approved,
        "on a major event day": outages["major_event_day"],
    }


def _to_assessed(history: History) -> dict[str, pd.DataFrame]:
    """What each outage adds to each step from the reported figure to the assessed one, and to that figure."""
    outages = history.outages
    rule = history.assessment
    if rule == Assessment():
        return {}
    reported = amounts(history, WITHOUT_MAJOR_EVENTS)
    assessed = amounts(history, ASSESSED)
    steps = {}
    if rule.daily_cap:
        uncapped = outages[SIZES].mul(assessed["failures"], axis=0)
        steps["add major event days, for the daily cap"] = uncapped - reported
        steps["take off what is above the daily cap"] = assessed.mul(~outages["planned"], axis=0) - uncapped
    if rule.planned_weight:
        steps["add planned work, at its weight"] = assessed.mul(outages["planned"], axis=0)
    return steps | {"assessed": assessed}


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
    reasons = _reasons(history)
    further = _to_assessed(history)
    names = [*reasons, "reported", *further]
    step = pd.Series(np.select(list(reasons.values()), range(len(reasons)), len(reasons)), name="position")
    whole = outages[["year", "rows", *SIZES]].assign(position=step, outages=1)
    # Brief steps of a sustained outage are momentary too. Their rows stand with their outage.
    brief = (
        whole[outages["momentary_step_customers"] > 0]
        .assign(
            position=np.minimum(step, names.index("momentary")),
            rows=0,
            outages=0,
            **{amount: outages.get(f"momentary_step_{amount}") for amount in SIZES},
        )
        .dropna(subset="year")
    )
    onward = [
        added[SIZES].assign(year=outages["year"], position=names.index(name), rows=0)[outages["observed"]]
        for name, added in further.items()
    ]
    steps = pd.concat([whole, brief, *onward]).groupby(["year", "position"], as_index=False).sum(min_count=1)
    steps = steps.assign(
        step=np.take(names, steps["position"].astype(int)),
        position=steps["position"] + len(set_aside) + 1,
        **indices_of(steps, history),
    )
    rows = pd.DataFrame(
        {"position": np.arange(len(set_aside)) + 1, "step": list(set_aside), "rows": set_aside.values()}
    )
    last = len(set_aside) + len(names)
    filed = [filed_differences(indices, history, last)] if len(history.filed) else []
    return pd.concat([rows, steps, *filed], ignore_index=True)
