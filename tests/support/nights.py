"""The first half of a run, up to the records in force, at any time of the clock. It is quick."""

from datetime import UTC, datetime
from typing import NamedTuple

import pandas as pd

from gridage.cache.input_set import InputSet
from gridage.cache.validation_cache import ValidationCache
from gridage.history.merging.in_force import RecordsInForce
from gridage.schemas.config.loading import load_config
from gridage.schemas.outcome import Finding
from gridage.schemas.warnings import warning_kind
from gridage.store.store import Store
from gridage.tasks.consolidate import consolidate
from gridage.tasks.ingest import ingest

HEADER = "outage_id,started_at,duration_minutes,customers\n"


class Night(NamedTuple):
    records: RecordsInForce
    tables: dict[str, pd.DataFrame]
    findings: list[Finding]
    validated: list[str]

    def messages(self, code):
        return [found.message for found in self.findings if found.code == warning_kind(code).code]


class QuickValidation(ValidationCache):
    """The same rules, without the time that Great Expectations takes."""

    _QUICK = True


def night(project, now=None):
    store, config = Store(project.folder), load_config(project.folder)
    with store.locked():
        ingested = ingest(project.folder, config, now or datetime.now(UTC))
        files = InputSet(QuickValidation(project.folder, config), store.versions())
        new = files.to_validate()
        for version in new:
            files.validation.validate(version)
        merged = files.merged()
        files.keep(merged)
        records, outcome = consolidate(files, ingested.refused, merged)
    return Night(
        records, outcome.tables, ingested.findings + outcome.findings, [one.source_file for one in new]
    )


def export(*days, month="2024-03"):
    """An outage export with one outage on each of these days."""
    return HEADER + "".join(f"{month}-{day},{month}-{day:02d} 10:00,60,{day}\n" for day in days)
