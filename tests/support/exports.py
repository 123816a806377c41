"""Small exports for the readers' tests."""

import io
import zipfile

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from gridage.readers.export import read_export
from gridage.schemas.config.loading import parse_config


def read(content, kind="outages", source="", config=""):
    """`source` holds the keys of a [sources] block for the file, and `config` the rest of gridage.toml."""
    data = content.encode() if isinstance(content, str) else content
    block = f'[sources.test]\nfiles = "{kind}/*"\n{source}' if source else ""
    export = read_export(data, f"{kind}/file.csv", kind, parse_config(f"{config}\n{block}"))
    assert len(export.rows) + len(export.rejected) + export.rows_filtered == export.rows_read
    return export


def column(export, name):
    """A column's values, with times as text and None for an empty cell."""
    assert export.held_back is None, export.held_back
    values = export.rows[name]
    shown = values.astype(str).str.removesuffix(" 00:00:00") if values.dtype.kind == "M" else values
    return [None if empty else value for value, empty in zip(shown.tolist(), values.isna(), strict=True)]


def codes(export):
    return [finding.code for finding in export.findings]


def workbook(sheets, from_1904=False):
    """An XLSX file from rows, or from rows by sheet name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for name, rows in (sheets if isinstance(sheets, dict) else {"Sheet1": sheets}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()
