"""From a file's bytes to its sheets, whatever its format. Each part of it is read, or named as left out."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from gridage.readers.ambiguity import Ambiguity, Setting, ask, quoted, quoted_list
from gridage.readers.formats.delimited import read_delimited
from gridage.readers.formats.files import Member, unpack
from gridage.readers.formats.gis import read_gis
from gridage.readers.formats.json_records import is_json, read_json, without_wrapping
from gridage.readers.formats.markup import is_markup, read_markup
from gridage.readers.formats.pages import ALL_PAGES, Page, missing_part, page_of_print
from gridage.readers.formats.parquet import read_parquet
from gridage.readers.formats.sheet import Doubt, HeaderScore, Sheet, tidy, with_encoding
from gridage.readers.formats.workbook import read_workbook
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.text import decoded

_ENCODING = Setting("encoding", ["cp1250", "cp1252", "iso-8859-2", "cp1251"])
#: Some programs pad a cell of text with NULs. Beside a digit, or in a longer run, they are damage.
_PADDING = re.compile(rb'\0(?<![\d\0]\0)\0{0,254}(?=[,;|\t\r\n"])')


def read_sheets(
    data: bytes, source: Source, score: HeaderScore, is_wanted: Callable[[str], bool] = lambda _: True
) -> list[Sheet]:
    """The tables in a file. `score` tells a header from the rows around it.

    A member of a zip file that cannot be read raises UnreadableFile, unless its name `is_wanted` by nobody.
    """
    sheets: list[Sheet] = []
    aside: list[Sheet] = []
    left_out: list[str] = []
    for member in unpack(data):
        try:
            found = list(_sheets_of(member, source, score))
        except UnreadableFile as fault:
            could_hold_it = member.format in ("workbook", "gis") or is_wanted(member.name)
            if member.name and not (could_hold_it and _is_more_than_a_note(member, score)):
                left_out.append(member.name)
                continue
            where = member.name and f"In {quoted(member.name)}:"
            if isinstance(fault, Ambiguity):
                raise fault.about(where) from None
            raise UnreadableFile(f"{where} {fault}".strip()) from None
        left_out += [] if found else [member.name]
        (aside if member.is_aside else sheets).extend(found)
    for sheet in aside:
        is_table = score(sheet.headers) > 1 or (source.sheet and is_wanted(sheet.name))
        if is_table and not any(_is_copy(sheet, other) for other in sheets):
            sheets.append(sheet)
        else:
            left_out.append(sheet.name)
    if any(left_out):
        remark = f"Not read: {quoted_list(left_out)}, with no further table."
        sheets = [replace(sheet, remarks=(*sheet.remarks, remark)) for sheet in sheets]
    return _with_pages_checked(sheets)


def _sheets_of(member: Member, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    if member.format == "workbook":
        yield from read_workbook(member.name, member.data, source, score)
    elif member.format == "parquet":
        yield read_parquet(member.name, member.data)
    elif member.format == "gis":
        yield from read_gis(member.name, member.data, source)
    elif member.format == "text":
        yield from _read_text(member.name, member.data, source, score)


def _read_text(name: str, data: bytes, source: Source, score: HeaderScore) -> Iterator[Sheet]:
    data = data.removesuffix(b"\x1a")  # DOS ends a file so.
    try:
        characters, encoding = decoded(data, source.encoding)
    except UnicodeError as error:
        raise ask(
            f"{error}, so the file is damaged or in another encoding.",
            _ENCODING,
            cure="Save it again as UTF-8",
        ) from None
    text = (data if encoding == "utf-8" else characters.encode()).replace(codecs.BOM_UTF8, b"")
    del characters
    if is_json(without_wrapping(text[:2000])):
        sheets = read_json(name, without_wrapping(text))
    elif is_markup(text[:2000]):
        sheets = read_markup(name, text, source, score)
    else:
        text = _PADDING.sub(b"", text)
        # Every code page reads unaccented text alike, so to name one would only puzzle.
        sheets = read_delimited(
            name, text, "plain" if data.isascii() and b"\0" not in data else encoding, source, score
        )
    doubts = []
    if (at := text.find(b"\0")) >= 0:
        line = text.count(b"\n", 0, at) + 1
        problem = f"Line {line} has NUL bytes, so the file is damaged, and rows may be lost."
        doubts.append(Doubt("file_incomplete", problem, "Export or copy it again", math.inf))
    page = page_of_print(text)
    for sheet in sheets:
        yield with_encoding(
            replace(sheet, doubts=(*sheet.doubts, *doubts), page=sheet.page or page), encoding
        )


def _is_more_than_a_note(member: Member, score: HeaderScore) -> bool:
    """A member that may only describe the tables beside it matters if its fields are the wanted columns."""
    words = re.split(r'[",;|<>\t\r\n]+', member.data[:2000].decode(errors="replace"))
    return not member.is_aside or score(words) > 1


def _is_copy(sheet: Sheet, other: Sheet) -> bool:
    """Portals pack one table in several formats. Most columns are then equal, and tell the rows apart."""
    theirs = dict(zip(other.headers, other.columns, strict=True))
    equal = [
        cells
        for header, cells in zip(sheet.headers, sheet.columns, strict=True)
        if header in theirs and tidy(cells).equals(tidy(theirs[header]))
    ]
    return 3 * len(equal) >= 2 * len(sheet.headers) and any(len(own.unique()) == len(own) for own in equal)


def _with_pages_checked(sheets: list[Sheet]) -> list[Sheet]:
    """The pages of one table are the sheets that share most of their headers with one that has a `page`."""
    paged = [sheet for sheet in sheets if sheet.page]
    if not paged:
        return sheets
    own = set(max(paged, key=len).headers)
    pages = {
        sheet: (sheet.page or Page())._replace(rows=len(sheet) + len(sheet.broken), name=sheet.name)
        for sheet in sheets
        if not len(sheet) or 2 * len(own & set(sheet.headers)) >= len(own)
    }
    # A page that was saved twice counts once.
    different = {(len(sheet), *sheet.rows([0] if len(sheet) else [])): page for sheet, page in pages.items()}
    missing = missing_part(list(different.values()))
    doubts = [Doubt("file_incomplete", missing[0], ALL_PAGES, missing[1])] if missing else []
    return [
        replace(sheet, doubts=(*sheet.doubts, *doubts), page=sheet.page and pages.get(sheet))
        for sheet in sheets
    ]
