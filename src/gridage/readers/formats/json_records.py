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
from gridage.readers.formats.geometry import with_geometry
from gridage.readers.formats.grids import cell_text
from gridage.readers.formats.sheet import TEXT, Rejection, Sheet
from gridage.schemas.errors import UnreadableFile

#: Records are looked for, and their fields unfolded, this many levels down.
_DEPTH = 3


def is_json(start: bytes) -> bool:
    """Whether text that begins so is JSON."""
    return bool(re.match(rb'[\s\x1e]*(?:(?:\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\]\s*$|\[\s*\[)', start))


def without_wrapping(text: bytes) -> bytes:
    """Text with blank lines in place of a code fence around it, or of comments before it."""
    if not (found := re.match(rb"(?:\s*(?:```|//|#)[^\n]*\n)+", text)):
        return text
    return b"\n" * found[0].count(b"\n") + text[found.end() :].rstrip().removesuffix(b"```")


def read_json(member: str, data: bytes) -> Iterator[Sheet]:
    """A sheet for each list of records. JSON Lines keep their line numbers, and others count from 1."""
    text = data.decode().replace("\x1e", "")
    try:
        document = json.loads(text)
    except RecursionError as error:
        raise damaged("JSON", error) from None
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise damaged("JSON", error) from None
        yield _lines(member, text)
        return
    lists = dict(_lists(document, "", _DEPTH)) or ({"": [document]} if isinstance(document, dict) else {})
    if not lists:
        raise UnreadableFile("It is JSON with no list of records. Export one object for each row.")
    if isinstance(document, dict) and document.get("exceededTransferLimit"):
        raise UnreadableFile(
            "The server cut this export short (exceededTransferLimit). Export all its pages."
        )
    for name, records in lists.items():
        title = "/".join(filter(None, (member, name if len(lists) > 1 else "")))
        yield _features(title, "JSON", records, in_degrees=_is_in_degrees(document))


def records_sheet(name: str, form: str, records: Sequence[dict[str, Any]]) -> Sheet:
    """A column for each field. The fields of an inner object are named as in "asset.id"."""
    flat = [dict(_fields(record, "", _DEPTH)) for record in records]
    headers = list(dict.fromkeys(field for record in flat for field in record))
    check_shape(len(flat), len(headers))
    values = [[record.get(header) for record in flat] for header in headers]
    return Sheet(
        name,
        form,
        [" ".join(header.split()) for header in headers],
        0,
        [pa.array([None if cell is None else cell_text(cell) for cell in cells], TEXT) for cells in values],
        np.arange(1, len(flat) + 1),
        numeric={
            at: np.array([type(cell) in (int, float) for cell in cells]) for at, cells in enumerate(values)
        },
    )


def _lines(member: str, text: str) -> Sheet:
    records, lines, broken = [], [], []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record = json.loads(line) if line.strip() else None
        except (json.JSONDecodeError, RecursionError):
            record = line
        if isinstance(record, dict):
            records.append(record)
            lines.append(number)
        elif record is not None:
            broken.append(Rejection(number, "The line is not one JSON object. It may be cut short.", ""))
    if not records:
        raise damaged("JSON", ValueError("it holds several documents, and not one on each line"))
    sheet = _features(member, "JSON Lines", records, in_degrees=True)
    return replace(sheet, lines=np.array(lines, dtype=np.int64), broken=broken)


def _lists(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """The lists of records in a document, by their key. Rows that are lists take the names beside them."""
    if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
        yield name, value
    elif isinstance(value, list) and value and all(isinstance(one, list) for one in value):
        yield name, [dict(zip(map(str, value[0]), row, strict=False)) for row in value[1:]]
    elif isinstance(value, dict) and depth:
        rows, names = value.get("data", value.get("rows")), value.get("columns")
        if isinstance(value.get("features"), list):
            yield from _lists(value["features"], name, 0)
        elif (
            isinstance(rows, list) and isinstance(names, list) and all(isinstance(row, list) for row in rows)
        ):
            names = [one.get("name") if isinstance(one, dict) else one for one in names]
            yield from _lists([names, *rows], name, 0)
        elif value.get("type") != "Feature":
            for key, inner in value.items():
                yield from _lists(inner, f"{name}.{key}" if name else key, depth - 1)


def _fields(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _fields(value, f"{prefix}{key}.", depth - 1)
        else:
            yield (
                prefix + key,
                json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value,
            )


def _features(name: str, form: str, records: list[dict[str, Any]], *, in_degrees: bool) -> Sheet:
    """Plain records, or the features of GeoJSON and of ArcGIS, whose fields stand beside a geometry."""
    inner = "properties" if records and records[0].get("type") == "Feature" else "attributes"
    if not (records and all(inner in record and set(record) <= _FEATURE_KEYS for record in records)):
        return records_sheet(name, form, records)
    fields: list[dict[str, Any]] = [
        record[inner] if isinstance(record[inner], dict) else {} for record in records
    ]
    if any("id" in record for record in records):
        fields = [{"id": record.get("id")} | own for record, own in zip(records, fields, strict=True)]
    sheet = records_sheet(name, "GeoJSON" if inner == "properties" else form, fields)
    return with_geometry(sheet, [record.get("geometry") for record in records], in_degrees=in_degrees)


_FEATURE_KEYS = {"type", "id", "properties", "attributes", "geometry", "geometry_name", "bbox", "centroid"}


def _is_in_degrees(document: Any) -> bool:
    """GeoJSON is in longitude and latitude, unless it names another reference system."""
    stated = isinstance(document, dict) and (document.get("crs") or document.get("spatialReference"))
    return not stated or bool(re.search(r"\b(?:CRS84|4326|4258|4269|4283)\b", json.dumps(stated)))
