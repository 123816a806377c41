"""Damaged files for gridage's own parsers. Each input follows from a target and a number."""

import json
import random
import re
import zipfile
from contextlib import suppress
from io import BytesIO

import pyarrow as pa

from gridage.readers.export import read_export
from gridage.readers.formats.any_format import read_sheets
from gridage.readers.formats.sheet import TEXT
from gridage.readers.parsing.numbers import duration_minutes
from gridage.readers.parsing.times import TimestampColumn
from gridage.schemas.config import Config
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile

HEAD = ["outage_id", "started_at", "restored_at", "duration_minutes", "customers", "cause"]
ROWS = [[f"K{n}", f"2024-03-1{n} 10:00", f"2024-03-1{n} 11:30", 90, 10 + n, "Búrka"] for n in range(4)]
RECORDS = [dict(zip(HEAD, row, strict=True)) for row in ROWS]
ODS = (
    '<o:d xmlns:o="{0}office:1.0" xmlns:t="{0}table:1.0" xmlns:x="{0}text:1.0"><t:table t:name="Log">{{}}'
    "</t:table></o:d>"
).format("urn:oasis:names:tc:opendocument:xmlns:")
OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"


def _table(row, cell):
    return "".join(row.format("".join(map(cell.format, cells))) for cells in (HEAD, *ROWS))


def _elements(record):
    return "".join(f"<{name}>{value}</{name}>" for name, value in record.items())


FILES = {
    "text": [
        *("\r\n".join(mark.join(map(str, row)) for row in (HEAD, *ROWS)) for mark in ",;\t"),
        "sep=|\nOutages\n\nStart|Customers||Cause\n|Town|Country|\n"
        '2024-01-01|1|2|"a\n""b"""\nTotal|1|2|\nPage 1 of 1',
    ],
    "markup": [
        "<!DOCTYPE html><html><!-- x --><table>"
        + _table("<tr>{}</tr>", '<td rowspan="1" colspan="1">{}<sup>1</sup>')
        + "</table>",
        '<?xml version="1.0"?><a total="4">'
        + "".join(f'<o>{_elements(one)}<c a="1" b="2"/></o>' for one in RECORDS)
        + "</a>",
        f'<Workbook xmlns="{OFFICE}" xmlns:ss="{OFFICE}"><Worksheet><Table>'
        + _table(
            '<Row ss:Index="0">{}</Row>',
            '<Cell ss:Index="1" ss:MergeDown="0"><Data ss:Type="Number">{}</Data></Cell>',
        )
        + "</Table></Worksheet></Workbook>",
        ODS.format(
            _table(
                '<t:table-row t:number-rows-repeated="1">{}</t:table-row>',
                '<t:table-cell t:number-rows-spanned="1" '
                't:number-columns-repeated="1"><x:p>{}</x:p></t:table-cell>',
            )
        ),
    ],
    "json": [
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"@odata.count": 4, "links": [{"rel": "self"}], "value": RECORDS}),
        json.dumps({"columns": HEAD, "data": ROWS}),
        json.dumps({"fields": [{"name": "x"}], "features": [{"attributes": one} for one in RECORDS]}),
    ],
}
SHAPES = [
    {"type": "Point", "coordinates": [17, 48]},
    {"type": "MultiLineString", "coordinates": [[[17, 48], [17, 48.1]], [[18, 48], [18, 48.1]]]},
    {
        "type": "GeometryCollection",
        "geometries": [{"type": "Polygon", "coordinates": [[[1, 1], [1, 2], [1, 1]]]}],
    },
    {"x": 17, "y": 48},
    {"curvePaths": [[[17, 48], {"c": [[17, 49], [17.1, 48.5]]}, {"b": [[18, 49], [17, 50], [18, 50]]}]]},
    {"curvePaths": [[[17, 48], {"a": [[17, 49], [17, 48.5], 0, 1, 1.57, 0.5, 0.5]}]]},
]
DATES = [
    "2024-03-10T02:30:00.5+01:00",
    "31.12.2023 24:00",
    "1/2/24 1:05 PM",
    "45000.5",
    "20240101 0930",
    "3 Mar 2024",
]
DATES += [
    "1714550400000",
    "/Date(1714550400000)/",
    "Mon, 01 Jan 2024 10:00 EST",
    "2024",
    "1900-01-01 10:00",
    "10:15",
]
DURATIONS = [
    "1:30",
    "01:30:15,5",
    "2 days 03:00",
    "1h 30min",
    "P1DT2H30M",
    "-0:05",
    "1900-01-02 03:00",
    "1.5",
    "1 234,5",
]
PIECES = [
    *"\"'\\,;|\t\r\n\0<>&{}[]:./-+ eE0\x1a\xa0\ufeff٣²ßİ",
    *(
        "999999999",
        "9" * 400,
        "1e999",
        "NaN",
        "null",
        "[]",
        "{}",
        '""',
        "\\ud800",
        "&#0;",
        "&#99999999999;",
        "0000",
    ),
    *(
        "<!--",
        "<![",
        "<![CDATA[",
        "<?",
        "<table>",
        "</table>",
        "<tr>",
        "<td>",
        "<script>",
        "<a><b>",
        "#\n",
        "24:00",
    ),
]
VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    10**400,
    float("nan"),
    "",
    "x",
    [],
    [[]],
    [1],
    [[1]],
    [None, None],
    {},
    {"c": []},
]


def mutated(text, chance):
    for _ in range(chance.choice([1, 1, 2, 4, 8])):
        start = chance.randint(0, len(text))
        end = start + chance.choice([0, 1, 1, 3, 10, 60])
        own = text[start:end]
        match chance.randrange(6):
            case 0:
                new = ""
            case 1:
                new = own * chance.choice([2, 2, 10, 100, 3000])
            case 2:
                new = chance.choice(PIECES) * chance.choice([2, 10, 100, 3000])
            case 3 if number := re.compile(r"\d+").search(text, start):
                start, end = number.span()
                new = chance.choice(
                    ["0", "13", "32", "60", "9999", "1048576", "999999999", "9" * 20, "9" * 400]
                )
            case _:
                new = chance.choice(PIECES)
        text = text[:start] + new[:200_000] + text[end:]
    return text


def mutated_tree(value, chance):
    if chance.random() < 0.06:
        return chance.choice([*VALUES, [value], *SHAPES])
    if isinstance(value, dict):
        return {key: mutated_tree(inner, chance) for key, inner in value.items()}
    return [mutated_tree(inner, chance) for inner in value] if isinstance(value, list) else value


def damaged_file(target, number):
    """The bytes of a file, and its kind."""
    chance = random.Random(f"{target} {number}")
    if target == "geometry":
        features = [
            {
                "type": "Feature",
                "geometry": mutated_tree(shape, chance),
                "properties": {"id": n, "type": "cable", "len": 1.0},
            }
            for n, shape in enumerate(chance.choices(SHAPES, k=4))
        ]
        return json.dumps(
            {"crs": chance.choice([None, None, "3857"]), "features": features}
        ).encode(), "assets"
    if target in ("dates", "durations"):
        kind, head = chance.choice([("outages", "started_at"), ("assets", "asset_class;installed_on")])
        if target == "durations":
            kind, head = (
                "outages",
                f"started_at;{chance.choice(['duration_minutes', 'Duration', 'Duration h.mm'])}",
            )
        seeds = chance.choices(DATES if target == "dates" else DURATIONS, k=2)
        first = {"started_at": "2024-01-01;", "asset_class": "pole;"}[head.split(";")[0]] * (";" in head)
        cells = [re.sub('[";\r\n\0]', "", mutated(seed, chance)) for seed in seeds * 5] + seeds[:1] * 30
        return "\n".join([head, *(first + cell for cell in cells)]).encode(), kind
    text = chance.choice(FILES[target])
    if target == "json" and "\n" not in text and chance.random() < 0.5:
        return json.dumps(mutated_tree(json.loads(text), chance)).encode(), "outages"
    encoding = chance.choice(["utf-8"] * 8 + ["cp1250", "utf-16"])
    data = mutated(text, chance).encode(encoding, "replace")
    if text.startswith("<o:d"):
        with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
            archive.writestr("content.xml", data)
        data = packed.getvalue()
    return data, "outages"


def _parse(target, data):
    cells = [line.rpartition(";")[2] or "x" for line in data.decode(errors="replace").split("\n")[1:11]]
    if target == "durations":
        for cell in cells:
            duration_minutes(cell)
    elif target == "dates":
        column = pa.array(cells, TEXT)
        TimestampColumn(column, bare_year=data.startswith(b"asset")).read("DMY")
    else:
        read_sheets(data, Source(), lambda row: len(set(row) & set(HEAD)))


def read_damaged(target, number):
    """Raises if the file is neither read nor held back for a reason that gridage knows."""
    data, kind = damaged_file(target, number)
    if number % (100 if target in ("dates", "durations") else 10):
        # The parser alone is many times quicker, and nothing catches its errors.
        with suppress(UnreadableFile):
            _parse(target, data)
        return
    export = read_export(data, f"{kind}/file", kind, Config())
    assert "unexpected" not in (export.held_back or ""), export.held_back
    assert len(export.rows) + len(export.rejected) + export.rows_filtered == export.rows_read


TARGETS = [*FILES, "geometry", "dates", "durations"]
