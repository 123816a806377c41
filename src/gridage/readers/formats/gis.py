"""GeoPackages, and zipped shapefiles and file geodatabases, through GDAL."""

from __future__ import annotations

import io
import json
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from gridage.readers.formats.files import check_shape, damaged, read_entry, unpacking
from gridage.readers.formats.geometry import with_geometry
from gridage.readers.formats.parquet import table_sheet
from gridage.readers.formats.sheet import Sheet
from gridage.schemas.errors import UnreadableFile

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_GEODATABASE_PARTS = (".gdbtable", ".gdbtablx", ".gdbindexes")
#: What GDAL must find at the start of each file, so that it opens nothing as another format.
_MAGIC = {".shp": (b"\x00\x00\x27\x0a",), ".gdbtable": (b"\x03\x00\x00\x00", b"\x04\x00\x00\x00")}


def read_gis(member: str, data: bytes) -> Iterator[Sheet]:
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
                _layer(pyogrio, path, layer, "/".join(filter(None, (member, layer))), form)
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


def _layer(pyogrio: Any, path: Path, layer: str, name: str, form: str) -> Sheet:
    info = pyogrio.read_info(path, layer=layer)
    check_shape(max(info["features"], 0), len(info["fields"]))
    about, table = pyogrio.read_arrow(path, layer=layer)
    column = about["geometry_name"] or "wkb_geometry"
    if column not in table.column_names:
        return table_sheet(name, form, table)
    sheet = table_sheet(name, form, table.drop_columns(column))
    if not about["crs"] or not len(table):
        return replace(sheet, remarks=("It names no reference system, so its geometry is not used.",))
    # Writing GeoJSON makes GDAL turn any reference system into longitude and latitude, and curves into lines.
    shapes = pa.table({"row": pa.array(range(len(table))), "shape": table[column].cast(pa.binary())})
    written = io.BytesIO()
    pyogrio.write_arrow(
        shapes,
        written,
        driver="GeoJSONSeq",
        geometry_name="shape",
        geometry_type="Unknown",
        crs=about["crs"],
        layer_options={"COORDINATE_PRECISION": "9"},
    )
    geometries: list[Any] = [None] * len(table)
    for feature in map(json.loads, written.getvalue().replace(b"\x1e", b"").splitlines()):
        geometries[feature["properties"]["row"]] = feature["geometry"]
    return with_geometry(sheet, geometries)
