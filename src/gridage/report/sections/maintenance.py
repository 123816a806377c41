"""Maintenance: the replacement wave, and how often to inspect each class."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.report.blocks import Beside, Block, Cell, Figure, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import GREY, INK, Chart, Series
from gridage.report.charts.maintenance import inspection_cost_chart, replacement_wave_chart
from gridage.report.results import Results, Row
from gridage.report.wording import counted, cut_note, label
from gridage.schemas.numbers import figure, percent, rounded
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.text import listed
from gridage.schemas.vocabulary import DAYS_PER_YEAR

MOST_IN_WAVE = 6
MOST_CLASSES = 100
MOST_CURVES = 6
#: An interval of more days than this is told in years.
LONG_INTERVAL = 730


def wave_section(results: Results) -> ReportSection:
    """When replacements fall due, beside each class's service life."""
    lives = results.rows("service_lives")
    known = [row for row in lives if row["mean_life"] is not None]
    known.sort(key=lambda row: -(row["past_mean_life"] or 0) / (row["in_service"] or 1))
    if not results.tables["replacement_wave"].num_rows:
        text = (
            "This needs each class's service life: retired assets in the register, with retired_on, or a "
            "mean_life under [classes] in gridage.toml."
            if results.has_register
            else "This needs an asset register in inbox/assets/, with install dates."
        )
        return ReportSection("wave", "Wave", "The replacement wave", [Lacking(text)])
    wave = results.columns("replacement_wave")
    text = "If every asset is replaced like for like when its life ends, this is when the work falls due."
    mean, peak = map(results.key_row, (KeyFigure.WAVE_MEAN_COST, KeyFigure.WAVE_PEAK_COST))
    if mean and peak:
        text += (
            f" It averages {results.money(mean['value'])} a year from {mean['first_year']} to "
            f"{mean['last_year']}, and is highest in {peak['first_year']}, at {results.money(peak['value'])}."
        )
    if lacking := [label(row["asset_class"]) for row in lives if row["mean_life"] is None]:
        text += f" It leaves out what has no known service life: {listed(lacking)}."
    rows: list[list[str | Cell]] = [
        [
            Cell(label(row["asset_class"]), row["note"] or ""),
            figure(row["mean_life"], 2),
            percent((row["past_mean_life"] or 0) / (row["in_service"] or 1)),
        ]
        for row in known[:MOST_CLASSES]
    ]
    headers: list[str | Cell] = ["Class", Cell("Mean life", "years"), "Already older"]
    table = Grid("Service lives", headers, rows, note=cut_note(len(rows), len(known), "service_lives"))
    return ReportSection(
        "wave",
        "Wave",
        "The replacement wave",
        [Text(text), Beside([wave_figure(wave, results.currency), table])],
    )


def wave_figure(wave: dict[str, np.ndarray], currency: str) -> Figure:
    """From the columns of `replacement_wave`, with the smaller classes taken together."""
    chart = replacement_wave_chart(wave, currency)
    series = sorted(chart.series, key=lambda each: -np.sum(each.y))
    shown = [replace(each, label=label(each.label)) for each in series[:MOST_IN_WAVE]]
    rest = series[MOST_IN_WAVE:]
    note = ""
    if rest and rest[0].kind == "bars":
        shown.append(
            Series("Other classes", "bars", rest[0].x, sum(np.asarray(each.y) for each in rest), style=GREY)
        )
    elif rest:
        note = cut_note(len(shown), len(series), "replacement_wave")
    return Figure(replace(chart, title="Replacements falling due", series=tuple(shown)), note)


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
