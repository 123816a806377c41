"""Tables written in random dialects read back as they were, or are held back. None is misread."""

import csv
import gzip
import io
from datetime import datetime, timedelta

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from support.exports import column, read, workbook, zipped

HEADERS = ["outage_id", "started_at", "duration_minutes", "customers", "cause", "planned", "Crew"]
FORMATS = {
    "%Y-%m-%dT%H:%M:%S": "YMD",
    "%Y/%m/%d %H:%M:%S": "YMD",
    "%d/%m/%Y %H:%M:%S": "DMY",
    "%d.%m.%Y %H:%M:%S": "DMY",
    "%m/%d/%Y %I:%M:%S %p": "MDY",
    "%m-%d-%y %H:%M:%S": "MDY",
    "%d %b %Y %H:%M:%S": "DMY",
    "%B %d, %Y %I:%M:%S %p": "MDY",
    "serial": "YMD",
}

records = st.lists(
    st.tuples(
        st.from_regex(r"[0-9]{1,6}|[A-D]-[0-9]{2}", fullmatch=True),
        st.integers(0, 25 * 365 * 86_400).map(lambda seconds: datetime(2000, 1, 1) + timedelta(0, seconds)),
        st.integers(0, 5_000_000).map(lambda thousandths: thousandths / 1000),
        st.none() | st.integers(0, 2_000_000),
        st.sampled_from(["Dožitie", "Strom; búrka", 'Pole 12", bent', "Wind\nand rain", "a|b\tc", None]),
        st.booleans(),
        st.sampled_from(["North", "South", None]),
    ),
    min_size=1,
    max_size=8,
)
dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
        "dates": st.sampled_from(list(FORMATS)),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1250", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "case": st.sampled_from([str, str.upper, lambda header: f" {header.replace('_', ' ').title()} "]),
        "flags": st.sampled_from([("0", "1"), ("No", "Yes"), ("NIE", "ÁNO")]),
        "empty": st.sampled_from(["", "N/A", "NULL"]),
        "order": st.permutations(range(len(HEADERS))),
        "title": st.booleans(),
        "total": st.booleans(),
        "packing": st.sampled_from([bytes, gzip.compress, lambda data: zipped({"a.csv": data})]),
    }
).filter(lambda dialect: (dialect["separator"], dialect["marks"]) != (",", (",", ".")))


def written(rows, dialect):
    decimal, thousands = dialect["marks"]

    def cell(value):
        if isinstance(value, bool):
            return dialect["flags"][value]
        if isinstance(value, datetime):
            serial = f"{(value - datetime(1899, 12, 30)) / timedelta(1):.8f}".replace(".", decimal)
            return serial if dialect["dates"] == "serial" else value.strftime(dialect["dates"])
        if isinstance(value, int | float):
            return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})
        return dialect["empty"] if value is None else value

    table = [[*map(dialect["case"], HEADERS)], *([*map(cell, row)] for row in rows)]
    table = [[row[place] for place in dialect["order"]] for row in table]
    title = [["Outage report, all regions"], []] * dialect["title"]
    total = [[], ["Total", "", "12", "", "", "", ""]] * dialect["total"]
    text = io.StringIO()
    options = {
        "delimiter": dialect["separator"],
        "lineterminator": dialect["newline"],
        "quoting": dialect["quoting"],
    }
    csv.writer(text, **options).writerows(title + table + total)
    return dialect["packing"](text.getvalue().encode(dialect["encoding"]))


def assert_same(export, rows):
    assert export.rejected.empty
    for place, name in enumerate(HEADERS[:-1]):
        found = export.rows[name].tolist() if name == "started_at" else column(export, name)
        assert found == [row[place] for row in rows]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(records, dialects)
def test_text_in_any_dialect(rows, dialect):
    data = written(rows, dialect)
    # Two or three accented words cannot show a code page, so it is stated, as `gridage add` does.
    encoding = f'encoding = "{dialect["encoding"]}"\n' * dialect["encoding"].startswith("cp")
    export = read(data, source=encoding)
    if export.held_back:
        assert "date_order" in export.held_back or "set decimal" in export.held_back
        keys = f'date_order = "{FORMATS[dialect["dates"]]}"\ndecimal = "{dialect["marks"][0]}"'
        export = read(data, source=encoding + keys)
    assert_same(export, rows)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(records, dialects)
def test_a_table_keeps_its_hashes_as_text_workbook_and_parquet(rows, dialect):
    keys = f'date_order = "{FORMATS[dialect["dates"]]}"\ndecimal = "{dialect["marks"][0]}"'
    keys += f'\nencoding = "{dialect["encoding"]}"'
    hashes = column(read(written(rows, dialect), source=keys), "row_hash")
    for data in (workbook([HEADERS, *rows]), pd.DataFrame(rows, columns=HEADERS).to_parquet()):
        export = read(data)
        assert_same(export, rows)
        assert column(export, "row_hash") == hashes


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.text('0123456789-/.,: "\n;eTZ+', max_size=12), min_size=4, max_size=5), max_size=4)
)
def test_no_content_raises_and_every_row_is_accounted_for(rows):
    lines = "".join(f"\n{';'.join(row)}" for row in rows)
    for kind, header in (("outages", "start;end;Duration (h);x"), ("assets", "id;type;installed;km")):
        export = read(header + lines, kind)
        assert "unexpectedly" not in (export.held_back or "")
        assert export.rows_read <= lines.count("\n")
