"""What has newly gone wrong since the last publication: targets at risk, and feeders that got worse."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.numbers import figure, percent
from gridage.schemas.outcome import Finding
from gridage.schemas.tables.areas import LIKELY
from gridage.warehouse.output import PARQUET

#: The chance of missing a target, by target, scenario and year.
Chances = dict[tuple[str, str, int], float]


class Alerts(NamedTuple):
    """What an output says is more likely missed than met, and its rows of feeder_alerts by feeder."""

    targets: Chances
    feeders: dict[str, dict[str, Any]]


def standing_alerts(output: Path) -> Alerts:
    """The alerts of the published output. With no output, there are none."""
    targets = {
        (row["target"], row["scenario"], row["year"]): row["chance_missed"]
        for row in _rows(output, "target_outlook")
        if (row["chance_missed"] or 0) > LIKELY
    }
    return Alerts(targets, {row["feeder_id"]: row for row in _rows(output, "feeder_alerts")})


def new_alerts(before: Alerts, after: Alerts) -> list[Finding]:
    """A finding for each alert that did not stand before, so that nobody is told of it every night."""
    worse = [
        Finding(
            "feeder_got_worse",
            name,
            f"The feeder {name} has had {row['failures']:,} failures in the last {row['months']} months,"
            f" without major events, where {figure(row['expected'], 2)} were expected.",
        )
        for name, row in after.feeders.items()
        if name not in before.feeders
    ]
    return _newly_at_risk(before.targets, after.targets) + worse


def _rows(output: Path, table: str) -> list[dict[str, Any]]:
    try:
        return list(pq.ParquetFile(output / PARQUET / f"{table}.parquet").read().to_pylist())
    except (OSError, pa.ArrowInvalid):
        return []


def _newly_at_risk(before: Chances, after: Chances) -> list[Finding]:
    """One finding for each target that is now likely to be missed in a scenario and year where it was not."""
    firsts: dict[str, dict[str, str]] = {}
    for (target, scenario, year), chance in after.items():
        if (target, scenario, year) not in before:
            words = f"in {year} under {scenario} (a chance of {percent(min(round(chance, 2), 0.99))})"
            firsts.setdefault(target, {}).setdefault(scenario, words)
    return [
        Finding(
            "target_at_risk",
            target,
            f'The target "{target}" is now likely to be missed {", and ".join(cases.values())}.',
        )
        for target, cases in firsts.items()
    ]
