"""From the merged inputs to the records in force."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.frames import no_rows
from gridage.history.join import RecordsInForce
from gridage.history.merging import corrections
from gridage.history.merging.merged_inputs import MergedInput
from gridage.history.merging.overlaps import overlap_findings
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, Outcome

_COUNTED = ["version", "source_file", "line", "started_at_utc", "updated_at"]


class Settled(NamedTuple):
    """What the files say, once corrections and duplicates are settled."""

    records: RecordsInForce
    counted: pd.DataFrame
    """Where each outage row in force stands in its file."""
    accepted: dict[int, int]
    """The number of rows in force, by the number of their file version."""
    outcome: Outcome
    """The table replaced_rows, and findings about files that overlap."""


def records_in_force(merged: Mapping[str, MergedInput], config: Config) -> Settled:
    """`merged` has a merged input for every kind."""
    others = {
        kind: own.in_force() if own.parts else no_rows(kind)
        for kind, own in merged.items()
        if kind != "outages"
    }
    outages = counted = pd.DataFrame({"version": pd.Series(dtype="int64")})
    outcome, end = Outcome(), merged["outages"].known_before
    if merged["outages"].parts and len(rows := merged["outages"].rows):
        outages, replaced, counts = corrections.settle(rows, config.network, end)
        counted = rows.loc[counts, _COUNTED]
        outcome.tables["replaced_rows"] = replaced.rename(columns={"version": "file_version"})
        if len(outages):
            outcome.findings += [*overlap_findings(rows, outages), *_updated_later(counted, end)]
    accepted = pd.concat([frame["version"] for frame in (counted, *others.values())]).value_counts()
    records = RecordsInForce(outages if len(outages) else no_rows("outages"), **others, known_before=end)
    return Settled(records, counted, accepted.to_dict(), outcome)


def _updated_later(counted: pd.DataFrame, end: np.datetime64 | None) -> list[Finding]:
    if end is None or not (late := (counted["updated_at"] >= end).sum()):
        return []
    message = (
        f"Rows of earlier outages count though they were updated after the as-of date: {late:,}. Only a row "
        'with an outage_id, an older stored copy and a source in mode "add" can be taken back to that day.'
    )
    return [Finding("updated_after_as_of", "outages", message)]
