"""The workbook, read back with openpyxl."""

import errno
import re
import zipfile
from collections import Counter
from datetime import datetime
from io import BytesIO
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from gridage.report.page import render_page
from gridage.report.workbook import sheets
from gridage.report.workbook.writer import render_workbook
from gridage.report.writing import write_reports


@pytest.fixture(scope="module")
def book(simulated):
    return openpyxl.load_workbook(simulated.output / "report.xlsx")


def records(sheet):
    headers, _units, *rows = sheet.iter_rows(min_row=3, values_only=True)
    return [dict(zip(headers, row, strict=True)) for row in rows]


def test_numbers_and_dates_are_real_and_keep_their_digits(book, simulated):
    rows = records(book["Indices"])
    expected = simulated.tables["reliability_indices"]["saidi"].to_pylist()
    assert [row["SAIDI"] for row in rows] == pytest.approx(expected, rel=1e-14)
    assert rows[-1]["Period end"] == datetime(2025, 12, 31)
    assert rows[-1]["Energy not supplied kwh"] is None


@pytest.mark.parametrize("title", sheets.SHEETS)
def test_each_table_is_there_under_frozen_headers(book, simulated, title):
    total = simulated.tables[sheets.SHEETS[title]].num_rows
    assert (title in book) == (total > 0)
    if not total:
        return
    assert book[title].freeze_panes == "A5"
    cut = book[title]["A2"].value.startswith("Cut to")
    assert cut == (title == "Riskiest assets")
    assert len(records(book[title])) == (sheets.MOST_RANKED if cut else total)


def test_a_run_with_outages_alone_has_no_empty_sheet(gappy_result):
    book = openpyxl.load_workbook(gappy_result.output / "report.xlsx")
    assert "Indices" in book and "Plan" not in book
    assert all(records(book[title]) for title in sheets.SHEETS if title in book)
    links = [cell.hyperlink.location for cell in book["Summary"]["A"] if cell.hyperlink]
    assert {link.split("'")[1] for link in links} <= set(book.sheetnames)


def test_units_stand_under_the_headers(book):
    units = dict(zip(*book["Forecast"].iter_rows(min_row=3, max_row=4, values_only=True), strict=True))
    assert (units["SAIDI"], units["Renewal cost"]) == ("minutes per customer", "GBP")


def test_the_summary_gives_the_answer(book):
    assert book.sheetnames[0] == "Summary"
    assert book["Summary"]["A1"].value == "Simulated utility"
    assert "SAIDI with major events is expected to rise" in book["Summary"]["A2"].value


def test_a_cut_plan_says_so_and_keeps_the_start_of_each_scenario(simulated, altered, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 40)
    sheet = openpyxl.load_workbook(BytesIO(render_workbook(altered(simulated))))["Plan"]
    total = simulated.tables["renewal_plan"].num_rows
    assert f"40 of {total:,} rows" in sheet["A2"].value
    assert "parquet/renewal_plan.parquet" in sheet["A2"].value
    rows = records(sheet)
    assert list(Counter(row["Scenario"] for row in rows).values()) == [10] * 4
    assert {row["Year"] for row in rows} == {2026}


def test_users_text_stays_text(awkward, hostile):
    book = openpyxl.load_workbook(awkward.output / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(hostile.values()) <= {cell.value for cell in cells}
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    assert all(re.fullmatch(r'=(SUM|IF|[A-Z]|[\d$:()*/+^.,>"-])+', formula) for formula in formulas)
    assert all(cell.hyperlink.target is None for cell in cells if cell.hyperlink)
    raw = next(row["Raw"] for row in records(book["Rejected rows"]) if "xxx" in row["Raw"])
    assert r"\x1b[2J\u202e" in raw
    assert len(raw) <= 32_767
    with zipfile.ZipFile(awkward.output / "report.xlsx") as archive:
        assert not any(re.search(b'TargetMode="External"', archive.read(part)) for part in archive.namelist())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full to stand for a full disk")
@pytest.mark.parametrize("name", ["report.html", "report.xlsx"])
def test_a_full_disk_is_an_os_error(tiny, tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(OSError) as raised:
        write_reports(tiny.tables, tiny.config, tmp_path)
    assert raised.value.errno == errno.ENOSPC


def test_the_main_charts_are_the_spreadsheet_s_own(book, simulated):
    titles = [row[0] for row in book["Chart data"].iter_rows(values_only=True) if isinstance(row[0], str)]
    for words in ("measured and forecast", "by cause", "yearly budget", "falling due", "Cable: age profile"):
        assert any(words in title for title in titles)
    with zipfile.ZipFile(simulated.output / "report.xlsx") as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 8
    _, headers, *rows = book["Chart data"].iter_rows(max_row=20, values_only=True)
    last = simulated.tables["forecast"].to_pylist()[9]
    (drawn,) = (row[headers.index("No renewal")] for row in rows if row[0] == last["year"])
    assert drawn == pytest.approx(last["saidi"])


def test_rejected_rows_are_shown_from_every_file(tiny, altered, monkeypatch, parse):
    files = ["outages/long.csv"] * 500 + ["outages/short.csv"]
    rows = pd.DataFrame({"source_file": files, "line": range(2, 503), "reason": "It is wrong."})
    schema = tiny.tables["rejected_rows"].schema
    rejected = pa.Table.from_pylist(rows.to_dict("records"), schema)
    monkeypatch.setattr(sheets, "MOST_ROWS", 40)
    results = altered(tiny, rejected_rows=rejected)
    assert "outages/short.csv line 502" in parse(render_page(results)).text("quality")
    sheet = openpyxl.load_workbook(BytesIO(render_workbook(results)))["Rejected rows"]
    assert Counter(row["Source file"] for row in records(sheet)) == {files[0]: 39, files[-1]: 1}


def test_a_cut_sheet_of_feeders_has_the_worst_of_the_last_year(simulated, altered, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 40)
    monkeypatch.setattr(sheets, "MOST_RANKED", 3)
    [sheet] = (each for each in sheets.sheets(altered(simulated)) if each.title == "Feeders")
    last = simulated.tables["indices_by_feeder"].to_pandas().query("year == 2025")
    assert sheet.rows["feeder_id"].to_pylist() == last.nlargest(3, "customer_minutes")["feeder_id"].tolist()
    assert "the worst feeders of 2025" in sheet.cut
