"""The workbook's renewal case: what to do first, and a cost-benefit sheet for each scenario."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name

from gridage.report.results import Results, Row
from gridage.report.sections.first_work import (
    against_inspection_advice,
    first_rows,
    introduction,
    leading_plan,
)
from gridage.report.workbook.cells import NAVY, SOFT, WASH, CaseSheet, Writer

MOST_FIRST = 20
MOST_SHEETS = 100
MONEY = "#,##0"
FACTOR = "0.0000"
#: The row of the first year in a cost-benefit sheet, counted from 1 as formulas do.
FIRST_YEAR_ROW = 13


class _Column(NamedTuple):
    """With no `formula`, the column `name` of `cost_benefit`. In a formula, {name} is this row's cell.

    `value` gives what the formula gives, for programs that show a file without calculating it.
    """

    name: str
    heading: str
    number_format: str = MONEY
    formula: str | None = None
    value: Callable[[Row], float] | None = None


_COLUMNS = (
    _Column("year", "Year", "0"),
    _Column("t", "Years from the start (t)", "0"),
    _Column("renewal_cost", "Planned work"),
    _Column("setup_cost", "Setting up projects"),
    _Column("measure_cost", "Other measures"),
    _Column(
        "cost",
        "Cost",
        formula="SUM({renewal_cost}:{measure_cost})",
        value=lambda row: row["renewal_cost"] + row["setup_cost"] + row["measure_cost"],
    ),
    _Column("failures_avoided", "Failures avoided", "#,##0.0"),
    _Column("customer_minutes_avoided", "Customer minutes avoided"),
    _Column(
        "minutes",
        "Value of those minutes",
        formula="{customer_minutes_avoided}*$B$5",
        value=lambda row: row["customer_minutes_avoided"] * row["minute_value"],
    ),
    _Column("failure_cost_avoided", "Failure costs avoided"),
    _Column("other_cost_avoided", "Other costs avoided"),
    _Column("forced_replacement_cost_avoided", "Forced replacements avoided"),
    _Column(
        "benefit",
        "Benefit",
        formula="SUM({minutes}:{forced_replacement_cost_avoided})",
        value=lambda row: row["present_benefit"] * (1 + row["rate"]) ** (row["t"] + 0.5),
    ),
    _Column(
        "start",
        "Discount, start of year",
        FACTOR,
        "1/(1+$B$4)^{t}",
        lambda row: (1 + row["rate"]) ** -row["t"],
    ),
    _Column(
        "middle",
        "Discount, mid-year",
        FACTOR,
        "1/(1+$B$4)^({t}+0.5)",
        lambda row: (1 + row["rate"]) ** -(row["t"] + 0.5),
    ),
    _Column("present_cost", "Present cost", formula="{cost}*{start}"),
    _Column("present_benefit", "Present benefit", formula="{benefit}*{middle}"),
    _Column(
        "cumulative_npv",
        "Net value so far",
        formula="SUM({first_present_benefit}:{present_benefit})-SUM({first_present_cost}:{present_cost})",
    ),
)


def first_work_sheets(results: Results) -> list[CaseSheet]:
    """The sheet that the workbook leads with, where there is a plan."""
    if not (plan := leading_plan(results)):
        return []
    description = (
        "The first projects, feeders and assets of the leading plan, with their cost, benefit and reason."
    )
    return [CaseSheet("What to do first", description, lambda to: _first_work(to, results, plan))]


def cost_benefit_sheets(results: Results) -> list[CaseSheet]:
    """One sheet for each scenario that has a value. They are numbered, since a name may not fit a tab."""
    return [
        CaseSheet(
            f"Cost-benefit {number}",
            f"The yearly costs and benefits of the scenario {row['scenario']}, with live formulas.",
            partial(_cost_benefit, results=results, scenario=row),
        )
        for number, row in enumerate(results.valued[:MOST_SHEETS], 1)
    ]


def _title(to: Writer, title: str, text: str, columns: int) -> None:
    to.text(0, 0, title, to.formats(bold=True, font_color=NAVY, font_size=14))
    _paragraph(to, 1, text, columns)
    to.sheet.set_landscape()
    to.sheet.fit_to_pages(1, 0)


def _paragraph(to: Writer, row: int, text: str, columns: int) -> None:
    look = to.formats(font_color=SOFT, text_wrap=True)
    to.sheet.merge_range(row, 0, row, columns - 1, "", look)
    to.text(row, 0, text, look)
    to.sheet.set_row(row, min(15 * (len(text) // 140 + 1) + 4, 400))


def _first_work(to: Writer, results: Results, plan: Row) -> None:
    said = introduction(results, plan)
    currency = f" ({results.currency})" * bool(results.currency)
    money = {
        "cost": f"Cost{currency}",
        "benefit": f"Present benefit{currency}",
        "whole_life_npv": f"Net value{currency}",
    }
    tables = {
        "projects": {"project": "Project", "reason": "Why", **money, "year": "Year", "assets": "Assets"},
        "first_feeders": {"feeder_id": "Feeder", "reason": "Why"}
        | {name: money[name] for name in ("cost", "benefit")}
        | {"year": "Year", "assets": "Assets"},
        "renewal_plan": {
            "asset_id": "Asset",
            "reason": "Why",
            **money,
            "year": "Year",
            "asset_class": "Class",
        }
        | {"feeder_id": "Feeder", "age": "Age", "condition_state": "Condition", "customers": "Customers"}
        | {"past_failures": "Own failures"},
    }
    to.sheet.set_column(0, 1, 30)
    to.sheet.set_column(2, 11, 15)
    _title(to, "What to do first", f"{said.lead} {said.text}", 8)
    line = 3
    for name, headings in tables.items():
        if rows := first_rows(results, name, plan, MOST_FIRST):
            for index, (column, heading) in enumerate(headings.items()):
                is_text = isinstance(rows[0][column], str)
                to.text(line, index, heading, to.header(align="left" if is_text else "right", indent=1))
                look = to.formats(num_format="0" if column == "year" else MONEY, align="right", indent=1)
                for place, value in enumerate((row[column] for row in rows), line + 1):
                    if isinstance(value, str):
                        to.text(place, index, value, to.formats(indent=1))
                    elif value is not None:
                        to.sheet.write_number(place, index, value, look)
            to.sheet.set_row(line, 32)
            line += len(rows) + 2
    for place, text in enumerate(against_inspection_advice(results, plan), line):
        _paragraph(to, place, f"{text.lead} {text.text}".strip(), 8)


def _cost_benefit(to: Writer, results: Results, scenario: Row) -> None:
    page = to.sheet
    settings = results.config.forecast
    rows = results.rows("cost_benefit", scenario=scenario["scenario"])
    assumed = {"rate": settings.discount_rate, "minute_value": settings.value_per_customer_minute or 0.0}
    letters = {column.name: xl_col_to_name(index) for index, column in enumerate(_COLUMNS)}
    page.set_column(0, 0, 28)
    page.set_column(1, len(_COLUMNS) - 1, 14)
    text = (
        f"{scenario['description']} All figures are expectations against no renewal, at the prices of "
        f"{rows[0]['year']}{f', in {results.currency}' * bool(results.currency)}. Blue cells come from the "
        "forecast or the settings, and black cells are formulas. Change B4 or B5 to value the same plan anew."
    )
    _title(to, f"Cost and benefit: {scenario['scenario']}", text, 10)

    def given(number_format: str) -> Format:
        return to.formats(num_format=number_format, font_color="#0000FF")

    for row, (heading, key, form) in enumerate(
        (("Real discount rate", "rate", "0.0#%"), ("Value of a customer minute", "minute_value", "General")),
        3,
    ):
        to.text(row, 0, heading)
        page.write_number(row, 1, assumed[key], given(form))
    spans = (
        f"{letters[n]}{FIRST_YEAR_ROW}:{letters[n]}{FIRST_YEAR_ROW + len(rows) - 1}"
        for n in ("present_cost", "present_benefit")
    )
    totals = (
        ("Present cost", f"SUM({next(spans)})", "whole_life_cost", MONEY),
        ("Present benefit", f"SUM({next(spans)})", "benefit", MONEY),
        ("Whole-life net present value", "B8-B7", "whole_life_npv", MONEY),
        ("Benefit over cost", 'IF(B7>0,B8/B7,"")', "benefit_cost_ratio", "0.00"),
    )
    for row, (heading, total, key, form) in enumerate(totals, 6):
        to.text(row, 0, heading, to.formats(bold=True, bg_color=WASH))
        shown = "" if scenario[key] is None else scenario[key]
        page.write_formula(row, 1, total, to.formats(bold=True, bg_color=WASH, num_format=form), shown)

    for index, column in enumerate(_COLUMNS):
        to.text(FIRST_YEAR_ROW - 2, index, column.heading, to.header(align="right"))
    page.set_row(FIRST_YEAR_ROW - 2, 48)
    first = {f"first_{name}": f"{letter}${FIRST_YEAR_ROW}" for name, letter in letters.items()}
    for line, year in enumerate(rows, FIRST_YEAR_ROW):
        cells = first | {name: f"{letter}{line}" for name, letter in letters.items()}
        for index, (name, _, form, formula, value) in enumerate(_COLUMNS):
            number = value(year | assumed) if value else year[name]
            if formula:
                page.write_formula(
                    line - 1, index, formula.format_map(cells), to.formats(num_format=form), number
                )
            else:
                page.write_number(line - 1, index, number, given(form))
    page.freeze_panes(FIRST_YEAR_ROW - 1, 1)
