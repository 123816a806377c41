"""Which targets have become likely to be missed since the last publication."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gridage.schemas.numbers import percent
from gridage.schemas.outcome import Finding
from gridage.schemas.tables.areas import LIKELY
from gridage.warehouse.output import PARQUET

#: The chance of missing a target, by target, scenario and year.
Chances = dict[tuple[str, str, int], float]


def likely_missed(output: Path) -> Chances:
    """What the published output says is more likely missed than met. With no output, nothing is."""
    try:
        rows = pq.ParquetFile(output / PARQUET / "target_outlook.parquet").read().to_pylist()
    except (OSError, pa.ArrowInvalid):
        return {}
    chances = {(row["target"], row["scenario"], row["year"]): row["chance_missed"] or 0.0 for row in rows}
    return {key: chance for key, chance in chances.items() if chance > LIKELY}


def newly_at_risk(before: Chances, after: Chances) -> list[Finding]:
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
