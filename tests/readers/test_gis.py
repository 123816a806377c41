"""GeoJSON, ArcGIS JSON, GeoPackages, shapefiles and file geodatabases."""

import json
import math
import struct
import sys
from datetime import date, datetime

import pyarrow as pa
import pytest

from support.exports import column, read, zipped


def features(*shapes, **more):
    listed = [
        {"type": "Feature", "geometry": shape, "properties": {"id": f"A{n}", "type": "cable"}}
        for n, shape in enumerate(shapes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed} | more)


def test_positions_and_lengths_come_from_the_geometry():
    """On the WGS 84 ellipsoid, a degree at 45° N is 111.132 km northwards and 78.847 km eastwards."""
    north = {"type": "LineString", "coordinates": [[10, 44.99], [10, 45.0], [10, 45.03]]}
    east = {"type": "MultiLineString", "coordinates": [[[0, 45], [0.01, 45]], [[5, 45], [5.03, 45]]]}
    export = read(features(north, None, {"type": "Point", "coordinates": [17.1, 48.2, 150]}, east), "assets")
    assert column(export, "length_km") == [
        pytest.approx(4.4453, abs=1e-3),
        None,
        None,
        pytest.approx(3.1539, abs=1e-3),
    ]
    assert column(export, "latitude") == [pytest.approx(45.01), None, 48.2, 45]
    assert column(export, "longitude") == [10, None, 17.1, pytest.approx(5.01)]


def test_projected_coordinates_are_not_taken_for_degrees():
    export = read(
        features({"type": "Point", "coordinates": [5, 6]}, crs={"properties": {"name": "EPSG:5514"}}),
        "assets",
    )
    assert column(export, "latitude") == [None]
    assert "not longitudes" in " ".join(export.notes)


@pytest.mark.filterwarnings("ignore:Field installed")
@pytest.mark.parametrize(
    ("driver", "name"), [("GPKG", "a.gpkg"), ("ESRI Shapefile", "a.shp"), ("OpenFileGDB", "a.gdb")]
)
def test_gis_files_in_a_projected_system(tmp_path, driver, name):
    """On the central meridian of UTM zone 33, 15° E, the grid is 0.9996 of the ground."""
    pyogrio = pytest.importorskip("pyogrio")
    metres = [100.0, 250.0, 999.6]
    lines = [struct.pack("<BII4d", 1, 2, 2, 5e5, 5e6, 5e5, 5e6 + length) for length in metres]
    table = pa.table(
        {
            "asset_id": list("ABC"),
            "type": ["cable"] * 3,
            "installed": [date(1980, 2, 3)] * 3,
            "Shape_Leng": metres,
            "wkb": lines,
        }
    )
    pyogrio.write_arrow(
        table,
        tmp_path / name,
        driver=driver,
        geometry_name="wkb",
        geometry_type="LineString",
        crs="EPSG:32633",
    )
    files = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes()
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    data = files[name] if driver == "GPKG" else zipped(files)
    export = read(data, "assets")
    assert column(export, "length_km") == pytest.approx([0.1, 0.25, 0.9996])
    assert column(export, "installed_on") == ["1980-02-03"] * 3
    assert column(export, "longitude") == pytest.approx([15] * 3)
    assert column(export, "latitude")[0] == pytest.approx(45.154, abs=1e-3)
    assert column(read(data, "assets", 'columns.length_km = "length_km (geometry)"'), "length_km")[
        2
    ] == pytest.approx(1, abs=1e-5)


def test_a_gis_file_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert 'pip install ".[gis]"' in read(zipped({"a.shp": b"x"}), "assets").held_back


def point(x, y):
    return struct.pack("<BI2d", 1, 1, x, y)


def line(*coordinates, kind=2):
    return struct.pack(f"<BII{len(coordinates)}d", 1, kind, len(coordinates) // 2, *coordinates)


@pytest.fixture
def layer(tmp_path):
    """Writes a GeoPackage of cables, or another file that GDAL knows by its name."""
    pyogrio = pytest.importorskip("pyogrio")

    def write(shapes, crs, name="a.gpkg", options=None, kind="Unknown", **columns):
        columns = {"asset_id": list(range(101, 101 + len(shapes))), "type": ["cable"] * len(shapes)} | columns
        table = pa.table(columns | {"wkb": pa.array(shapes, pa.binary())})
        pyogrio.write_arrow(
            table, tmp_path / name, geometry_name="wkb", geometry_type=kind, crs=crs, **options or {}
        )
        return (tmp_path / name).read_bytes()

    return write


@pytest.mark.parametrize(
    "bad",
    [
        {"type": "MultiLineString", "coordinates": [[[1, 2], [1, 2.1]], 1, 2.2]},
        {"type": "LineString", "coordinates": [[10, 45], [0, 0]]},
        {"type": "Point", "coordinates": [500_000, 5_000_000]},
        {"type": "Point", "coordinates": [10, None]},
        "POINT (10 45)",
    ],
)
def test_one_bad_geometry_loses_only_its_own(bad):
    good = {"type": "LineString", "coordinates": [[10, 45], [10, 45.01]]}
    export = read(features(good, bad, good, {"type": "Point", "coordinates": []}), "assets")
    assert column(export, "length_km") == pytest.approx([1.1113, None, 1.1113, None], abs=1e-3)
    assert column(export, "longitude") == [10, None, 10, None]
    assert any("misplaced in row 2," in finding.message for finding in export.findings)


def test_a_feature_may_have_members_of_its_own():
    collection = json.loads(features(None, None))
    collection["features"][0]["title"] = "x"
    assert column(read(json.dumps(collection), "assets"), "asset_class") == ["cable"] * 2


@pytest.mark.parametrize(
    ("curve", "turns"),
    [
        ({"c": [[10.02, 0], [10.01, 0.01]]}, 0.5),
        ({"c": [[10.01, -0.01], [10.02, 0]]}, 0.75),
        ({"a": [[10.01, 0.01], [10.01, 0], 1, 1]}, 0.25),
        ({"a": [[10.01, 0.01], [10.01, 0], 0, 0, 0, 0.01, 1]}, 0.75),
        ({"b": [[10.01, 0.01], [10, 0.005523], [10.004477, 0.01]]}, 0.25),
    ],
)
def test_curves_are_measured(curve, turns):
    """Each is part of a circle of 0.01° on the equator, where a degree is 110.95 km on average."""
    feature = {"attributes": {"id": "A", "type": "cable"}, "geometry": {"curvePaths": [[[10, 0], curve]]}}
    export = read(json.dumps({"features": [feature]}), "assets")
    assert column(export, "length_km") == pytest.approx([turns * math.tau * 1.1095], rel=1e-3)


def test_a_curve_in_a_geopackage(layer):
    arc = line(5e5, 5e6, 5e5 + 100, 5e6 + 100, 5e5 + 200, 5e6, kind=8)
    assert column(read(layer([arc], "EPSG:32633"), "assets"), "length_km") == pytest.approx(
        [0.3143], rel=1e-3
    )


def test_lengths_on_a_map_become_lengths_on_the_ground(layer):
    """At 60° N, Web Mercator doubles every length, and a degree eastwards is 55.8 km."""
    north = 8_399_737.89
    mercator = layer([line(0, north, 1000 * n, north) for n in (1, 2)], "EPSG:3857", Shape__Length=[1e3, 2e3])
    degrees = layer(
        [line(5, 60, 5 + n / 111.32, 60) for n in (1, 2)],
        "EPSG:4326",
        "b.gpkg",
        Shape_Leng=[1 / 111.32, 2 / 111.32],
    )
    paths = [
        {
            "attributes": {"id": n, "type": "cable", "Shape__Length": 1e3 * n},
            "geometry": {"paths": [[[0, north], [1e3 * n, north]]]},
        }
        for n in (1, 2)
    ]
    for data in (mercator, degrees, json.dumps({"spatialReference": {"wkid": 102100}, "features": paths})):
        assert column(read(data, "assets"), "length_km") == pytest.approx([0.50126, 1.00252], rel=1e-4)


def test_the_key_is_read_and_empty_or_stray_points_lose_only_their_position(layer):
    shapes = [
        point(5e5, 5e6),
        point(math.nan, math.nan),
        point(1e30, 1e30),
        point(0, 0),
        None,
        point(5e5, 5e6),
    ]
    export = read(layer(shapes, "EPSG:32633", options={"layer_options": {"FID": "asset_id"}}), "assets")
    assert column(export, "asset_id") == [str(number) for number in range(101, 107)]
    assert column(export, "longitude") == pytest.approx([15, None, None, None, None, 15])


def test_a_local_grid_keeps_its_own_lengths(layer):
    grid = 'LOCAL_CS["Plant",LOCAL_DATUM["x",32767],UNIT["Meter",1]]'
    export = read(layer([line(0, 0, 3, 4)], grid, length_m=[5.0]), "assets")
    assert (column(export, "length_km"), column(export, "latitude")) == ([0.005], [None])


@pytest.mark.parametrize(("zone", "local"), [(None, "2024-07-01 02:00:00"), ("UTC", "2024-06-30 22:00:00")])
def test_a_time_with_no_offset_is_local(layer, zone, local):
    data = layer(
        [point(1, 2)], "EPSG:4326", start=pa.array([datetime(2024, 7, 1, 2)], pa.timestamp("ms", zone))
    )
    export = read(data, config='[network]\ntimezone = "America/New_York"')
    assert column(export, "started_at") == [local] and "fid" not in export.unused_columns


def test_a_shapefile_that_does_not_name_its_encoding(layer, tmp_path):
    regions = ["Žilina a Považská Bystrica", "Košice a Prešov", "Trenčín"]
    layer([point(19, 49)] * 3, "EPSG:4326", "a.shp", {"encoding": "cp1250"}, "Point", region=regions)
    data = zipped({path.name: path.read_bytes() for path in tmp_path.iterdir() if path.suffix != ".cpg"})
    assert column(read(data, "assets"), "region") == regions
    assert column(read(data, "assets", 'encoding = "cp1252"'), "region")[2] == "Trenèín"
