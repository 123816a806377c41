"""JSON, JSON Lines and GeoJSON: lists of records, each with its own fields."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gridage.readers.formats.files import check_shape, damaged
from gridage.readers.formats.geometry import System, with_geometry
from gridage.readers.formats.grids import cell_text
from gridage.readers.formats.pages import page_of_reply
from gridage.readers.formats.sheet import TEXT, Rejection, Sheet
from gridage.schemas.errors import UnreadableFile

#: Records are looked for, and their fields unfolded, this many levels down.
_DEPTH = 3
#: What a feature of ArcGIS may have beside its attributes.
_ARCGIS_KEYS = {"id", "geometry", "centroid", "type", "aggregateGeometries", "popupInfo", "symbol"}
_UNPAIRED_SURROGATE = re.compile("[\ud800-\udfff]")


def is_json(start: bytes) -> bool:
    """Whether text that begins so is JSON."""
    return bool(re.match(rb'[\s\x1e]*(?:(?:\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\]\s*$|\[\s*\[)', start))


def without_wrapping(text: bytes) -> bytes:
    """Text with blank lines in place of a code fence around it, or of comments before it."""
    if not (found := re.match(rb"(?:\s*+(?:```|//|#)[^\n]*\n)++", text)):
        return text
    return b"\n" * found[0].count(b"\n") + text[found.end() :].rstrip().removesuffix(b"```")


def read_json(member: str, data: bytes) -> Iterator[Sheet]:
    """A sheet for each list of records. JSON Lines keep their line numbers, and others count from 1."""
    text = data.decode().replace("\x1e", "")
    try:
        document = json.loads(text)
        is_several = False
    except (ValueError, RecursionError) as error:
        if getattr(error, "msg", "") != "Extra data":
            raise damaged("JSON", error) from None
        document = [_line(line) for line in text.split("\n")]
        is_several = True
    filled = [one for one in document if one is not None] if isinstance(document, list) else []
    if filled and all(map(_is_reply, filled)):
        for number, reply in enumerate(filled, 1):
            yield from _tables("/".join(filter(None, (member, f"page {number}"))), reply)
    elif is_several:
        if not any(isinstance(one, dict) for one in filled):
            raise damaged("JSON", ValueError("it holds several documents, and not one on each line"))
        yield _features(member, "JSON Lines", document, System.DEGREES)
    else:
        yield from _tables(member, document)


def _line(text: str) -> Any:
    try:
        return json.loads(text) if text.strip() else None
    except (ValueError, RecursionError):
        return text


def _is_reply(value: Any) -> bool:
    """Whether it is a server's whole answer, and not one record."""
    if not isinstance(value, dict):
        return False
    return isinstance(value.get("features"), list) or any(key.startswith("@odata.c") for key in value)


def _tables(member: str, document: Any) -> Iterator[Sheet]:
    lists = dict(_lists(document, "", _DEPTH))
    page = page_of_reply(document, max(map(len, lists.values()))) if lists else None
    if any(lists.values()):
        lists = {name: records for name, records in lists.items() if records}
    elif lists and _is_empty_reply(document):
        fields = document.get("fields") if isinstance(document, dict) else None
        fields = fields if isinstance(fields, list) else []
        names = [str(one.get("name")) for one in fields if isinstance(one, dict)]
        no_rows = [pa.nulls(0, TEXT)] * len(names)
        yield Sheet(member, "JSON", names, 0, no_rows, np.zeros(0, np.int64), page=page)
        return
    elif isinstance(document, dict):
        lists = {"": [document]}
        page = None
    else:
        raise UnreadableFile("It is JSON with no list of records. Export one object for each row.")
    longest = max(lists.values(), key=len)
    for name, records in lists.items():
        title = "/".join(filter(None, (member, name if len(lists) > 1 else "")))
        sheet = _features(title, "JSON", records, _reference_system(document))
        yield replace(sheet, page=page) if records is longest else sheet


def _is_empty_reply(document: Any) -> bool:
    """One record may have an empty list among its fields too."""
    usual = ("features", "value", "data", "rows", "records", "results", "result", "items")
    return not isinstance(document, dict) or any(key in document for key in usual)


def records_sheet(name: str, form: str, records: Sequence[dict[str, Any]]) -> Sheet:
    """A column for each field. The fields of an inner object are named as in "asset.id"."""
    flat = [dict(_fields(record, "", _DEPTH)) for record in records]
    headers = list(dict.fromkeys(field for record in flat for field in record))
    check_shape(len(flat), len(headers), sum(map(len, flat)))
    values = [[record.get(header) for record in flat] for header in headers]
    return Sheet(
        name,
        form,
        _texts([" ".join(header.split()) for header in headers]).to_pylist(),
        0,
        [_texts([None if cell is None else cell_text(cell) for cell in cells]) for cells in values],
        np.arange(1, len(flat) + 1),
        numeric={
            at: np.array([type(cell) in (int, float) for cell in cells]) for at, cells in enumerate(values)
        },
    )


def _texts(cells: Sequence[str | None]) -> pa.Array:
    try:
        return pa.array(cells, TEXT)
    except UnicodeError:  # A server that cuts text to a length can leave half a character.
        return pa.array([cell and _UNPAIRED_SURROGATE.sub("\ufffd", cell) for cell in cells], TEXT)


def _lists(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """The lists of records in a document, by their key. Rows that are lists take the names beside them."""
    if isinstance(value, list) and (not value or any(isinstance(one, dict) for one in value)):
        yield name, value
    elif isinstance(value, list) and isinstance(value[0], list):
        names = [str(one) for one in value[0]]
        names = [f"{own} ({at + 1})" if own in names[:at] else own for at, own in enumerate(names[:5001])]
        fits = [isinstance(row, list) and len(row) == len(names) for row in value]
        records = [
            dict(zip(names, row, strict=True)) if fit else [row] for row, fit in zip(value, fits, strict=True)
        ]
        yield name, records[1:]
    elif isinstance(value, dict) and depth:
        rows = value.get("data", value.get("rows"))
        columns = value.get("columns")
        if isinstance(value.get("features"), list):
            yield from _lists(value["features"], name, 0)
        elif (
            isinstance(rows, list)
            and isinstance(columns, list)
            and not any(isinstance(row, dict) for row in rows)
        ):
            columns = [one.get("name") if isinstance(one, dict) else one for one in columns]
            yield from _lists([columns, *rows], name, 0)
        elif value.get("type") != "Feature":
            for key, inner in value.items():
                if not (key == "links" and page_of_reply({key: inner}, 0)):
                    yield from _lists(inner, f"{name}.{key}" if name else key, depth - 1)


def _fields(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _fields(value, f"{prefix}{key}.", depth - 1)
        elif isinstance(value, dict | list):
            yield prefix + key, json.dumps(value, ensure_ascii=False)
        else:
            yield prefix + key, value


def _features(name: str, form: str, items: list[Any], system: System) -> Sheet:
    """Plain records, or the features of GeoJSON and of ArcGIS, whose fields stand beside a geometry.

    An item that is no object is rejected, and null is a blank line.
    """
    records = [item for item in items if isinstance(item, dict)]
    lines = np.flatnonzero([isinstance(item, dict) for item in items]) + 1
    reason = "It is not one JSON record with the fields of the others. It may be cut short."
    broken = [
        Rejection(line, reason, "")
        for line, item in enumerate(items, 1)
        if not (item is None or isinstance(item, dict))
    ]
    is_geojson = any(
        "properties" in one and (one.get("type") == "Feature" or "geometry" in one) for one in records
    )
    is_arcgis = records and all(one.keys() - _ARCGIS_KEYS == {"attributes"} for one in records)
    if not (is_geojson or is_arcgis):
        return replace(records_sheet(name, form, records), lines=lines, broken=broken)
    inner = "properties" if is_geojson else "attributes"
    fields: list[dict[str, Any]] = [
        record[inner] if isinstance(record.get(inner), dict) else {} for record in records
    ]
    if any("id" in record for record in records):
        fields = [{"id": record.get("id")} | own for record, own in zip(records, fields, strict=True)]
    sheet = replace(
        records_sheet(name, "GeoJSON" if is_geojson else form, fields), lines=lines, broken=broken
    )
    return with_geometry(sheet, [record.get("geometry") for record in records], system)


def _reference_system(document: Any) -> System:
    """GeoJSON is in longitude and latitude, unless it names another reference system."""
    stated = isinstance(document, dict) and (document.get("crs") or document.get("spatialReference"))
    if not stated or re.search(r"\b(?:CRS84|4326|4258|4269|4283)\b", json.dumps(stated)):
        return System.DEGREES
    is_mercator = re.search(r"\b(?:3857|102100|102113|900913)\b", json.dumps(stated))
    return System.WEB_MERCATOR if is_mercator else System.UNKNOWN
