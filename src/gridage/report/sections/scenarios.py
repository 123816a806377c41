"""The scenarios side by side."""

from __future__ import annotations

from gridage.report.blocks import Beside, Cell, Figure, Fold, Grid
from gridage.report.charts.timeline import MOST_BANDS, forecast_chart, scenario_styles
from gridage.report.results import FAILURES, SAIFI, Results, Row
from gridage.report.wording import abridged, cut_note, signed, years
from gridage.schemas.config.planning import CURRENT_PRACTICE
from gridage.schemas.numbers import between, figure, in_words, rounded
from gridage.schemas.tables.key_figures import KeyFigure

MOST_SCENARIOS = 100
#: Spending whose dearest year is within this factor of its cheapest is told as one figure: the dearest.
STEADY = 1.03
MOST_YEARLY_ROWS = 300
RANGE = "80\xa0% range"


def ranged(row: Row | None, column: str) -> Cell | None:
    """A value over its 80 % prediction interval."""
    if row is None or row[column] is None:
        return None
    return Cell(figure(row[column]), between(row[f"{column}_p10"], row[f"{column}_p90"]))


def ranged_in_one_line(row: Row, column: str) -> str | None:
    """The same with the interval in brackets, for a long table."""
    cell = ranged(row, column)
    return f"{cell.text} ({cell.detail})" if cell else None


def opening_figure(results: Results) -> Figure:
    """The chart of the first screen."""
    shown = len(scenario_styles(results))
    run = len(results.tables["forecast"]["scenario"].unique())
    whose = "A band" if shown <= MOST_BANDS else "The band of no renewal"
    note = f"Lines are expected values. {whose} holds 80\xa0% of what a single year may bring."
    if shown < run:
        note += f" The first {shown} of {run} scenarios are drawn."
    return Figure(forecast_chart(results, results.metric), note)


def scenario_table(results: Results) -> Grid:
    """The table of the first screen: every scenario with its cost, what it buys, and its value."""
    metric = results.metric
    year = results.baseline[-1]["year"]
    styles = scenario_styles(results)
    last, gains = (
        {row["scenario"]: row for row in results.where(name, year=year).to_pylist()}
        for name in ("forecast", "scenario_differences")
    )
    summaries = results.rows("scenario_summary")
    rows: list[list[str | Cell | None]] = [
        [
            Cell(abridged(results.scenario_label(name := row["scenario"]), 56), style=styles.get(name)),
            _spending(results, row),
            ranged(last.get(name), metric.column) if name in last else _out_of_reach(row),
            ranged(gains.get(name), f"{metric.column}_avoided"),
            _value(results, row),
        ]
        for row in summaries[:MOST_SCENARIOS]
    ]
    headers: list[str | Cell] = [
        "Scenario",
        Cell("Cost", results.priced("a year")),
        Cell(f"{metric.title} in {year}", RANGE),
        Cell(f"Avoided in {year}", RANGE),
        Cell("Net value", ", ".join(filter(None, [results.currency, f"{results.appraisal_years} years"]))),
    ]
    notes = [cut_note(len(rows), len(summaries), "scenario_summary")]
    if results.valued:
        notes.append("Net value is benefit less cost, in present money, against no renewal.")
    if any(row["measure_cost"] and row["year"] > year for row in results.rows("cost_benefit")):
        notes.append(f"It counts running costs after {year} too.")
    return Grid("", headers, rows, note=" ".join(filter(None, notes)))


def yearly_spending(results: Results, scenario: str) -> tuple[str, str] | None:
    """What a scenario spends in a year, and in which years: ("2.2 to 2.4 million", "2027 to 2033").

    A large first year, as for new devices, is told apart from the rest: "2.5 million, then 30,000".
    """
    least = results.key_row(KeyFigure.LEAST_YEARLY_SPENDING, scenario)
    if least is None:
        return None
    most = results.key_figure(KeyFigure.MOST_YEARLY_SPENDING, scenario) or 0
    later = results.key_figure(KeyFigure.MOST_LATER_SPENDING, scenario) or most
    amount = _amounts(least["value"], most)
    if later < most / 2:
        amount = f"{in_words(most, 2)}, then {_amounts(least['value'], later)}"
    return amount, years(least["first_year"], least["last_year"])


def _amounts(least: float, most: float) -> str:
    low = in_words(least, 2)
    high = in_words(most, 2)
    if low == high or most < STEADY * least:
        return in_words(most)
    number, _, scale = low.partition("\xa0")
    return f"{number if scale and high.endswith(scale) else low} to {high}"


def _spending(results: Results, summary: Row) -> Cell | None:
    name = summary["scenario"]
    unpriced = name in results.with_unpriced_work
    if not (spending := yearly_spending(results, name)):
        if unpriced:
            return Cell("No price set")
        return Cell("Not on record") if name == CURRENT_PRACTICE else None
    amount, span = spending
    total = results.key_figure(KeyFigure.TOTAL_SPENDING, name) or 0
    if span.isdecimal():
        return Cell(f"{amount}, once", f"in {span}" + ", plus unpriced work" * unpriced, order=total)
    detail = f"{span}, plus unpriced work" if unpriced else f"{in_words(total)} in {span}"
    return Cell(amount, detail, order=total)


def _out_of_reach(summary: Row) -> Cell:
    floor = summary["saidi_floor"]
    return Cell("Out of reach", "" if floor is None else f"{figure(floor)} at best")


def _value(results: Results, summary: Row) -> Cell | None:
    if not summary["whole_life_cost"] or summary["whole_life_npv"] is None:
        return None
    value = summary["whole_life_npv"]
    stated = results.rows("options", scenario=summary["scenario"], kind="measure")
    detail = "on stated effects" if stated else f"{figure(summary['benefit_cost_ratio'], 2)} back for 1"
    return Cell(signed(value), detail, order=value)


def year_by_year(results: Results) -> Fold:
    """The other metrics, and every year of every scenario."""
    others = [metric for metric in (SAIFI, FAILURES) if metric is not results.metric]
    charts = [
        Figure(forecast_chart(results, metric))
        for metric in others
        if results.baseline[0][metric.column] is not None
    ]
    title = "The forecast year by year" + (", with SAIFI and failures" if len(charts) == 2 else "")
    return Fold(title, [Beside(charts), _yearly(results)])


def planned_cost(results: Results, scenario: str, cost: float | None) -> Cell | None:
    """A cost of a scenario's planned work, with a remark where some of that work has no price."""
    lacking = scenario in results.with_unpriced_work
    return None if cost is None else Cell(rounded(cost), "plus unpriced work" * lacking)


def _yearly(results: Results) -> Grid:
    forecast = results.tables["forecast"]
    priced = results.total("forecast", "renewal_cost") > 0
    rows = [
        [
            results.scenario_label(row["scenario"]),
            str(row["year"]),
            *(ranged_in_one_line(row, column) for column in ("saidi", "saifi", "failures")),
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
