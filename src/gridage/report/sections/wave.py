"""The replacement wave."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.report.blocks import Beside, Cell, Figure, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import GREY, Series
from gridage.report.charts.maintenance import replacement_wave_chart
from gridage.report.results import Results
from gridage.report.wording import cut_note, label
from gridage.schemas.numbers import figure, percent
from gridage.schemas.tables.key_figures import KeyFigure
from gridage.schemas.text import listed

MOST_IN_WAVE = 6
MOST_CLASSES = 100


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
    shown, rest, note = (
        [replace(each, label=label(each.label)) for each in series[:MOST_IN_WAVE]],
        series[MOST_IN_WAVE:],
        "",
    )
    if rest and rest[0].kind == "bars":
        shown.append(
            Series("Other classes", "bars", rest[0].x, sum(np.asarray(each.y) for each in rest), style=GREY)
        )
    elif rest:
        note = cut_note(len(shown), len(series), "replacement_wave")
    return Figure(replace(chart, title="Replacements falling due", series=tuple(shown)), note)
