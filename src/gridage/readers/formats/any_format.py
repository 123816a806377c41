"""From a file's bytes to its sheets, whatever its format."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gridage.readers.formats.delimited import read_delimited
from gridage.readers.formats.encodings import to_utf8
from gridage.readers.formats.files import Member
from gridage.readers.formats.gis import read_gis
from gridage.readers.formats.json_records import is_json, read_json, without_wrapping
from gridage.readers.formats.markup import declared_encoding, is_markup, read_markup
from gridage.readers.formats.parquet import read_parquet
from gridage.readers.formats.sheet import HeaderScore, Sheet
from gridage.readers.formats.workbook import read_workbook
from gridage.schemas.config.sources import Source


def sheets_of(member: Member, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    """The tables of one unpacked file. `score` tells its header from the rows around it."""
    name, form, data = member
    if form == "workbook":
        yield from read_workbook(name, data, source, score)
    elif form == "parquet":
        yield read_parquet(name, data)
    elif form == "gis":
        yield from read_gis(name, data)
    else:
        text, encoding, rival = to_utf8(data, source.encoding or declared_encoding(data))
        if is_json(without_wrapping(text[:2000])):
            sheets = read_json(name, without_wrapping(text))
        elif is_markup(text[:2000]):
            sheets = read_markup(name, text, source, score)
        else:
            sheets = read_delimited(name, text, encoding, source, score)
        for sheet in sheets:
            yield replace(sheet, encodings=(encoding, rival)) if rival else sheet
