"""Filed totals: the years for which they stand in, and how they compare with the exports."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Fold, Grid, Text
from gridage.report.results import Results
from gridage.report.wording import counted, years
from gridage.schemas.numbers import figure

_FIGURES = {
    "failures": "Failures",
    "saifi": "SAIFI",
    "saidi": "SAIDI",
    "saidi_without_major_events": "SAIDI without major events",
}


def filed_blocks(results: Results) -> list[Block]:
    """What the history section says about the totals. It is empty where there are none."""
    blocks: list[Block] = []
    if filed := results.filed_years:
        text = f"Filed totals stand in for {counted(len(filed), 'year')} with no export"
        blocks.append(Text(f"{text} ({years(filed[0], filed[-1])}). They name no causes or single outages."))
    rows: list[list[str | Cell | None]] = [
        [
            str(row["year"]),
            row["region"],
            row["asset_class"],
            *(
                None
                if row[name] is None
                else Cell(figure(row[f"measured_{name}"], 4) or "", _filed(row[name]))
                for name in _FIGURES
            ),
        ]
        for row in results.rows("totals")
        if row["measured_failures"] is not None
    ]
    if rows:
        grid = Grid("", ["Year", "Region", "Class", *_FIGURES.values()], rows, (0, 1, 2))
        blocks.append(Fold("What the exports give, beside what was filed", [grid]))
    return blocks


def _filed(value: float) -> str:
    return f"filed {figure(value, 4)}"
