"""What a budget buys, and what each scenario is worth."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import BLUE, Chart, Series
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import SAIDI, Results
from gridage.report.sections.scenarios import MOST_SCENARIOS, RANGE, planned_cost, ranged
from gridage.report.sections.value import value_blocks
from gridage.report.wording import counted, label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import brief, figure, percent, rounded
from gridage.schemas.tables.key_figures import KeyFigure


def budget_section(results: Results) -> ReportSection:
    """The scenarios' values, the budget curve and the economic ages."""
    blocks: list[Block] = []
    if results.tables["budget_curve"].num_rows > 1:
        blocks += _budget_curve(results)
    elif not results.has_register:
        blocks.append(
            Lacking("This needs an asset register in inbox/assets/, and a renewal_cost for each class.")
        )
    elif any(settings.renewal_cost for settings in results.config.classes.values()):
        blocks.append(Lacking("The models show no gain from renewing the classes that have a renewal_cost."))
    else:
        blocks.append(
            Lacking("This needs prices. Set renewal_cost for each class, under [classes] in gridage.toml.")
        )
    blocks += value_blocks(results)
    if results.tables["scenario_differences"].num_rows:
        blocks.append(Fold("Totals within the forecast", [_over_all_years(results)]))
    if any(row["economic_age"] for row in results.rows("economic_ages")):
        blocks.append(Fold("The age at which replacement pays", [_economic_ages(results)]))
    return ReportSection("budget", "Budget", "What the money buys", blocks)


def _budget_curve(results: Results) -> list[Block]:
    measure, curve = results.measure, results.columns("budget_curve")
    budgets, values, year = curve["budget"], curve[measure.column], results.baseline[-1]["year"]
    text = (
        f"Spent on the highest risk first, {results.money(budgets[1])} a year brings {results.subject} in "
        f"{year} from {brief(values[0])} with no renewal to {brief(values[1])}"
    )
    if len(budgets) > 2:
        text += f", and {results.money(budgets[-1])} a year to {brief(values[-1])}"
    rows = [[rounded(budget), figure(value)] for budget, value in zip(budgets, values, strict=True)]
    headers = [
        Cell("Budget", results.priced("a year")),
        Cell(f"{measure.title} in {year}", measure.unit * (measure is SAIDI)),
    ]
    table = Grid("", headers, rows, (), "Only classes with a renewal_cost are renewed.")
    return [Text(f"{text}."), budget_figure(results), Fold("The budget curve as a table", [table])]


def budget_figure(results: Results) -> Figure:
    """The last year against the yearly budget, with a ring for each scenario."""
    curve = results.columns("budget_curve")
    budgets, values = curve["budget"], curve[results.measure.column]
    measure, shown = results.measure, scenario_styles(results)
    tags = [
        Series(
            label(row["scenario"]),
            "tag",
            [results.key_figure(KeyFigure.YEARLY_COST, row["scenario"]) or 0],
            [row[f"last_year_{measure.column}"]],
            style=shown[row["scenario"]],
        )
        for row in results.rows("scenario_summary")
        if row["scenario"] in shown
        and row["renewal_cost"]
        and row["scenario"] not in results.with_unpriced_work
    ]
    series = (
        Series("Highest risk first", "line", budgets, values, style=BLUE),
        Series("Highest risk first", "points", budgets, values, style=BLUE),
        *(
            Series("Today's rate", "guide", budgets[[0, -1]], [row["level"]] * 2)
            for row in results.rows("holding_budget")
        ),
        *tags,
    )
    title = f"{measure.title} in {results.baseline[-1]['year']}, by yearly budget"
    chart = Chart("budget", title, f"Renewal budget ({results.priced('a year')})", measure.axis, series)
    return Figure(chart, "The rings are the scenarios, at their mean cost in the years of work." * bool(tags))


def _over_all_years(results: Results) -> Grid:
    measure, summaries = results.measure, results.rows("scenario_summary")
    priced = any(row["renewal_cost"] for row in summaries)
    rows = [
        [
            label(row["scenario"]),
            None if row["scenario"] == NO_RENEWAL else ranged(row, f"{measure.column}_avoided"),
            None if row["scenario"] == NO_RENEWAL else figure(row[f"{measure.column}_avoided_cautious"]),
            planned_cost(results, row["scenario"], row["renewal_cost"]) if priced else None,
            rounded(row["forced_replacement_cost"] or None),
            rounded(row["failure_cost"]),
        ]
        for row in summaries[:MOST_SCENARIOS]
        if row["target_met"] is not False and (priced or row["scenario"] != NO_RENEWAL)
    ]
    headers: list[str | Cell] = [
        "Scenario",
        Cell(f"{measure.title} avoided", f"minutes, {RANGE}" if measure is SAIDI else RANGE),
        Cell("If new assets are no better than young ones", measure.unit),
        *(
            Cell(name, results.currency)
            for name in ("Planned work", "Forced replacements", "Cost of failures")
        ),
    ]
    note = "New assets may fail as often as young ones were seen to, if that is more than the model gives."
    if priced and any(row["costs_complete"] is False for row in summaries):
        note += " Classes with no price are left out of the costs."
    return Grid(f"Totals over {counted(len(results.baseline), 'year')}", headers, rows, note=note)


def _economic_ages(results: Results) -> Grid:
    rows = [
        [
            Cell(label(row["asset_class"]), row["note"] or ""),
            row["on_failure"].capitalize(),
            figure(row["discounted_age"], 2),
            percent(row["share_past_discounted_age"]),
            figure(row["economic_age"], 2),
        ]
        for row in results.rows("economic_ages")
    ]
    headers: list[str | Cell] = [
        "Class",
        "On failure",
        Cell("Economic age", "years"),
        "Already older",
        Cell("Without discounting", "years"),
    ]
    note = (
        "The age at which renewal gives the lowest long-run cost, discounted at "
        f"{percent(results.config.forecast.discount_rate)} a year. It is for an average asset of the class, "
        "judged by age alone. One in poor condition, or with many customers, pays to renew much sooner."
    )
    return Grid("", headers, rows, (0, 1), note)
