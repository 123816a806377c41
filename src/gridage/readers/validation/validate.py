"""Validate an export's rows, and hold back a file in which too many fail."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridage.readers.export import Export
from gridage.readers.kinds.registers import is_placeholder
from gridage.readers.validation.rules import Rule, rules_of
from gridage.schemas.calendar import same_period
from gridage.schemas.config import Config
from gridage.schemas.inputs import INPUTS


def validate(export: Export, config: Config, now: datetime) -> Export:
    """The export with its failing rows moved to `rejected`. `now` has a time zone."""
    if export.held_back:
        return export
    export = export.without(_reasons(export, config, now))
    return replace(export, held_back=_too_many_rejected(export, config.quality.max_rejected_share))


def _reasons(export: Export, config: Config, now: datetime) -> dict[int, str]:
    """The first rule that each failing row breaks, by the row's place."""
    rows = export.rows
    if rows.empty:
        return {}
    from gridage.readers.validation.suites import failing_rows

    rules = [rule for rule in rules_of(INPUTS[export.kind]) if _applies(rule, rows)]
    compared, present = _comparable(rows, config, now)
    reasons: dict[int, str] = {}
    for rule, places in zip(rules, failing_rows(export.kind, rules, compared, present), strict=True):
        if new := [place for place in places if place not in reasons]:
            reasons.update(zip(new, rule.reasons(rows.take(new)), strict=True))
    return reasons


def _applies(rule: Rule, rows: pd.DataFrame) -> bool:
    """An optional column that the file lacks needs no check."""
    return rule.test == "filled" or bool(rows[rule.column.name].notna().any())


def _comparable(rows: pd.DataFrame, config: Config, now: datetime) -> tuple[pd.DataFrame, datetime]:
    """The rows and the present on one clock: UTC for outages, which may end at an earlier local time."""
    compared = rows.assign(**{name: rows[f"{name}_utc"] for name in rows if f"{name}_utc" in rows})
    zone = UTC if "started_at_utc" in rows else ZoneInfo(config.network.timezone)
    present = now.astimezone(zone).replace(tzinfo=None)
    if "installed_on" in compared:
        installed = compared["installed_on"]
        under_way = same_period(installed, np.datetime64(present), rows["installed_precision"])
        compared["installed_on"] = installed.mask(is_placeholder(rows, config) | under_way)
    return compared, present


def _too_many_rejected(export: Export, limit: float) -> str | None:
    rejected = export.rejected
    considered = export.rows_read - export.rows_filtered
    if rejected.empty or len(rejected) / considered <= limit:
        return None
    kinds = rejected["reason"].str.replace(r"(?s) is .*, which|\d+", "", regex=True)
    example = rejected[kinds == kinds.mode()[0]].iloc[0]
    return (
        f"{len(rejected):,} of its {considered:,} rows are rejected ({len(rejected) / considered:.0%}), and "
        f"quality.max_rejected_share allows {limit:g}. The commonest fault, as on line {example['line']}: "
        f"{example['reason']}"
    )
