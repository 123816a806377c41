"""Why the forecast moves: how much is ageing, how much is trend, and what renewal takes away."""

from __future__ import annotations

import numpy as np

from gridage.report.blocks import Block, Cell, Figure, Fold, Grid, ReportSection, Text
from gridage.report.charts.chart import AMBER, GREY, INK, YEAR, Chart, Series
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import SAIDI, Results
from gridage.report.sections.scenarios import MOST_SCENARIOS
from gridage.report.wording import label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import figure

TITLES = {
    "today": "Today's rate",
    "ageing": "Ageing",
    "trend": "Trend",
    "weather_growth": "Growth in weather",
    "growth": "Network growth",
    "devices": "New devices",
    "renewal": "Renewal",
    "measures": "Other measures",
    "planned_work": "Planned outages",
}


def parts_section(results: Results) -> ReportSection | None:
    """The parts of the last forecast year in a sentence, and those of every year in a chart."""
    measure, year = results.measure, results.baseline[-1]["year"]
    last = _parts(results, NO_RENEWAL, year)
    if len(results.baseline) < 2 or last.get("today") is None:
        return None

    def moves(part: str) -> str:
        amount = last[part]
        return f"{'adds' if amount >= 0 else 'takes away'} {measure.amount(abs(amount))}"

    changes = [f"ageing {moves('ageing')}"] * results.has_register
    if results.config.forecast.trend == "follow":
        beyond = " that age does not explain" * results.has_register
        changes.append(f"the trend{beyond} {moves('trend')}")
    if "weather_growth" in last:
        changes.append(f"the growth in weather that you stated {moves('weather_growth')}")
    if not changes:
        return None
    text = f"Today's rate is {measure.amount(last['today'])} a year. By {year}, {', and '.join(changes)}."
    if last.get("planned_work"):
        text += f" Planned outages, at their weight, add {measure.amount(last['planned_work'])}."
    if not results.has_register:
        text += " With no register, ageing cannot be told from the trend."
    note = "The trend is the same in every scenario. It fades, because past trends have seldom lasted."
    blocks: list[Block] = [
        Text(text),
        Fold(
            "The parts, year by year and for each scenario",
            [Figure(_chart(results), note), _table(results, year)],
        ),
    ]
    return ReportSection("parts", "Ageing and trend", "How much of the change is ageing", blocks)


def _parts(results: Results, scenario: str, year: int) -> dict[str, float]:
    rows = results.where("forecast_parts", scenario=scenario, year=year).to_pylist()
    return {row["part"]: row[results.measure.column] for row in rows}


def _chart(results: Results) -> Chart:
    measure = results.measure
    lines = [
        (TITLES[part], NO_RENEWAL, part, style)
        for part, style in (("ageing", scenario_styles(results)[NO_RENEWAL]), ("trend", INK))
    ]
    lines.append((TITLES["weather_growth"], NO_RENEWAL, "weather_growth", GREY))
    for name, style in scenario_styles(results).items():
        lines += [(f"Renewal: {label(name)}", name, "renewal", style)]
        lines += [(f"Measures: {label(name)}", name, "measures", AMBER)]
    series = []
    for title, scenario, part, style in lines:
        rows = results.columns("forecast_parts", scenario=scenario, part=part)
        if np.any(rows[measure.column]):
            series.append(Series(title, "line", rows["year"], rows[measure.column], style=style))
    axis = "Minutes added to today's SAIDI" if measure is SAIDI else "Failures added to today's rate"
    return Chart("parts", f"What moves {measure.name} away from today's rate", YEAR, axis, tuple(series))


def _table(results: Results, year: int) -> Grid:
    titles = {part: title for part, title in TITLES.items() if results.rows("forecast_parts", part=part)}
    rows = []
    for row in results.where("forecast", year=year).to_pylist()[:MOST_SCENARIOS]:
        parts = _parts(results, row["scenario"], year)
        cells = (figure(parts[part]) if parts.get(part) else None for part in titles)
        rows.append([label(row["scenario"]), *cells, figure(row[results.measure.column])])
    headers = (Cell(title, results.measure.unit) for title in (*titles.values(), f"Forecast for {year}"))
    return Grid("", ["Scenario", *headers], rows)
