"""Which files are exports, how large they may be, and what is inside them."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, Literal, NamedTuple

from gridage.schemas.errors import UnreadableFile

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
#: A table of over `_FEW_CELLS` may have no more than this many cells for each one that is filled.
MAX_SPARSENESS = 100
MAX_MEMBERS = 10_000
MAX_NESTING = 3

_FEW_CELLS = 2_000_000
_PIECE = 1 << 24
_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".swp", ".lock")
_CLUTTER = ("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "readme", "readme.txt", "readme.md")
_NO_TABLES = (".pdf", ".doc", ".docx", ".png", ".jpg", ".jpeg", ".md", ".tif", ".lyrx", ".mxd")
#: Beside a table in a zip file, these often only describe it.
_MOSTLY_METADATA = (".xml", ".json", ".html", ".htm")
_TABLES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xls", ".ods", ".parquet", ".geojson", ".gpkg")
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "packed by zstd",
}
_GIS_PARTS = (".shp", ".gdbtable")
#: The other files of a shapefile, and of a file geodatabase.
_GIS_FILE = re.compile(
    r"(?i)\.(?:shp|shx|dbf|prj|cpg|sb[nx]|qix|qpj|qmd|qml|fix|atx|lyr|shp\.xml)$|\.gdb[/\\]"
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class Member(NamedTuple):
    """An unpacked file. Its name is empty unless it came from a zip file."""

    name: str
    format: Literal["text", "workbook", "parquet", "gis", "no table"]
    data: bytes
    is_aside: bool = False
    """Whether it may only describe the tables beside it, as XML and JSON in a zip file often do."""


def is_export(path: PurePath) -> bool:
    """False for lock files, hidden and half-downloaded files, and what file managers leave behind."""
    name = path.name.lower()
    if name.startswith((".", "~")) or name.endswith((*_UNFINISHED, "~", ".lnk", ":zone.identifier")):
        return False
    folders = () if path.is_absolute() else path.parent.parts
    hidden = any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in folders)
    return not hidden and name not in _CLUTTER


def check_size(size: int) -> None:
    """Raise UnreadableFile for a file of too many bytes."""
    if size > MAX_FILE_BYTES:
        raise UnreadableFile(
            f"It has {size / 1e6:,.0f} MB, over the size limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Split it into several files."
        )


def check_unpacked_size(size: int) -> None:
    """Raise UnreadableFile where a file unpacks to too many bytes."""
    if size > MAX_UNPACKED_BYTES:
        raise UnreadableFile(
            f"Unpacked, it is over the size limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Split it into several files."
        )


def check_shape(rows: int, columns: int, filled: int = MAX_CELLS) -> None:
    """Raise UnreadableFile for a table of too many columns or cells, or with hardly any of them `filled`."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise UnreadableFile(
            f"It spans {rows:,} rows and {columns:,} columns, over the limit of {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Delete any stray cells far from the table, or split it."
        )
    if is_sparse(rows, columns, filled, MAX_SPARSENESS):
        raise UnreadableFile(
            f"It has only {filled:,} values in {rows:,} rows and {columns:,} columns, so it is no table. "
            "Export one row for each record, with the same columns in each."
        )


def is_sparse(rows: int, columns: int, filled: int, ratio: int) -> bool:
    """Whether a large table has over `ratio` cells for each one that is filled."""
    return rows * columns > max(_FEW_CELLS, ratio * filled)


def unpack(data: bytes) -> Iterator[Member]:
    """The tables' files inside `data`, whose format is told from its bytes."""
    check_size(len(data))
    total = 0
    for member in _members("", data, MAX_NESTING):
        total += len(member.data)
        check_unpacked_size(total)
        yield member


def _members(name: str, data: bytes, depth: int) -> Iterator[Member]:
    if depth < 0:
        raise UnreadableFile(f"It is packed more than {MAX_NESTING} times over. Unpack it.")
    for magic, opener in _STREAMS.items():
        if data.startswith(magic):
            yield from _members(name, _inflate(opener, data), depth - 1)
            return
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise UnreadableFile(f"{name or 'It'} is {what}. Export the table as CSV, XLSX or Parquet.")
    if data.startswith(b"\x00\x00\x27\x0a"):
        raise UnreadableFile("It is one part of a shapefile. Zip it with its .dbf, .shx and .prj files.")
    if data.startswith(b"SQLite format"):
        if data[68:70] != b"GP":
            raise UnreadableFile(
                f"{name or 'It'} is an SQLite database. Give it a [sources] block with a query."
            )
        yield Member(name, "gis", data)
        return
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _zipped(name, data, depth)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        yield Member(name, "workbook", data)
    else:
        yield Member(name, "parquet" if data.startswith(b"PAR1") else "text", data)


def _zipped(name: str, data: bytes, depth: int) -> Iterator[Member]:
    with unpacking("zip or XLSX"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        check_unpacked_size(sum(entry.file_size for entry in entries))
        if len(entries) > MAX_MEMBERS:
            raise UnreadableFile(f"It holds more than the limit of {MAX_MEMBERS:,} files. Split it.")
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield Member(name, "workbook", data)
            return
        has_layers = any(entry.filename.lower().endswith(_GIS_PARTS) for entry in entries)
        if has_layers:
            yield Member(name, "gis", data)
        has_tables = any(entry.filename.lower().endswith(_TABLES) for entry in entries)
        for entry in entries:
            path = PurePosixPath(entry.filename)
            own = f"{name}/{path}" if name else str(path)
            if entry.is_dir() or not is_export(path) or (has_layers and _GIS_FILE.search(entry.filename)):
                continue
            if path.suffix.lower() in _NO_TABLES:
                yield Member(own, "no table", b"")
                continue
            if entry.flag_bits & 1:
                raise UnreadableFile("It is protected by a password. Pack it again without one.")
            is_aside = has_layers or (has_tables and path.suffix.lower() in _MOSTLY_METADATA)
            for member in _members(own, read_entry(archive, entry), depth - 1):
                yield member._replace(is_aside=is_aside or member.is_aside)


def read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """No more than the size that the entry declares, which has been checked against the limit."""
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def _inflate(opener: Callable[[io.BytesIO], Any], data: bytes) -> bytes:
    """A large stream is measured before it is kept, so that refusing one takes little memory."""
    with unpacking("compressed"), opener(io.BytesIO(data)) as stream:
        content: bytes = stream.read(8 * _PIECE)
        if not stream.read(1):
            return content
        while stream.read(_PIECE):
            check_unpacked_size(stream.tell())
        stream.seek(0)
        return stream.read()


@contextmanager
def unpacking(what: str) -> Iterator[None]:
    """Turn the faults of the libraries that unpack into one message about a damaged file."""
    faults = (OSError, EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError)
    try:
        yield
    except (zipfile.BadZipFile, RuntimeError, *faults) as error:
        raise damaged(what, error) from None


def damaged(what: str, error: BaseException) -> UnreadableFile:
    """The error for a damaged file of the format `what`, with what its library said."""
    detail = " ".join(str(error).split())[:120].rstrip(".")
    return UnreadableFile(f"This {what} file is damaged or cut short ({detail}). Export or copy it again.")


def read_file(path: Path) -> bytes:
    """A file's bytes. One over the limit is refused unread."""
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        return file.read(-1 if path.is_file() else MAX_FILE_BYTES + 1)
