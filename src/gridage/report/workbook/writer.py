"""report.xlsx: the evidence behind the page, as real numbers and dates."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from io import BytesIO
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from gridage.report.results import Results
from gridage.report.sections.answer import answer
from gridage.report.sections.method import made_by
from gridage.report.wording import shortened
from gridage.report.workbook.sheets import Sheet, sheets
from gridage.schemas.columns import Column
from gridage.schemas.tables import TABLES
from gridage.schemas.text import printable

#: What Excel allows in a cell, less room for characters that it counts twice.
MOST_CHARACTERS = 16_000
#: A table's title, description, headers and units stand above this row, counted from 0.
FIRST_ROW = 4
SUMMARY_WIDTH = 110
NAVY, SOFT, WASH, ALERT = "#0F2B46", "#56626F", "#EAF0F5", "#B34700"
ACRONYMS = {"saidi", "saifi", "caidi", "asai", "maifi"}

Formats = Callable[..., Format]


def render_workbook(results: Results) -> bytes:
    """Built in memory, so that only the caller touches the disk."""
    content = BytesIO()
    book = Workbook(content, {"in_memory": True})
    book.set_properties({"title": _safe(results.run["network"])[:200], "created": results.run["started_at"]})
    formats: Formats = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
    tables = sheets(results)
    _summary(book.add_worksheet("Summary"), formats, results, tables)
    for sheet in tables:
        _table(book.add_worksheet(sheet.title), formats, sheet, results.currency)
    _glossary(book.add_worksheet("Columns"), formats, tables, results.currency)
    book.close()
    return content.getvalue()


def _safe(text: str) -> str:
    return (
        text
        if len(text) < MOST_CHARACTERS and text.isprintable()
        else shortened(printable(text), MOST_CHARACTERS)
    )


def _write_text(
    page: Worksheet, plain: Format, row: int, column: int, text: str, look: Format | None = None
) -> None:
    """Always text: never a formula, a number or a link."""
    text = _safe(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter takes such a string for markup of its own, and would write it into the file unescaped.
        page.write_rich_string(row, column, text[:1], plain, text[1:], look or plain)
    else:
        page.write_string(row, column, text, look)


def _summary(page: Worksheet, formats: Formats, results: Results, tables: list[Sheet]) -> None:
    said, write = answer(results), partial(_write_text, page, formats())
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
        *(("Note", alert) for alert in said.alerts),
        *(
            (title, "\n".join(f"{each.lead} {each.text}".strip() for each in texts))
            for title, texts in said.parts.items()
        ),
        ("Made by", made_by(results)),
    ]
    for row, (lead, text) in enumerate(lines, 3):
        write(row, 0, lead, formats(bold=True))
        write(row, 1, text, formats(text_wrap=True))
        page.set_row(row, _height(text) + 8)
    start = len(lines) + 4
    page.write_row(start, 0, ["Sheet", "What it holds", "Rows"], _header(formats))
    for row, sheet in enumerate(tables, start + 1):
        link = formats(font_color="#0072B2", underline=1)
        page.write_url(row, 0, f"internal:'{sheet.title}'!A1", link, sheet.title)
        text = f"{_description(sheet)}\n{sheet.cut}".strip()
        write(row, 1, text, formats(text_wrap=True))
        page.set_row(row, _height(text))
        page.write_number(row, 2, sheet.rows.num_rows, formats(num_format="#,##0"))


def _height(text: str) -> int:
    """In points, for wrapped text in the summary. Not every spreadsheet program fits rows by itself."""
    return min(15 * sum(len(line) // SUMMARY_WIDTH + 1 for line in text.split("\n")), 400)


def _description(sheet: Sheet) -> str:
    return TABLES[sheet.table_name].description.replace("`", "")


def _header(formats: Formats, **more: Any) -> Format:
    return formats(bold=True, font_color="#FFFFFF", bg_color=NAVY, text_wrap=True, **more)


def _columns(sheet: Sheet) -> list[Column]:
    return [column for column in TABLES[sheet.table_name].columns if column.name in sheet.rows.column_names]


def _heading(column: Column) -> str:
    words = [word.upper() if word in ACRONYMS else word for word in column.name.split("_")]
    return " ".join([words[0][0].upper() + words[0][1:], *words[1:]])


def _unit(column: Column, currency: str) -> str:
    return column.unit.replace("money", currency or "money")


def _table(page: Worksheet, formats: Formats, sheet: Sheet, currency: str) -> None:
    write, columns = partial(_write_text, page, formats()), _columns(sheet)
    write(0, 0, sheet.title, formats(bold=True, font_color=NAVY, font_size=14))
    if sheet.cut or not sheet.rows.num_rows:
        write(1, 0, sheet.cut or "This run has no such rows.", formats(bold=True, font_color=ALERT))
    else:
        write(1, 0, _description(sheet), formats(font_color=SOFT))
    for place, column in enumerate(columns):
        values, heading = sheet.rows[column.name], _heading(column)
        side = {"align": "left" if column.type == "text" else "right", "indent": 1}
        write(FIRST_ROW - 2, place, heading, _header(formats, **side))
        units = formats(font_color=SOFT, bg_color=WASH, font_size=9, text_wrap=True, **side)
        write(FIRST_ROW - 1, place, _unit(column, currency), units)
        look = formats(num_format=_number_format(column, values), **side)
        page.set_column(place, place, _width(column, heading, values), look)
        writer = {"text": write, "boolean": page.write_boolean, "date": page.write_datetime}.get(
            column.type, page.write_number
        )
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
    return {"text": "@", "date": "yyyy-mm-dd"}.get(column.type, "General")


def _width(column: Column, heading: str, values: pa.ChunkedArray) -> float:
    least = max(len(word) for word in heading.split()) + 3
    if column.type == "text":
        return min(max(pc.max(pc.utf8_length(values)).as_py() or 0, least) + 3, 90)
    return max(least, 16 if column.type == "number" else 13)


def _glossary(page: Worksheet, formats: Formats, tables: list[Sheet], currency: str) -> None:
    page.write_row(0, 0, ["Sheet", "Column", "Name in the warehouse", "Unit", "Meaning"], _header(formats))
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
            _write_text(page, formats(), row, place, text.replace("`", ""))
    for place, width in enumerate((18, 30, 44, 30, 120)):
        page.set_column(place, place, width)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(lines), 4)
