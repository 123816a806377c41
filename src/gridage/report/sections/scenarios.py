"""The scenarios side by side."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid
from gridage.report.charts.timeline import forecast_chart, scenario_styles
from gridage.report.results import FAILURES, SAIDI, SAIFI, Results, Row
from gridage.report.wording import cut_note, label
from gridage.schemas.numbers import between, figure, rounded
from gridage.schemas.tables.key_figures import KeyFigure

MOST_SCENARIOS = 100
MOST_YEARLY_ROWS = 300
RANGE = "80\xa0% range"


def ranged(row: Row | None, column: str) -> Cell | None:
    """A value over its 80 % prediction interval."""
    if row is None or row[column] is None:
        return None
    return Cell(figure(row[column]), between(row[f"{column}_p10"], row[f"{column}_p90"]))


def opening_figure(results: Results) -> Figure:
    """The chart of the first screen."""
    note = "Lines are expected values. A band holds 80\xa0% of what a single year may bring."
    shown, run = len(scenario_styles(results)), len(results.tables["forecast"]["scenario"].unique())
    if shown < run:
        note += f" The first {shown} of {run} scenarios are drawn."
    return Figure(forecast_chart(results, results.measure), note)


def comparison(results: Results) -> list[Block]:
    """What follows the opening chart."""
    others = [measure for measure in (SAIFI, FAILURES) if measure is not results.measure]
    charts = [
        Figure(forecast_chart(results, measure))
        for measure in others
        if results.baseline[0][measure.column] is not None
    ]
    title = "The forecast year by year" + (", with SAIFI and failures" if len(charts) == 2 else "")
    yearly = Fold(title, [Beside(charts), _yearly(results)])
    return [_side_by_side(results), yearly] if len(results.rows("scenario_summary")) > 1 else [yearly]


def _side_by_side(results: Results) -> Grid:
    measure, year = results.measure, results.baseline[-1]["year"]
    last, gains = (
        {row["scenario"]: row for row in results.where(name, year=year).to_pylist()}
        for name in ("forecast", "scenario_differences")
    )
    summaries = results.rows("scenario_summary")
    priced = any(row["renewal_cost"] for row in summaries)
    rows = [
        [
            Cell(label(name := row["scenario"]), row["description"]),
            planned_cost(results, row["scenario"], results.key_figure(KeyFigure.YEARLY_COST, name))
            if priced
            else None,
            ranged(last.get(name), measure.column),
            ranged(gains.get(name), f"{measure.column}_avoided"),
            ranged(last.get(name), "saifi"),
            ranged(last.get(name), "failures") if measure is SAIDI else None,
        ]
        for row in summaries[:MOST_SCENARIOS]
    ]
    headers: list[str | Cell] = [
        "Scenario",
        Cell("Renewal cost", results.priced("a year")),
        Cell(f"{measure.title} in {year}", f"minutes, {RANGE}" if measure is SAIDI else RANGE),
        Cell(f"Avoided in {year}", f"against no renewal, {RANGE}"),
        Cell(f"SAIFI in {year}", f"per customer, {RANGE}"),
        Cell(f"Failures in {year}", RANGE),
    ]
    note = (
        "What a scenario avoids is surer than either forecast, because the same storms and bad luck would "
        f"strike under both. {cut_note(len(rows), len(summaries), 'scenario_summary')}"
    )
    return Grid(f"The scenarios side by side: {results.subject}", headers, rows, note=note)


def planned_cost(results: Results, scenario: str, cost: float | None) -> Cell | None:
    """A cost of a scenario's planned work, with a remark where some of that work has no price."""
    lacking = scenario in results.with_unpriced_work
    return None if cost is None else Cell(rounded(cost), "plus unpriced work" * lacking)


def _yearly(results: Results) -> Grid:
    forecast = results.tables["forecast"]
    priced = results.total("forecast", "renewal_cost") > 0
    rows = [
        [
            label(row["scenario"]),
            str(row["year"]),
            *(
                None if cell is None else f"{cell.text} ({cell.detail})"
                for cell in (ranged(row, column) for column in ("saidi", "saifi", "failures"))
            ),
            rounded(row["renewal_cost"]) if priced else None,
        ]
        for row in forecast[:MOST_YEARLY_ROWS].to_pylist()
    ]
    headers: list[str | Cell] = [
        "Scenario",
        "Year",
        Cell("SAIDI", f"minutes ({RANGE})"),
        Cell("SAIFI", f"per customer ({RANGE})"),
        Cell("Failures", f"({RANGE})"),
        Cell("Renewal cost", results.currency),
    ]
    return Grid("", headers, rows, (0, 1), cut_note(len(rows), forecast.num_rows, "forecast"))
