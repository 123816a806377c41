"""Workbooks as people keep them, web pages, XML and JSON."""

import io
import json
from datetime import date, datetime, time

import pytest
import xlsxwriter

from support.exports import codes, column, read, workbook, zipped

START = datetime(2024, 5, 1, 8)


def written(fill):
    """A workbook, whose sheets `fill` adds."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        fill(book)
    return saved.getvalue()


def test_a_merged_cell_describes_each_of_its_rows_but_an_amount_counts_once():
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Ref", "Start", "Customers", "Planned", "CML"])
        for row, customers in enumerate((30, 4), 1):
            sheet.write_row(row, 1, [START, customers])
        for place, value in ((0, "W1"), (3, "Yes"), (4, 900)):
            sheet.merge_range(1, place, 2, place, value)

    export = read(written(fill))
    assert (column(export, "outage_id"), column(export, "planned")) == (["W1"] * 2, [True] * 2)
    assert column(export, "customer_minutes") == [900, 0]


@pytest.mark.parametrize(
    "head",
    [
        [["Start", "Minutes", "Customers", None, None], [None, None, "Town", "Country", "All"]],
        [["Outage", None, "Customers", None, None], ["Start", "Minutes", "Town", "Country", "All"]],
    ],
)
def test_a_header_of_two_rows_over_parts_and_their_total(head):
    export = read(workbook([*head, [START, 60, 1, 4, 5], [START, 30, 20, 2, 22]]))
    assert (column(export, "customers"), export.rows_read) == ([5, 22], 2)


def test_a_hidden_sheet_is_named_and_not_read():
    def fill(book):
        for name, customers in (("Now", 5), ("Old copy", 6)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Start", "Customers"])
            sheet.write_row(1, 0, [START, customers])
        sheet.hide()

    export = read(written(fill))
    assert (column(export, "customers"), codes(export)) == ([5], ["sheet_not_read"])
    assert column(read(written(fill), source='sheet = "Old copy"'), "customers") == [6]


@pytest.mark.parametrize(("stored", "minutes"), [((0, 0), [600, 60]), ((0, 60), [0, 60])])
def test_the_zeros_of_formulas_that_were_never_calculated(stored, minutes):
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Start", "Minutes", "Customers", "CML"])
        for row, (cells, value) in enumerate(zip(((60, 10), (30, 2)), stored, strict=True), 1):
            sheet.write_row(row, 0, [START, *cells])
            sheet.write_formula(row, 3, f"=B{row + 1}*C{row + 1}", None, value)

    assert column(read(written(fill)), "customer_minutes") == minutes


@pytest.mark.parametrize("style", ["hh:mm", "[h]:mm", "0.000"])
@pytest.mark.parametrize(
    "head", [["Date", "Start time", "End time"], ["Start date", "Start time", "End time", "End date"]]
)
def test_a_time_cell_of_24_00_is_the_end_of_the_day(style, head):
    def fill(book):
        sheet, clock = book.add_worksheet(), book.add_format({"num_format": style})
        sheet.write_row(0, 0, head)
        for row, times in enumerate([(0.875, 1), (0.25, 0.5), (0.5, 0.625)], 1):
            sheet.write_row(row, 0, [date(2024, 5, row)] * len(head))
            sheet.write_row(row, 1, times, clock)

    assert column(read(written(fill)), "duration_minutes") == [180, 360, 180]


def test_text_dates_among_date_cells_take_the_order_that_fits():
    days = [date(2021, 11, 2), "11/3/21", date(2021, 11, 5)]
    assert column(read(workbook([["Start"], *zip(days)])), "started_at")[1] == "2021-11-03"
    rows = ["2/3/2021 10:00,2/4/2021 10:00,24", "2/5/2021 10:00,2/7/2021 12:00,50"]
    assert (
        column(read("\n".join(["start,end,Duration (h)", *rows])), "started_at")[0] == "2021-02-03 10:00:00"
    )
    assert column(read(workbook([["Date", "Time"], [date(2024, 1, 1), time(0)]])), "started_at") == [
        "2024-01-01"
    ]


SPREADSHEET = """<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Log"><Table>
<Row><Cell><Data ss:Type="String">Start</Data></Cell>
<Cell ss:Index="3"><Data ss:Type="String">CML</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2024-05-01T08:00:00.000</Data></Cell>
<Cell ss:Index="3"><Data ss:Type="Number">1.234</Data></Cell></Row></Table></Worksheet></Workbook>"""
RECORD = {"start": "2024-05-01 08:00", "CML": 1.234}


@pytest.mark.parametrize(
    "content",
    [
        SPREADSHEET,
        "<html><h1>Log</h1><table><tr><th>Start<th>CML<tr><td>2024-05-01&nbsp;08:00<td><b>1.2340</b></table></html>",
        "<rows><row><start>2024-05-01 08:00</start><CML>1.2340</CML></row></rows>",
        json.dumps([RECORD]),
        json.dumps({"count": 1, "result": {"records": [RECORD]}}),
        json.dumps([{"outage": {"start": RECORD["start"]}, "CML": 1.234, "tags": ["a"]}]),
        json.dumps({"columns": list(RECORD), "data": [list(RECORD.values())]}),
        json.dumps(
            {"fields": [{"name": "x"}], "features": [{"attributes": RECORD | {"start": 1714550400000}}]}
        ),
        json.dumps(RECORD) + "\n",
        f"```json\n{json.dumps([RECORD])}\n```",
        zipped({"a.json": json.dumps([RECORD])}),
    ],
    ids=range(11),
)
def test_one_table_in_markup_and_json(content):
    export = read(content)
    assert (column(export, "started_at"), column(export, "customer_minutes")) == (
        ["2024-05-01 08:00:00"],
        [1.234],
    )


def test_a_cell_of_a_page_may_span_rows():
    page = "<table><tr><td>Cause<td>Start<tr><td rowspan=2>Wind<td>2024-01-01<tr><td>2024-01-02</table>"
    assert column(read(page), "cause") == ["Wind", "Wind"]


def test_json_lines_keep_their_numbers():
    export = read(f'{json.dumps(RECORD)}\n\n{{"start": "2024\n{json.dumps(RECORD)}\n')
    assert (column(export, "line"), export.rejected["line"].tolist()) == ([1, 4], [3])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps([RECORD] * 2)[:-9], "cut short"),
        (SPREADSHEET[:-30], "cut short"),
        ("<html><table><tr><td>Start<tr><td>2024-01-01", "cut short"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (b"SQLite format 3\0" + bytes(100), "query"),
        (zipped({"a.shp": b"\0\0\x27\x0a"}), ".dbf"),
    ],
    ids=range(6),
)
def test_what_cannot_be_trusted_is_held_back(content, cause):
    assert cause in read(content).held_back
