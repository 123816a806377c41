"""How often to inspect each class."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Grid, Lacking, ReportSection
from gridage.report.charts.chart import INK, Chart
from gridage.report.charts.maintenance import inspection_cost_chart
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, label
from gridage.schemas.numbers import figure, rounded
from gridage.schemas.vocabulary import DAYS_PER_YEAR

MOST_CLASSES = 100
MOST_CURVES = 6
#: An interval of more days than this is told in years.
LONG_INTERVAL = 730


def inspection_section(results: Results) -> ReportSection:
    """The advice for each class, and its cost against the interval."""
    advice = [row for row in results.rows("inspection_advice") if row["status"] != "no_inspections"]
    blocks: list[Block] = []
    if advice:
        advice.sort(key=lambda row: -(row["saving"] or 0))
        rows = [
            [
                label(row["asset_class"]),
                row["advice"],
                _interval(row["interval_days"]),
                row["saving"]
                and Cell(rounded(row["saving"], 2), _saving_range(row["saving_low"], row["saving_high"])),
            ]
            for row in advice[:MOST_CLASSES]
        ]
        headers: list[str | Cell] = [
            "Class",
            "Advice",
            "Interval",
            Cell("Saving", results.priced("a year, 80\xa0% range")),
        ]
        note = cut_note(len(rows), len(advice), "inspection_advice")
        curves = [Figure(_cost_curve(results, row)) for row in advice if row["status"] == "advised"]
        blocks += [Grid("", headers, rows, (0, 1), note), Beside(curves[:MOST_CURVES])]
    else:
        needs = (
            "repeated inspections in inbox/conditions/, and an inspection_cost under [classes] in "
            "gridage.toml."
        )
        blocks.append(Lacking(f"This needs {'' if results.has_register else 'an asset register, '}{needs}"))
    return ReportSection("inspection", "Inspection", "How often to inspect", blocks)


def _interval(days: float | None) -> Cell | None:
    if days is None:
        return None
    text = f"{figure(days / DAYS_PER_YEAR, 2)} years" if days > LONG_INTERVAL else counted(round(days), "day")
    return Cell(text, order=days)


def _saving_range(low: float | None, high: float | None) -> str:
    return "" if low is None or high is None else f"{rounded(low, 2)} to {rounded(high, 2)}"


def _cost_curve(results: Results, advice: Row) -> Chart:
    """Very short intervals cost so much that they would flatten the rest, so they are left off."""
    curve = results.columns("inspection_curve", asset_class=advice["asset_class"])
    shown = curve["cost"] <= 2 * curve["cost_without"]
    curve = {name: values[shown] for name, values in curve.items()} if shown.sum() > 1 else curve
    chart = inspection_cost_chart(curve, advice["interval_days"], currency=results.currency)
    series = tuple(replace(each, style=INK) if each.kind == "points" else each for each in chart.series)
    if advice["interval_days"] > LONG_INTERVAL:
        series = tuple(replace(each, x=np.divide(each.x, DAYS_PER_YEAR)) for each in series)
        chart = replace(chart, x_label=chart.x_label.replace("days", "years"))
    return replace(chart, title=f"{label(advice['asset_class'])}: cost against the interval", series=series)
