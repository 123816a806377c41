import gzip
import io
from datetime import UTC, date, datetime, time, timedelta
from pathlib import PurePath

import pyarrow as pa
import pyarrow.parquet
import pytest

from gridage.readers.formats import files
from gridage.schemas.errors import UnreadableFile
from support.exports import codes, column, read, workbook, zipped

TABLE = "started_at,customers\n2024-01-13 10:00,5\n"
HEAD = ["started_at", "customers"]


def parquet(columns):
    saved = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "name",
    [
        "~$a.xlsx",
        ".~lock.a.csv#",
        "._a.csv",
        "a.csv.crdownload",
        "a.csv.part",
        "Thumbs.db",
        ".git/a.csv",
        "a.csv~",
    ],
)
def test_clutter_is_no_export(name):
    assert not files.is_export(PurePath("outages", name))


@pytest.mark.parametrize(
    "name", ["outages/A.CSV", "outages/2024/a.csv.gz", "outages/export", "/srv/.x/a.csv"]
)
def test_exports_need_no_particular_name(name):
    assert files.is_export(PurePath(name))


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TABLE.encode()),
        zipped(
            {"a.csv": TABLE, "__MACOSX/._a.csv": b"\1\2\3" * 9, "guide.pdf": "%PDF", "notes.txt": "Hello"}
        ),
        gzip.compress(workbook([HEAD, [datetime(2024, 1, 13, 10), 5]])),
        zipped({"a.parquet": parquet({"started_at": [datetime(2024, 1, 13, 10)], "customers": [5]})}),
    ],
    ids=["gzip", "zip", "gzipped workbook", "zipped Parquet"],
)
def test_the_format_is_told_from_the_bytes(data):
    export = read(data)
    assert (column(export, "started_at"), column(export, "customers")) == (["2024-01-13 10:00:00"], [5])
    assert not export.findings


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (zipped({}), "empty"),
        (gzip.compress(TABLE.encode())[:-6], "cut short"),
        (zipped({"a.csv": TABLE})[:-30], "cut short"),
        (workbook([HEAD])[:2000], "cut short"),
        (parquet({"a": [1]})[:-9], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><p>Please sign in", "web page"),
        (bytes(range(256)) * 9, "damaged"),
        (zipped({"a.csv": TABLE, "b.csv.gz": gzip.compress(TABLE.encode())[:-6]}), "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_held_back_with_every_column_and_no_row(data, cause):
    export = read(data)
    assert cause in export.held_back
    assert export.rows.empty
    assert export.rows.dtypes.equals(read(TABLE).rows.dtypes)


def test_a_header_alone_is_a_file_with_no_rows():
    export = read("started_at,customers")
    assert (export.held_back, export.rows_read, codes(export)) == (None, 0, ["no_rows"])


def test_limits(monkeypatch):
    with pytest.raises(UnreadableFile, match="limit of 1,000 MB"):
        files.check_size(10**9 + 1)
    assert "Line 3 is longer than the limit" in read(TABLE + "x" * 1_000_001).held_back
    assert "5,000 columns" in read("started_at" + ",x" * 5_000).held_back
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10_000)
    monkeypatch.setattr(files, "_PIECE", 100)
    large = TABLE.encode() * 1000
    for data in (gzip.compress(large), zipped({"a.csv": large}), parquet({"a": ["x" * 100] * 1000})):
        assert "Unpacked, it is over the size limit" in read(data).held_back
    assert read(gzip.compress(TABLE.encode() * 100)).rows_read == 100


def test_a_workbook_keeps_its_types():
    rows = [
        ["outage_id", "Date", "Time", "Duration", "customer_minutes", "planned"],
        [123, date(2024, 3, 4), time(9, 30), timedelta(hours=27, minutes=3), 1.234, True],
        ["007", date(2024, 3, 5), time(0, 0), time(0, 45), "2,5", False],
    ]
    for from_1904 in (False, True):
        export = read(workbook(rows, from_1904))
        assert column(export, "outage_id") == ["123", "007"]
        assert column(export, "started_at") == ["2024-03-04 09:30:00", "2024-03-05"]
        assert column(export, "duration_minutes") == [1623, 45]
        assert column(export, "customer_minutes") == [1.234, 2.5]
        assert column(export, "planned") == [True, False]


def test_bare_serial_numbers_follow_the_workbooks_calendar():
    rows = [["started_at"], [43_000.5]]
    assert column(read(workbook(rows)), "started_at") == ["2017-09-22 12:00:00"]
    assert column(read(workbook(rows, from_1904=True)), "started_at") == ["2021-09-23 12:00:00"]


def test_errors_and_uncalculated_formulas_are_not_empty_cells():
    day = date(2024, 1, 1)
    export = read(workbook([HEAD, [day, "#REF!"], [], [day, "=2+3"], [day, "#N/A"]]))
    assert (column(export, "customers"), codes(export)) == ([None] * 3, ["cells_blanked"])
    assert [example.line for example in export.findings[0].examples] == [2, 4]


def test_every_sheet_with_the_table_is_read():
    sheets = {
        "Cover": [["Outage report"]],
        "Register": [["asset_id", "asset_class", "feeder", "region"], ["A", "cable", "F", "R"]],
        "March": [[*HEAD, "Reason"], ["03/04/2024", 1]],
        "April": [["Title"], ["Customers", "Start", "Cause"], [2, "04/13/2024", "Wind"], [3, "x"]],
    }
    export = read(workbook(sheets))
    assert column(export, "started_at") == ["2024-03-04", "2024-04-13"]
    assert codes(export) == []
    assert export.rejected["reason"][0].startswith('In "April": started_at ("Start") is "x"')
    assert column(read(workbook(sheets), source='sheet = "apr*"'), "customers") == [2]
    assert 'no sheet "May"' in read(workbook(sheets), source='sheet = "May"').held_back


def test_a_sheet_that_might_be_the_table_is_not_dropped_in_silence():
    day = date(2024, 1, 1)
    sheets = {"Daily": [["Date", "SAIDI"], [day, 1]], "Log": [[*HEAD, "cause"], [day, 7, "Wind"]]}
    export = read(workbook(sheets))
    assert (column(export, "customers"), codes(export)) == ([7], ["sheet_not_read"])


def test_the_members_of_a_zip_file_may_differ_in_dialect():
    export = read(zipped({"b.csv": "Start;Customers\n14.01.2024;6\n".encode("utf-16"), "a.csv": TABLE}))
    assert column(export, "customers") == [5, 6]


def test_parquet_keeps_its_types():
    columns = {
        "started_at": pa.array(
            [datetime(2024, 7, 1, 10, tzinfo=UTC)], pa.timestamp("ns", "America/New_York")
        ),
        "outage_id": [12_345_678_901_234.0],
        "Duration": [timedelta(minutes=90)],
        "customer_minutes": [1.234],
        "cause": pa.array(["Wind"]).dictionary_encode(),
        "tags": [["a", "b"]],
    }
    export = read(parquet(columns), config='network.timezone = "Europe/Prague"')
    names = ["started_at", "outage_id", "duration_minutes", "customer_minutes", "cause", "line"]
    found = [column(export, name)[0] for name in names]
    assert found == ["2024-07-01 12:00:00", "12345678901234", 90, 1.234, "Wind", 2]
