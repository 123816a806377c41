"""Each scenario's whole-life value, and the evidence behind it."""

from __future__ import annotations

from gridage.report.blocks import Block, Cell, Figure, Fold, Grid
from gridage.report.charts.chart import YEAR, Chart, Series
from gridage.report.charts.timeline import scenario_styles
from gridage.report.results import Results, Row
from gridage.report.sections.first_work import leading_plan
from gridage.report.sections.scenarios import MOST_SCENARIOS
from gridage.report.wording import label
from gridage.schemas.numbers import figure, percent, rounded

ASSUMPTIONS = {
    "discount_rate": "Discount rate",
    "value_per_customer_minute": "Value of a customer minute",
    "unit_costs": "Costs of work",
    "failure_costs": "Costs of failures",
    "shape": "Pace of ageing",
}


def value_blocks(results: Results) -> list[Block]:
    """Nothing, where no scenario has a value and none has a measure."""
    options, valued = results.rows("options"), results.valued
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
    return [*(Cell(name, results.currency) for name in ("Cost", "Benefit", "Net value")), "Benefit over cost"]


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
    avoided = Cell("SAIDI avoided", f"minutes, over {len(results.baseline)} years")
    note = (
        "A measure's effects are those that you stated in gridage.toml, and have not been tested. Its row "
        "shows what it adds to its scenario's renewal and earlier measures."
    )
    return Grid("", ["Option", "Effects", avoided, *_value_headers(results)], rows, (0, 1), note)


def _payback(results: Results, valued: list[Row]) -> Figure:
    styles, series = scenario_styles(results), []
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
