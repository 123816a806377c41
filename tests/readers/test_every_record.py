"""Whatever the format, a row, element, member, sheet or page is read, or named as left out."""

import json

import pytest

from support.exports import codes, column, read, workbook, zipped

RECORDS = [{"outage_id": f"K{n}", "started_at": f"2024-03-1{n} 10:00", "customers": 10 + n} for n in range(6)]
IDS = [record["outage_id"] for record in RECORDS]


def csv(records):
    return "\n".join(",".join(map(str, row)) for row in (records[0], *map(dict.values, records))) + "\n"


def xml(record, tag="outage", more=""):
    return f"<{tag}>{''.join(f'<{name}>{value}</{name}>' for name, value in record.items())}{more}</{tag}>"


def arcgis(records, **more):
    return json.dumps({"features": [{"attributes": record} for record in records]} | more)


def is_cut(export):
    return "cut short" in (export.held_back or "") or any(
        finding.code == "file_incomplete" and finding.extent for finding in export.findings
    )


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ({"exceededTransferLimit": True}, {}),
        ({"properties": {"exceededTransferLimit": True}}, {"properties": {"exceededTransferLimit": False}}),
        ({"@odata.nextLink": "Outages?$skip=3"}, {}),
        ({"numberMatched": 6, "numberReturned": 3}, {"numberMatched": 6, "numberReturned": 3}),
        ({"count": 6, "next": "?page=2"}, {"count": 6, "next": None}),
        ({"count": 3, "meta": {"has_more": True}}, {"count": 3, "meta": {"has_more": False}}),
        ({"links": [{"rel": "next", "href": "2"}]}, {"links": [{"rel": "prev", "href": "1"}]}),
        ({"page": 1, "total_pages": 2}, {"page": 2, "total_pages": 2}),
        ({"total": 6, "_links": {"next": "3"}}, {"total": 6, "_links": {"next": "6"}}),
    ],
)
def test_one_page_is_held_back_and_all_of_them_are_read(first, last):
    pages = [arcgis(RECORDS[:3], **first), arcgis(RECORDS[3:], **last)]
    assert is_cut(read(pages[0])) and is_cut(read(zipped({"1.json": pages[0], "2.json": pages[0]})))
    for whole in (zipped({"1.json": pages[0], "2.json": pages[1]}), "\n".join(pages), f"[{','.join(pages)}]"):
        export = read(whole)
        assert (column(export, "outage_id"), codes(export)) == (IDS, [])


def test_a_set_of_pages_with_one_missing_is_held_back():
    pages = {f"page{n}.json": arcgis([RECORDS[n]], exceededTransferLimit=n < 5) for n in range(6)}
    assert column(read(zipped(pages)), "outage_id") == IDS
    del pages["page2.json"]
    assert is_cut(read(zipped(pages)))


@pytest.mark.parametrize(
    "content",
    [
        arcgis(RECORDS, page=3, total_pages=3),
        arcgis(RECORDS, next=None, previous="?page=2"),
        arcgis(RECORDS, offset=200, limit=100),
        arcgis(RECORDS, offset=0, limit=6),
        csv(RECORDS) + "Showing 6 of 1,212 records\n",
        csv(RECORDS) + "(212 rows)\n",
        csv(RECORDS) + "Exported data exceeded the allowed volume. Some data may have been omitted.\n",
        *(
            zipped({first: arcgis(RECORDS[:3], exceededTransferLimit=True), last: arcgis(RECORDS[3:])})
            for first, last in (("page2.json", "page3.json"), ("2024-01.json", "2024-02.json"))
        ),
    ],
    ids=range(9),
)
def test_a_last_page_a_full_page_and_a_month_that_was_cut_are_not_the_whole(content):
    assert is_cut(read(content))


def test_a_report_or_a_feed_that_says_that_more_follows():
    assert is_cut(read(csv(RECORDS) + "Page 1 of 2\n"))
    assert not is_cut(read(csv(RECORDS) + "(6 rows)\n"))
    assert not is_cut(read(csv(RECORDS[:3]) + "Page 1 of 2\n" + csv(RECORDS[3:]) + "Page 2 of 2\n"))
    members = "".join(f"<member>{xml(record)}</member>" for record in RECORDS)
    assert is_cut(read(f'<features numberMatched="7">{members}</features>'))
    whole = read(f'<features numberMatched="6">{members}</features>')
    assert (column(whole, "outage_id"), codes(whole)) == (IDS, [])


@pytest.mark.parametrize(
    "reply", ["[]", '{"value": []}', arcgis([]), arcgis([], fields=[{"name": name} for name in RECORDS[0]])]
)
def test_a_reply_with_no_records_is_a_table_with_no_rows(reply):
    export = read(reply)
    assert (export.held_back, export.rows_read) == (None, 0) and "no_rows" in codes(export)


def test_an_item_that_is_no_record_is_rejected_alone():
    for items in ([*RECORDS, "oops"], [list(RECORDS[0]), *(list(one.values()) for one in RECORDS), ["K9"]]):
        export = read(json.dumps(items))
        assert (column(export, "outage_id"), export.rejected["line"].tolist()) == (IDS, [7])


@pytest.mark.parametrize(
    "body",
    [
        "".join(xml(one, more='<crew id="7" depot="N"/>' * (n % 3)) for n, one in enumerate(RECORDS)),
        "".join(xml(one, more="<crew><id>7</id><depot>N</depot></crew>") for one in RECORDS),
        "".join(xml(one, "fault" if n < 5 else "trip") for n, one in enumerate(RECORDS)),
        f'<feeder a="1">{xml(RECORDS[0])}</feeder><feeder a="2">{"".join(map(xml, RECORDS[1:]))}</feeder>',
    ],
    ids=["some with children", "all with a child", "two tags", "in groups"],
)
def test_every_element_that_is_a_record_is_read(body):
    export = read(f"<log>{body}</log>")
    assert (column(export, "outage_id"), sum(column(export, "customers"))) == (IDS, 75)


def test_only_what_a_page_shows_as_the_value_is_read():
    cells = ["12<sup>1</sup>", '<span style="display:none">0013</span>13', "<b>1</b>4<script>1</script>"]
    rows = "".join(f"<tr><td>2024-01-01<td>{cell}" for cell in cells)
    assert column(read(f"<table><tr><td>Start<td>Customers<sup>a</sup>{rows}</table>"), "customers") == [
        12,
        13,
        14,
    ]


def test_each_member_of_a_zip_file_is_read_or_named():
    members = {
        "a.csv": csv(RECORDS[:3]),
        "b.json": json.dumps(RECORDS[3:]),
        "c.json": json.dumps(RECORDS[:3]),
    }
    export = read(zipped(members | {"about.xml": "<a><b>x</b><c>y</c></a>", "map.pdf": "%PDF"}))
    assert column(export, "outage_id") == IDS
    assert all(name in " ".join(export.notes) for name in ("about.xml", "map.pdf", "c.json"))
    assert "cut short" in read(zipped(members | {"b.json": members["b.json"][:-9]})).held_back


def test_a_new_sheet_is_not_lost_to_an_old_list_of_sheets():
    book = workbook({f"Month {n}": [list(one), list(one.values())] for n, one in enumerate(RECORDS[:3], 1)})
    [finding] = read(book, source='sheet = ["Month 1", "Month 2"]').findings
    assert "Month 3" in finding.message
