"""What the records can and cannot tell."""

from __future__ import annotations

from dataclasses import replace

from gridage.report.blocks import Block, Cell, Fold, Grid, ReportSection, Text
from gridage.report.results import Results, Row
from gridage.report.wording import cut_note, label
from gridage.schemas.numbers import percent

MOST_CLASSES = 20
#: The heading of each way in which failures are placed, and its column.
PLACINGS = {
    "By asset": "share_by_asset",
    "By a replacement": "share_by_replacement",
    "By neighbours": "share_by_neighbours",
    "By zone": "share_by_zone",
    "By feeder": "share_by_feeder",
    "Not placed": "share_by_network",
}


def records_section(results: Results) -> ReportSection | None:
    """For each class: how its failures were placed, its unknown causes, and what would help most."""
    rows = results.rows("record_gaps")
    if not rows:
        return None
    advice = "No single change to the records would narrow it much. More years of records would."
    if (first := rows[0])["best_improvement"]:
        advice = (
            f"{first['best_improvement']}. For {label(first['asset_class']).lower()}, that would narrow the"
            f" bounds of its ageing by roughly {percent(first['narrows_by'])}."
        )
    note = (
        "A failure that names no asset, or no cause, is shared among the assets and causes that it may have "
        "had. The bounds and ranges in this report allow for that. "
    )
    grid = Grid(
        "How each class's failures were placed",
        ["Class", "Failures", *PLACINGS, "Unknown causes", "Taken for wear", "What would help most"],
        [_row(row) for row in rows[:MOST_CLASSES]],
        words=(0, len(PLACINGS) + 4),
        note=note + cut_note(min(len(rows), MOST_CLASSES), len(rows), "record_gaps"),
    )
    blocks: list[Block] = [
        Text(advice, lead="To narrow the answer."),
        Fold(grid.title, [replace(grid, title="")]),
    ]
    return ReportSection("records", "Records", "What the records can and cannot tell", blocks)


def _row(row: Row) -> list[str | Cell | None]:
    help_ = row["best_improvement"]
    return [
        label(row["asset_class"]),
        f"{row['failures']:,.0f}",
        *(percent(row[column]) if row[column] else None for column in PLACINGS.values()),
        *(
            f"{row[column]:,.0f}" if row["unknown_causes"] else None
            for column in ("unknown_causes", "taken_for_wear")
        ),
        help_ and Cell(help_, f"Narrows its bounds by about {percent(row['narrows_by'])}"),
    ]
