"""What a budget buys, what each scenario is worth, and the evidence behind that."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Figure, Fold, Grid, Lacking, ReportSection, Text
from gridage.report.charts.chart import BLUE, YEAR, Chart, Series
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import SAIDI, Results, Row
from gridage.report.sections.first_work import leading_plan
from gridage.report.sections.scenarios import MOST_SCENARIOS, RANGE, planned_cost, ranged
from gridage.report.wording import counted, label
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.numbers import brief, figure, percent, rounded
from gridage.schemas.tables.key_figures import KeyFigure

ASSUMPTIONS = {
    "discount_rate": "Discount rate",
    "value_per_customer_minute": "Value of a customer minute",
    "unit_costs": "Costs of work",
    "failure_costs": "Costs of failures",
    "shape": "Pace of ageing",
}
#: The kinds in `options` that are no work on existing assets.
OTHER_WAYS = ("device", "measure")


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
    metric = results.metric
    curve = results.columns("budget_curve")
    budgets = curve["budget"]
    values = curve[metric.column]
    year = results.baseline[-1]["year"]
    text = (
        f"Spent on the highest risk first, {results.money(budgets[1])} a year brings {results.subject} in "
        f"{year} from {brief(values[0])} with no renewal to {brief(values[1])}"
    )
    if len(budgets) > 2:
        text += f", and {results.money(budgets[-1])} a year to {brief(values[-1])}"
    rows = [[rounded(budget), figure(value)] for budget, value in zip(budgets, values, strict=True)]
    headers = [
        Cell("Budget", results.priced("a year")),
        Cell(f"{metric.title} in {year}", metric.unit * (metric is SAIDI)),
    ]
    table = Grid("", headers, rows, (), "Only classes with a renewal_cost are renewed.")
    return [Text(f"{text}."), budget_figure(results), Fold("The budget curve as a table", [table])]


def budget_figure(results: Results) -> Figure:
    """The last year against the yearly budget, with a ring for each scenario."""
    curve = results.columns("budget_curve")
    budgets = curve["budget"]
    values = curve[results.metric.column]
    metric = results.metric
    shown = scenario_styles(results)
    tags = [
        Series(
            label(row["scenario"]),
            "tag",
            [results.key_figure(KeyFigure.YEARLY_COST, row["scenario"]) or 0],
            [row[f"last_year_{metric.column}"]],
            style=shown[row["scenario"]],
        )
        for row in results.rows("scenario_summary")
        if row["scenario"] in shown and _is_like_the_curve(results, row)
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
    title = f"{metric.title} in {results.baseline[-1]['year']}, by yearly budget"
    chart = Chart("budget", title, f"Renewal budget ({results.priced('a year')})", metric.axis, series)
    note = "The rings are the scenarios that only renew, year after year, at their mean yearly cost."
    return Figure(chart, note if tags else "")


def _is_like_the_curve(results: Results, summary: Row) -> bool:
    """Whether a scenario's result comes from a priced renewal alone, in all but two years or fewer."""
    name = summary["scenario"]
    spending = results.key_row(KeyFigure.YEARLY_COST, name)
    if not summary["renewal_cost"] or not spending or name in results.with_unpriced_work:
        return False
    only_renews = not any(row["kind"] in OTHER_WAYS for row in results.rows("options", scenario=name))
    return only_renews and spending["last_year"] - spending["first_year"] + 1 >= len(results.baseline) - 2


def _over_all_years(results: Results) -> Grid:
    metric = results.metric
    summaries = results.rows("scenario_summary")
    priced = any(row["renewal_cost"] for row in summaries)
    rows = [
        [
            label(row["scenario"]),
            None if row["scenario"] == NO_RENEWAL else ranged(row, f"{metric.column}_avoided"),
            None if row["scenario"] == NO_RENEWAL else figure(row[f"{metric.column}_avoided_cautious"]),
            planned_cost(results, row["scenario"], row["renewal_cost"]) if priced else None,
            rounded(row["forced_replacement_cost"] or None),
            rounded(row["failure_cost"]),
        ]
        for row in summaries[:MOST_SCENARIOS]
        if row["target_met"] is not False and (priced or row["scenario"] != NO_RENEWAL)
    ]
    headers: list[str | Cell] = [
        "Scenario",
        Cell(f"{metric.title} avoided", f"minutes, {RANGE}" if metric is SAIDI else RANGE),
        Cell("If new assets are no better than young ones", metric.unit),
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


def value_blocks(results: Results) -> list[Block]:
    """Nothing, where no scenario has a value and none has a measure."""
    options = results.rows("options")
    valued = results.valued
    blocks: list[Block] = []
    if any(row["kind"] != "renewal" for row in options):
        blocks.append(Fold("Renewal against other ways to spend", [_options(results, options)]))
    if valued:
        evidence: list[Block] = [_values(results, valued), _payback(results, valued)]
        if (plan := leading_plan(results)) in valued:
            evidence += [_sensitivity(results, plan), _by_year(results, plan)]
        blocks.append(Fold("Costs and benefits, when they pay back, and how sure that is", evidence))
    return blocks


def _value_cells(row: Row) -> list[str | Cell | None]:
    return [
        *(rounded(row[name]) for name in ("whole_life_cost", "benefit", "whole_life_npv")),
        figure(row["benefit_cost_ratio"], 2),
    ]


def _value_headers(results: Results) -> list[str | Cell]:
    unit = results.priced("in present money")
    return [*(Cell(name, unit) for name in ("Cost", "Benefit", "Net value")), "Benefit over cost"]


def _values(results: Results, valued: list[Row]) -> Grid:
    settings = results.config.forecast
    minutes = "Customers' lost supply has no value set."
    if settings.value_per_customer_minute:
        minutes = (
            f"A customer minute counts {settings.value_per_customer_minute:g} {results.currency}".strip()
            + "."
        )
    note = f"Against no renewal, discounted at {percent(settings.discount_rate)} a year. {minutes}"
    if any(row["costs_complete"] is False for row in valued):
        note += " Costs that are not set are left out."
    stated = {row["scenario"] for row in results.rows("options", kind="measure")}
    rows = [
        [
            Cell(label(row["scenario"]), "with effects that you stated" * (row["scenario"] in stated)),
            *_value_cells(row),
        ]
        for row in valued[:MOST_SCENARIOS]
    ]
    title = f"Present value over {results.appraisal_years} years"
    return Grid(title, ["Scenario", *_value_headers(results)], rows, note=note)


def _options(results: Results, options: list[Row]) -> Grid:
    rows = [
        [
            Cell(label(row["option"]), label(row["scenario"])),
            row["effects"].capitalize(),
            figure(row["saidi_avoided"]),
            *_value_cells(row),
        ]
        for row in options[:MOST_SCENARIOS]
    ]
    avoided = Cell("SAIDI avoided", f"minutes, over {counted(len(results.baseline), 'year')}")
    note = "A scenario's devices come first, then its renewal, then its measures. Each row has what it adds."
    if any(row["kind"] == "measure" for row in options):
        note += " A measure's effects are those that you stated in gridage.toml, and have not been tested."
    return Grid("", ["Option", "Effects", avoided, *_value_headers(results)], rows, (0, 1), note)


def _payback(results: Results, valued: list[Row]) -> Figure:
    styles = scenario_styles(results)
    series = []
    for name in (row["scenario"] for row in valued if row["scenario"] in styles):
        flow = results.columns("cost_benefit", scenario=name)
        series.append(Series(label(name), "line", flow["year"], flow["cumulative_npv"], style=styles[name]))
    span = results.columns("cost_benefit")["year"]
    series.append(Series("Paid back", "guide", [span.min(), span.max()], [0, 0]))
    chart = Chart(
        "payback", "Benefit less cost, added up", YEAR, results.priced("in present money"), tuple(series)
    )
    return Figure(chart, "Spending on renewal stops with the forecast. Its benefits go on.")


def _sensitivity(results: Results, plan: Row) -> Grid:
    def cell(row: Row) -> Cell:
        if row["assumption"] == "shape":
            setting = "at its 95\xa0% bound"
        elif row["assumption"] == "value_per_customer_minute":
            setting = f"at {row['value']:g}"
        else:
            setting = f"at {percent(row['value'])}"
        return Cell(rounded(row["whole_life_npv"]), setting)

    found = (results.rows("sensitivity", scenario=plan["scenario"], assumption=name) for name in ASSUMPTIONS)
    rows: list[list[str | Cell]] = [
        [words, *map(cell, cases)] for words, cases in zip(ASSUMPTIONS.values(), found, strict=True) if cases
    ]
    headers: list[str | Cell] = [
        "Assumption",
        *(Cell(name, results.currency) for name in ("If lower", "If higher")),
    ]
    note = f"As assumed, it is {results.money(plan['whole_life_npv'])}. The plan itself stays as it is."
    return Grid(f"{label(plan['scenario'])}: the net value if one assumption moves", headers, rows, note=note)


def _by_year(results: Results, plan: Row) -> Grid:
    years = results.rows("yearly_budgets", scenario=plan["scenario"])
    rows = [
        [
            str(row["year"]),
            *(rounded(row[name]) for name in ("budget", "planned_cost")),
            rounded(row["committed_cost"] or None),
            None if row["marginal_value"] is None else f"{row['marginal_value']:.2f}",
        ]
        for row in years
    ]
    headers: list[str | Cell] = [
        "Year",
        *(Cell(name, results.currency) for name in ("Budget", "Planned", "Of that, committed")),
        Cell("One more unit of money adds", "net, in present money"),
    ]
    note = "Money is left unspent where waiting pays more." * (plan["policy"] == "best_value")
    return Grid(f"{label(plan['scenario'])}: year by year", headers, rows, note=note)
