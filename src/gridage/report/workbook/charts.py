"""The report's main charts as the spreadsheet's own, so that they can be restyled and pasted in a filing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gridage.report.charts.chart import COLOURS, Chart, Series
from gridage.report.charts.timeline import forecast_chart
from gridage.report.results import Results
from gridage.report.sections.budget import budget_figure
from gridage.report.sections.classes import age_profile_chart, class_views
from gridage.report.sections.history import cause_figure
from gridage.report.sections.maintenance import wave_figure
from gridage.report.wording import label
from gridage.report.workbook.cells import Writer, safe

MOST_PROFILES = 6
DATA_SHEET = "Chart data"
#: In pixels.
WIDTH = 720
HEIGHT = 400
MARGIN = 16


def main_charts(results: Results) -> list[Chart]:
    """The forecast, the history by cause, the budget curve, the replacement wave and the age profiles."""
    charts = [forecast_chart(results, results.metric), cause_figure(results).chart]
    if results.tables["budget_curve"].num_rows > 1:
        charts.append(budget_figure(results).chart)
    if results.tables["replacement_wave"].num_rows:
        charts.append(wave_figure(results.columns("replacement_wave"), results.currency).chart)
    for view in [view for view in class_views(results) if view.size][:MOST_PROFILES]:
        charts.append(replace(age_profile_chart(view), title=f"{label(view.name)}: age profile"))
    return [chart for chart in charts if _drawn(chart)]


def add_charts(page: Writer, data: Writer, charts: list[Chart]) -> None:
    """Draw the charts on one sheet, two abreast, from values that are written to another."""
    page.sheet.hide_gridlines(2)
    page.sheet.set_landscape()
    page.sheet.fit_to_pages(1, 0)
    data.sheet.set_column(0, 20, 20)
    top = 0
    for number, chart in enumerate(charts):
        down, across = divmod(number, 2)
        offset = {
            "x_offset": MARGIN + across * (WIDTH + MARGIN),
            "y_offset": MARGIN + down * (HEIGHT + MARGIN),
        }
        drawn, top = _chart(data, top, chart)
        page.sheet.insert_chart(0, 0, drawn, offset)


def _drawn(chart: Chart) -> list[Series]:
    """Each label once. Of the bands, which would hide each other, only the first, as two thin lines."""
    known = [each for each in chart.series if np.isfinite(np.asarray(each.y, dtype=float)).any()]
    drawn: dict[str, Series] = {}
    for each in known:
        if each.kind != "band":
            drawn.setdefault(each.label, each)
    edges = [
        Series(
            f"{band.label}, {side} end of the 80 % range", "guide", band.x, y, style=chart.style_index(band)
        )
        for band in [each for each in known if each.kind == "band"][:1]
        for side, y in (("low", band.y), ("high", band.y_high))
        if y is not None
    ]
    return [*drawn.values(), *edges]


def _chart(data: Writer, top: int, chart: Chart) -> tuple[Any, int]:
    """Write a chart's values from the row `top` on. Gives the chart, and the next free row."""
    series = _drawn(chart)
    bars = all(each.kind == "bars" for each in series)
    places = np.unique(np.concatenate([np.asarray(each.x, dtype=float) for each in series]))
    first = top + 2
    last = top + 1 + len(places)
    data.text(top, 0, f"{chart.title} ({chart.y_label})", data.formats(bold=True))
    for column, heading in enumerate([chart.x_label, *(each.label for each in series)]):
        data.text(top + 1, column, heading, data.header())
    data.sheet.write_column(first, 0, places.tolist())
    drawn = data.book.add_chart({"type": "column", "subtype": "stacked"} if bars else {"type": "scatter"})
    for column, each in enumerate(series, 1):
        rows = first + np.searchsorted(places, np.asarray(each.x, dtype=float))
        for row, value in zip(rows.tolist(), np.asarray(each.y, dtype=float).tolist(), strict=True):
            if np.isfinite(value):
                data.sheet.write_number(row, column, value, data.formats(num_format="#,##0.00"))
        ranges = {
            "name": [DATA_SHEET, top + 1, column],
            "categories": [DATA_SHEET, first, 0, last, 0],
            "values": [DATA_SHEET, first, column, last, column],
        }
        drawn.add_series(ranges | _look(chart, each))
    font = {"size": 9, "bold": False}
    # The title is a reference, because a name that looks like a formula would be taken for one.
    data.text(top, len(series) + 1, chart.title)
    drawn.set_title({"name": [DATA_SHEET, top, len(series) + 1], "name_font": {"size": 12}})
    limits = {} if bars else {"min": places[0], "max": places[-1]}
    digits = "0" if chart.is_yearly else "General" if bars else "#,##0"
    drawn.set_x_axis({"name": safe(chart.x_label), "name_font": font, "num_format": digits} | limits)
    lines = {"visible": True, "line": {"color": "#E3E7EB"}}
    y_axis = {"name": safe(chart.y_label), "name_font": font, "num_format": "[>=1000]#,##0;General"}
    drawn.set_y_axis(y_axis | {"min": 0, "major_gridlines": lines})
    drawn.set_legend({"position": "bottom", "font": font})
    drawn.show_blanks_as("gap" if chart.is_yearly else "span")
    drawn.set_size({"width": WIDTH, "height": HEIGHT})
    return drawn, last + 3


def _look(chart: Chart, series: Series) -> dict[str, Any]:
    plain = series.kind == "guide" and series.style is None
    colour = "#6B7683" if plain else COLOURS[chart.style_index(series) % len(COLOURS)]
    if series.kind == "bars":
        return {"fill": {"color": colour}, "gap": 25}
    if series.kind in ("points", "rings", "tag"):
        return {
            "marker": {"type": "circle", "size": 7, "fill": {"color": colour}, "border": {"color": colour}}
        }
    thin = {"width": 1, "dash_type": "dash"} if series.kind == "guide" else {"width": 2}
    return {"marker": {"type": "none"}, "line": {"color": colour} | thin}
