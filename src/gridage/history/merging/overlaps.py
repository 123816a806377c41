"""Files that overlap in ways that the rules for steps and corrections cannot settle safely."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridage.history.arrays import codes_of
from gridage.history.labels import respell
from gridage.history.merging.outages import outage_numbers
from gridage.schemas.outcome import Finding, examples_of

_SPAN = ["started_at_utc", "duration_minutes"]


def overlap_findings(merged: pd.DataFrame, outages: pd.DataFrame) -> Iterator[Finding]:
    """Findings about outages that may count twice, or that may wrongly be taken for one."""
    same = [*_SPAN, "customers"]
    together = outages["started_at_utc"].duplicated(keep=False) & (outages["customers"] > 0)
    alike = outages.loc[together, [*same, "version", "source_file", "line"]]
    twice = alike[alike.groupby(same, dropna=False)["version"].transform("nunique") > 1]
    if len(twice):
        yield Finding(
            "counted_twice",
            "outages",
            "Outages from different files share a start, duration and customers, and all count:"
            f" {len(twice):,}, such as {_lines(twice.sort_values(same).head(2))}. If one is a copy with"
            " other ids, columns or another source, withdraw it with `gridage forget`.",
            examples_of(twice.sort_values(same)),
        )
    pieced = outages[outages["files"] > 1]
    if len(pieced):
        yield Finding(
            "steps_from_several_files",
            "outages",
            f"Outages add up rows from different files that do not overlap in time: {len(pieced):,}, such as"
            f" id {pieced['outage_id'].iloc[0]}. If the later row corrects the time, the outage counts twice:"
            ' withdraw the earlier row with `gridage forget`, or use mode = "replace".',
            examples_of(pieced),
        )
    ids = np.where(merged["outage_id"].isna(), -1, pd.factorize(merged["id_hash"])[0])
    (files,) = codes_of(merged["source_file"])
    one_file = np.zeros(ids.max() + 2, dtype=files.dtype)
    one_file[ids] = files
    in_several = (ids >= 0) & np.isin(ids, ids[files != one_file[ids]])
    shared = merged.loc[
        in_several, ["source", "source_file", "line", "outage_id", *_SPAN, "region", "feeder_id"]
    ]
    labelled = shared.assign(
        region=respell([shared["region"]])[0], feeder_id=respell([shared["feeder_id"]])[0]
    )
    differ = (
        labelled[["source_file", "region", "feeder_id"]].groupby(outage_numbers(shared)).transform("nunique")
        > 1
    )
    clashing = shared[differ["source_file"] & (differ["region"] | differ["feeder_id"])]
    if len(clashing):
        example = clashing[clashing["outage_id"] == clashing["outage_id"].iloc[0]].drop_duplicates(
            "source_file"
        )
        yield Finding(
            "shared_outage_ids",
            "outages",
            f"Rows of different files have one id and time, but another region or feeder: {len(clashing):,},"
            f" such as {_lines(example.head(2))}. They are taken for one outage. If the files number their"
            " outages separately, give each a [sources] block of its own.",
            examples_of(example),
        )


def _lines(rows: pd.DataFrame) -> str:
    return " and ".join(f"{row.source_file}, line {row.line}" for row in rows.itertuples())
