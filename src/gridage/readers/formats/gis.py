"""GeoPackages, and zipped shapefiles and file geodatabases, through GDAL."""

from __future__ import annotations

import io
import json
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.formats.files import check_shape, damaged, read_entry, unpacking
from gridage.readers.formats.geometry import NO_DEGREES, with_geometry
from gridage.readers.formats.parquet import table_sheet
from gridage.readers.formats.sheet import Sheet, with_encoding
from gridage.schemas.config.sources import Source
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.text import decoded

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_GEODATABASE_PARTS = (".gdbtable", ".gdbtablx", ".gdbindexes")
#: What GDAL must find at the start of each file, so that it opens nothing as another format.
_MAGIC = {".shp": (b"\x00\x00\x27\x0a",), ".gdbtable": (b"\x03\x00\x00\x00", b"\x04\x00\x00\x00")}
#: The names of a key that only numbers a layer's rows, anew in each export.
_ROW_NUMBERS = ("fid", "ogc_fid", "objectid", "oid", "gid")
_ORIGIN = struct.pack("<BI2d", 1, 1, 0, 0)
#: An empty point has coordinates that are not numbers, which GDAL cannot transform.
_EMPTY_POINT = struct.pack("<2d", float("nan"), float("nan"))
#: The search for the geometries that GDAL refuses ends after so many tries.
_MOST_TRIES = 1_000


def read_gis(member: str, data: bytes, source: Source) -> Iterator[Sheet]:
    """A sheet for each layer, with positions and lengths from its geometry."""
    try:
        import pyogrio
        from pyogrio import errors
    except ImportError:
        raise UnreadableFile(
            'It is a GIS file, which needs an extra. In the clone of gridage, run `pip install ".[gis]"`. '
            "Or export it as GeoJSON."
        ) from None
    with tempfile.TemporaryDirectory(prefix="gridage-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL remarks on file names and on geometries that it simplifies.
        try:
            sheets = [
                _layer(pyogrio, path, layer, "/".join(filter(None, (member, layer))), form, source)
                for path, form in _datasets(data, Path(folder))
                for layer, _ in pyogrio.list_layers(path)
            ]
        except (
            errors.DataSourceError,
            errors.DataLayerError,
            pa.ArrowException,
            OSError,
            ValueError,
        ) as error:
            raise damaged("GIS", ValueError(str(error).replace(folder, ""))) from None
    yield from sheets


def _datasets(data: bytes, folder: Path) -> list[tuple[Path, str]]:
    """The files written into the folder, as the paths that GDAL opens, each with its format in words."""
    if not data.startswith(b"PK"):
        (folder / "data.gpkg").write_bytes(data)
        return [(folder / "data.gpkg", "a GeoPackage")]
    found: dict[Path, str] = {}
    homes: dict[PurePosixPath, Path] = {}
    with unpacking("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            path = PurePosixPath(entry.filename.replace("\\", "/"))
            suffix = path.suffix.lower()
            if suffix not in _SHAPEFILE_PARTS + _GEODATABASE_PARTS or path.name.startswith("."):
                continue
            content = read_entry(archive, entry)
            if not content.startswith(_MAGIC.get(suffix, b"")):
                raise ValueError(f"{path.name} is not what its name says")
            ending = ".gdb" if suffix in _GEODATABASE_PARTS else ""
            home = homes.setdefault(path.parent / ending, folder / f"{len(homes)}{ending}")
            home.mkdir(exist_ok=True)
            target = home / (path.stem.replace(":", "_") + suffix)
            target.write_bytes(content)
            if ending or suffix == ".shp":
                found[home if ending else target] = "a file geodatabase" if ending else "a shapefile"
    for shapes in found:
        if shapes.suffix == ".shp" and not all(
            shapes.with_suffix(part).exists() for part in (".dbf", ".shx")
        ):
            raise UnreadableFile(
                f"{shapes.name} lacks its .dbf or .shx file. Zip all the shapefile's files together."
            )
    return list(found.items())


def _layer(pyogrio: Any, path: Path, layer: str, name: str, form: str, source: Source) -> Sheet:
    encoding = _code_page(path, source.encoding) if path.suffix == ".shp" else None
    info = pyogrio.read_info(path, layer=layer, encoding=encoding)
    check_shape(max(info["features"], 0), len(info["fields"]))
    key = info["fid_column"] if info["fid_column"] not in info["fields"] else ""
    # As dates, GDAL would label the times that have no offset as UTC.
    options = {"datetime_as_string": True, "return_fids": bool(key), "encoding": encoding}
    about, table = pyogrio.read_arrow(path, layer=layer, **options)
    if key and key not in source.columns.values():
        counts_rows = key.lower() == "id" and pc.max(table[key]).as_py() == len(table)
        table = table.drop_columns(key) if key.lower() in _ROW_NUMBERS or counts_rows else table
    column = about["geometry_name"] or "wkb_geometry"
    has_shapes = column in table.column_names
    sheet = table_sheet(name, form, table.drop_columns(column) if has_shapes else table)
    sheet = with_encoding(sheet, encoding) if encoding else sheet
    if not (has_shapes and len(table)):
        return sheet
    if not about["crs"] or about["crs"].startswith(("LOCAL_CS", "ENGCRS")):
        return replace(sheet, remarks=(*sheet.remarks, NO_DEGREES))
    shapes = table[column].cast(pa.binary())
    shapes = pc.if_else(pc.ends_with(shapes, _EMPTY_POINT), None, shapes)
    [origin] = _in_degrees(pyogrio, pa.array([_ORIGIN]), about["crs"])
    geometries = _in_degrees(pyogrio, shapes, about["crs"])
    return with_geometry(
        sheet, geometries, origin=origin["coordinates"] if isinstance(origin, dict) else (0, 0)
    )


def _code_page(path: Path, stated: str | None) -> str | None:
    """The encoding of a shapefile's text, where it is stated or the shapefile does not name its own."""
    table = path.with_suffix(".dbf").read_bytes()
    # Byte 29 names a code page, but 0x57 only means that of the computer that wrote the file.
    if not stated and (path.with_suffix(".cpg").exists() or table[29:30] not in (b"\0", b"\x57")):
        return None
    records = table[int.from_bytes(table[8:10], "little") :]
    return decoded(b" ".join(records.replace(b"\0", b" ").removesuffix(b"\x1a").split()), stated)[1]


def _in_degrees(pyogrio: Any, shapes: pa.Array, system: str) -> list[Any]:
    """Writing GeoJSON makes GDAL turn any reference system into degrees, and curves into lines.

    It stops at a geometry that it cannot turn. That one is found by halving, and is given as "unreadable".
    """
    geometries: list[Any] = ["unreadable"] * len(shapes)
    table = pa.table({"row": pa.array(range(len(shapes))), "shape": shapes})
    waiting = [table]
    for _ in range(_MOST_TRIES):
        if not waiting:
            break
        rows = waiting.pop(0)
        written = io.BytesIO()
        try:
            pyogrio.write_arrow(
                rows,
                written,
                driver="GeoJSONSeq",
                geometry_name="shape",
                geometry_type="Unknown",
                crs=system,
                layer_options={"COORDINATE_PRECISION": "9"},
            )
        except RuntimeError:
            waiting += [rows[: len(rows) // 2], rows[len(rows) // 2 :]] if len(rows) > 1 else []
            continue
        for feature in map(json.loads, written.getvalue().replace(b"\x1e", b"").splitlines()):
            geometries[feature["properties"]["row"]] = feature["geometry"]
    return geometries
