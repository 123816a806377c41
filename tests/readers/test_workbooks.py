"""XLSX, XLS and ODS agree with each other, and their memory follows the cells that are filled."""

import io
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import xlsxwriter
import xlwt

from gridage.readers.validation.validate import validate
from gridage.schemas.config import Config
from support.exports import column, read, zipped
from support.fuzzing import ODS

HEAD = ["Ref", "Start", "Minutes", "Customers", "Planned", "CML"]
START = datetime(2024, 5, 1, 8)


def xlsx(stray=None):
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet()
        sheet.write_row(1, 0, HEAD)
        for row, customers in ((2, 30), (3, 4), (5, 9)):
            sheet.write_row(row, 1, [START, 60, customers])
        for place, value in ((0, "W1"), (4, "Yes"), (5, 2040)):
            sheet.merge_range(2, place, 3, place, value)
        sheet.write_formula(5, 3, "=1/0", None, "#DIV/0!")
        if stray:
            sheet.write(*stray, "stray")
    return saved.getvalue()


def xls(stray=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log", cell_overwrite_ok=True)
    for place, name in enumerate(HEAD):
        sheet.write(1, place, name)
    for row, customers in ((2, 30), (3, 4), (5, 9)):
        sheet.write(row, 1, START, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
        sheet.write(row, 2, 60)
        sheet.write(row, 3, customers)
    for place, value in ((0, "W1"), (4, "Yes"), (5, 2040)):
        sheet.write_merge(2, 3, place, place, value)
    sheet.row(5).set_cell_error(3, "#DIV/0!")
    if stray:
        sheet.write(min(stray[0], 65_535), min(stray[1], 255), "stray")
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(stray=None):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else "float"
        return (
            f'<t:table-cell o:value-type="{kind}" o:value="{value}" {more}><x:p>{value}</x:p></t:table-cell>'
        )

    start = f'<t:table-cell o:value-type="date" o:date-value="{START.isoformat()}"/>{cell(60)}'
    span, covered = 't:number-rows-spanned="2"', "<t:covered-table-cell/>"
    error = '<t:table-cell o:value-type="string" o:string-value="" xmlns:c="c" c:value-type="error">'
    error += "<x:p>#DIV/0!</x:p></t:table-cell>"
    rows = [
        "",
        "".join(map(cell, HEAD)),
        cell("W1", span) + start + cell(30) + cell("Yes", span) + cell(2040, span),
        covered + start + cell(4) + covered * 2,
        "",
        f"<t:table-cell/>{start}{error}",
    ]
    content = "".join(f"<t:table-row>{row}</t:table-row>" for row in rows)
    if stray:
        gap = f'<t:table-cell t:number-columns-repeated="{stray[1]}"/>'
        content += f'<t:table-row t:number-rows-repeated="{stray[0] - 6}"/>'
        content += f"<t:table-row>{gap}{cell('stray')}</t:table-row>"
    return zipped({"content.xml": ODS.format(content)})


@pytest.mark.parametrize("stray", [None, (1_048_575, 16_383)])
@pytest.mark.parametrize("saved", [xlsx, xls, ods])
def test_merged_cells_error_cells_and_lines_are_the_same_in_each_format(saved, stray):
    export = validate(
        read(saved(stray)), Config(quality={"max_rejected_share": 0.5}), datetime.now(UTC), quick=True
    )
    assert (column(export, "line"), column(export, "outage_id")) == ([3, 4, 6], ["W1", "W1", None])
    assert column(export, "started_at") == ["2024-05-01 08:00:00"] * 3
    assert (column(export, "planned")[:2], column(export, "customers")) == ([True, True], [30, 4, None])
    assert column(export, "customer_minutes")[0] == 2040
    assert any('"#DIV/0!" is not a number' in finding.message for finding in export.findings)
    assert len(export.rejected) == bool(stray)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak of memory as Linux gives it")
def test_memory_follows_the_cells_that_are_filled(tmp_path):
    for saved in (xlsx, xls, ods):
        (tmp_path / saved.__name__).write_bytes(saved((1_048_575, 90)))
    script = """if True:
        import pathlib, re
        from gridage.readers.formats.any_format import Source, read_sheets
        for path in pathlib.Path().iterdir():
            assert len(read_sheets(path.read_bytes(), Source(), lambda row: 2 * ("Ref" in row))[0]) == 4
        print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])"""
    assert int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)) < 300_000
