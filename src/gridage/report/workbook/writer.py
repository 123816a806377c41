"""report.xlsx: the evidence behind the page, as real numbers and dates."""

from __future__ import annotations

import math
from functools import cache
from io import BytesIO

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook

from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.report.sections.method import made_by
from gridage.report.workbook.annual_return import annual_return_sheets
from gridage.report.workbook.cells import ALERT, NAVY, SOFT, WASH, CaseSheet, Writer, safe
from gridage.report.workbook.charts import DATA_SHEET, add_charts, main_charts
from gridage.report.workbook.renewal_case import cost_benefit_sheets, first_work_sheets
from gridage.report.workbook.sheets import TableSheet, sheets
from gridage.schemas.columns import Column
from gridage.schemas.tables import TABLES

#: A table's title, description, headers and units stand above this row, counted from 0.
FIRST_ROW = 4
SUMMARY_WIDTH = 110
ACRONYMS = {"saidi", "saifi", "caidi", "asai", "maifi"}


def render_workbook(results: Results) -> bytes:
    """Built in memory, so that only the caller touches the disk."""
    content = BytesIO()
    book = Workbook(content, {"in_memory": True})
    book.set_properties({"title": safe(results.run["network"])[:200], "created": results.run["started_at"]})
    formats = cache(lambda **properties: book.add_format({"valign": "top", **properties}))

    def new(title: str) -> Writer:
        return Writer(book, book.add_worksheet(title), formats)

    tables = sheets(results)
    case = first_work_sheets(results) + cost_benefit_sheets(results) + annual_return_sheets(results)
    _summary(new("Summary"), results, case, tables)
    for own in case:
        own.write(new(own.title))
    charts = main_charts(results)
    chart_sheet = new("Charts") if charts else None
    for sheet in tables:
        _table(new(sheet.title), sheet, results.currency)
    if chart_sheet:
        add_charts(chart_sheet, new(DATA_SHEET), charts)
    _glossary(new("Columns"), tables, results.currency)
    book.close()
    return content.getvalue()


def _summary(to: Writer, results: Results, case: list[CaseSheet], tables: list[TableSheet]) -> None:
    said = answer(results)
    write = to.text
    page = to.sheet
    formats = to.formats
    page.hide_gridlines(2)
    page.set_column(0, 0, 24)
    page.set_column(1, 1, SUMMARY_WIDTH)
    page.set_column(2, 2, 10)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    write(0, 0, results.run["network"], formats(font_color=SOFT, font_size=12))
    write(1, 0, said.headline, formats(bold=True, font_color=NAVY, font_size=15))
    page.set_row(1, 26)
    lines = [
        *(("Note", alert) for alert in (said.notice, *said.alerts) if alert),
        *(
            (title, "\n".join(f"{each.lead} {each.text}".strip() for each in texts))
            for title, texts in said.parts.items()
        ),
        *((each.lead.removesuffix(":"), each.text) for each in said.scenarios),
        ("Made by", made_by(results)),
    ]
    for row, (lead, text) in enumerate(lines, 3):
        write(row, 0, lead, formats(bold=True))
        write(row, 1, text, formats(text_wrap=True))
        page.set_row(row, _height(text) + 8)
    start = len(lines) + 4
    page.write_row(start, 0, ["Sheet", "What it holds", "Rows"], to.header())
    contents = [(own.title, own.description, None) for own in case]
    contents += [
        (each.title, f"{_description(each)}\n{each.cut}".strip(), each.rows.num_rows) for each in tables
    ]
    for row, (title, text, count) in enumerate(contents, start + 1):
        page.write_url(row, 0, f"internal:'{title}'!A1", formats(font_color="#0072B2", underline=1), title)
        write(row, 1, text, formats(text_wrap=True))
        page.set_row(row, _height(text))
        if count is not None:
            page.write_number(row, 2, count, formats(num_format="#,##0"))


def _height(text: str) -> int:
    """In points, for wrapped text in the summary. Not every spreadsheet program fits rows by itself."""
    return min(15 * sum(len(line) // SUMMARY_WIDTH + 1 for line in text.split("\n")), 400)


def _description(sheet: TableSheet) -> str:
    return TABLES[sheet.table_name].description.replace("`", "")


def _columns(sheet: TableSheet) -> list[Column]:
    return [column for column in TABLES[sheet.table_name].columns if column.name in sheet.rows.column_names]


def _heading(column: Column) -> str:
    words = [word.upper() if word in ACRONYMS else word for word in column.name.split("_")]
    return " ".join([words[0][0].upper() + words[0][1:], *words[1:]])


def _unit(column: Column, currency: str) -> str:
    return column.unit.replace("present money", "money, present value").replace("money", currency or "money")


def _table(to: Writer, sheet: TableSheet, currency: str) -> None:
    columns = _columns(sheet)
    write = to.text
    page = to.sheet
    formats = to.formats
    write(0, 0, sheet.title, formats(bold=True, font_color=NAVY, font_size=14))
    if sheet.cut:
        write(1, 0, sheet.cut, formats(bold=True, font_color=ALERT))
    else:
        write(1, 0, _description(sheet), formats(font_color=SOFT))
    for place, column in enumerate(columns):
        values = sheet.rows[column.name]
        heading = _heading(column)
        side = {"align": "left" if column.type == "text" else "right", "indent": 1}
        write(FIRST_ROW - 2, place, heading, to.header(**side))
        units = formats(font_color=SOFT, bg_color=WASH, font_size=9, text_wrap=True, **side)
        write(FIRST_ROW - 1, place, _unit(column, currency), units)
        look = formats(num_format=_number_format(column, values), **side)
        page.set_column(place, place, _width(column, heading, values), look)
        writer = {
            "text": write,
            "boolean": page.write_boolean,
            "date": page.write_datetime,
            "timestamp": page.write_datetime,
        }.get(column.type, page.write_number)
        if column.type == "number":
            values = pc.if_else(pc.is_finite(values), values, None)
        for row, value in enumerate(values.to_pylist(), FIRST_ROW):
            if value is not None:
                writer(row, place, value, look)
    page.set_row(FIRST_ROW - 2, 15 * max(len(_heading(column)) // 14 + 1 for column in columns) + 3)
    page.set_row(FIRST_ROW - 1, 26)
    page.freeze_panes(FIRST_ROW, 0)
    page.autofilter(FIRST_ROW - 1, 0, FIRST_ROW - 1 + sheet.rows.num_rows, len(columns) - 1)
    page.repeat_rows(FIRST_ROW - 2, FIRST_ROW - 1)
    page.set_landscape()


def _number_format(column: Column, values: pa.ChunkedArray) -> str:
    """Cells keep every digit. A column shows four significant ones of its typical value."""
    if column.type == "number":
        typical = pc.approximate_median(pc.abs(values.filter(pc.not_equal(values, 0)))).as_py() or 1
        decimals = min(max(3 - math.floor(math.log10(typical)), 0), 8) if math.isfinite(typical) else 0
        if column.name == "asai":
            decimals = 6
        elif pc.all(pc.equal(values, pc.round(values))).as_py():
            decimals = 0
        return "#,##0" + ".".ljust(decimals + 1, "0") * bool(decimals)
    if column.type == "integer":
        return "0" if column.name.endswith(("year", "line")) else "#,##0"
    return {"text": "@", "date": "yyyy-mm-dd", "timestamp": "yyyy-mm-dd hh:mm"}.get(column.type, "General")


def _width(column: Column, heading: str, values: pa.ChunkedArray) -> float:
    least = max(len(word) for word in heading.split()) + 3
    if column.type == "text":
        return min(max(pc.max(pc.utf8_length(values)).as_py() or 0, least) + 3, 90)
    return max(least, {"number": 16, "timestamp": 19}.get(column.type, 13))


def _glossary(to: Writer, tables: list[TableSheet], currency: str) -> None:
    page = to.sheet
    page.write_row(0, 0, ["Sheet", "Column", "Name in the warehouse", "Unit", "Meaning"], to.header())
    lines = [
        (
            sheet.title,
            _heading(column),
            f"{sheet.table_name}.{column.name}",
            _unit(column, currency),
            column.description,
        )
        for sheet in tables
        for column in _columns(sheet)
    ]
    for row, line in enumerate(lines, 1):
        for place, text in enumerate(line):
            to.text(row, place, text.replace("`", ""))
    for place, width in enumerate((18, 30, 44, 30, 120)):
        page.set_column(place, place, width)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(lines), 4)
