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


def validate(export: Export, config: Config, now: datetime, *, quick: bool = False) -> Export:
    """The export with its failing rows moved to `rejected`. `now` has a time zone.

    With `quick`, the same rules are applied without Great Expectations, which takes seconds to import.
    """
    if export.held_back:
        return export
    export = export.without(_reasons(export, config, now, quick))
    return replace(export, refusal=_too_many_rejected(export, config.quality.max_rejected_share))


def _reasons(export: Export, config: Config, now: datetime, quick: bool) -> dict[int, tuple[str, str]]:
    """The reason and the name of the first rule that each failing row breaks, by the row's place."""
    rows = export.rows
    if rows.empty:
        return {}
    rules = [rule for rule in rules_of(INPUTS[export.kind]) if _applies(rule, export)]
    compared, present = _comparable(rows, config, now)
    if quick:
        failing = [np.flatnonzero(rule.broken_by(compared, present)).tolist() for rule in rules]
    else:
        from gridage.readers.validation.suites import failing_rows

        failing = failing_rows(export.kind, rules, compared, present)
    reasons: dict[int, tuple[str, str]] = {}
    for rule, places in zip(rules, failing, strict=True):
        if new := [place for place in places if place not in reasons]:
            named = [(reason, rule.column.name + rule.test) for reason in rule.reasons(rows.take(new))]
            reasons.update(zip(new, named, strict=True))
    return reasons


def _applies(rule: Rule, export: Export) -> bool:
    """A column that the file may lack, and does, needs no check."""
    name = rule.column.name
    if rule.test == "filled":
        return name != "asset_class" or name in export.columns
    return bool(export.rows[name].notna().any())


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
    rejected = export.rejections
    considered = export.rows_read - export.rows_filtered
    if rejected.empty or len(rejected) / considered <= limit:
        return None
    example = rejected[rejected["fault"] == rejected["fault"].mode()[0]].iloc[0]
    return (
        f"{len(rejected):,} of its {considered:,} rows are rejected ({len(rejected) / considered:.0%}), and "
        f"quality.max_rejected_share allows {limit:g}. The commonest fault, as on line {example['line']}: "
        f"{example['reason']}"
    )
