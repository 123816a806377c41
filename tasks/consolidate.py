"""From the stored files to the records in force, with the account of every file and row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridage.cache.input_set import InputSet
from gridage.history.merging.accounting import (
    account,
    nothing_to_measure,
    passed_over,
    shut_out,
    still_counting,
    unused_sources,
    vanished_rows,
)
from gridage.history.merging.in_force import RecordsInForce, records_in_force
from gridage.history.merging.merged_input import MergedInput
from gridage.schemas.errors import GridageError
from gridage.schemas.file_versions import FileVersion
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import Outcome


def consolidate(
    input_set: InputSet, refused: dict[str, str], *parts: dict[str, MergedInput]
) -> tuple[RecordsInForce, Outcome]:
    """Settle corrections and duplicates. `refused` gives the reason for each file that was not stored.

    Between them, `parts` have the merged input of every kind.
    """
    validation = input_set.validation
    versions = input_set.versions
    merged = {kind: part[kind] for kind in INPUTS for part in parts if kind in part}
    settled = records_in_force(merged, validation.config)
    outcome = account(validation, versions, list(merged.values()), settled, refused)
    if input_set.present:
        input_set.tidy(settled.accepted)
    if not settled.records.enough_for_a_run(validation.config):
        raise GridageError(nothing_to_measure(outcome))
    outcome.findings += settled.findings
    if len(settled.records.outages):
        outcome.findings += vanished_rows(validation, settled.counted, merged["outages"])
        outcome.findings += passed_over(validation, settled.counted, merged["outages"])
        outcome.findings += still_counting(settled.contested, settled.counted, versions)
        outcome.findings += shut_out(settled.records.outages, versions, validation.config.network)
    outcome.findings += unused_sources(validation.config, versions)
    return settled.records._replace(exported_by=_exported_by(versions, settled.records)), outcome


def _exported_by(versions: Sequence[FileVersion], records: RecordsInForce) -> np.datetime64 | None:
    days = [version.read_at.date() for version in versions if version.kind == "outages"]
    if not days:
        return None
    read_on = np.datetime64(max(days))
    return read_on if records.known_before is None else min(read_on, records.known_before)
