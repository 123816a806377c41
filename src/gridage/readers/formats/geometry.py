"""Positions and lengths from geometries in GeoJSON's form."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gridage.readers.formats.sheet import TEXT, Sheet
from gridage.schemas.arrays import Floats

#: The WGS 84 ellipsoid: its equatorial radius in km, and its eccentricity squared.
_RADIUS, _ECCENTRICITY = 6378.137, 0.00669437999014
_NO_DEGREES = (
    "Its coordinates are not longitudes and latitudes, so no positions or lengths are taken from them. "
    "Export it in WGS 84, or as a GeoPackage or shapefile that names its reference system."
)


def with_geometry(sheet: Sheet, geometries: Sequence[Any], *, in_degrees: bool = True) -> Sheet:
    """The sheet with each row's latitude and longitude, and the length in km of any line.

    A line stands at its middle, and any other shape at the mean of its points.
    """
    parts = [
        (row, is_line, points) for row, shape in enumerate(geometries) for is_line, points in _parts(shape)
    ]
    try:
        x, y = np.array([point[:2] for _, _, points in parts for point in points], float).reshape(-1, 2).T
    except (TypeError, ValueError):
        x = y = np.array([np.inf])
    if not len(x):
        return sheet
    if not (in_degrees and (np.abs(x) <= 180).all() and (np.abs(y) <= 90).all()):
        return replace(sheet, remarks=(*sheet.remarks, _NO_DEGREES))
    part = np.repeat(np.arange(len(parts)), [len(points) for _, _, points in parts])
    row, on_line = (np.array([one[field] for one in parts])[part] for field in (0, 1))
    steps = np.append(0, np.where((np.diff(part) == 0) & on_line[1:], _distances(x, y), 0))
    lengths, along = np.bincount(row, steps, len(sheet)), np.cumsum(steps)
    counts = np.bincount(row, minlength=len(sheet))
    middle = np.cumsum(lengths) - lengths / 2
    for name, values in (("latitude", y), ("longitude", x)):
        mean = np.bincount(row, values, len(sheet)) / np.where(counts > 0, counts, np.nan)
        position = np.where(lengths > 0, np.interp(middle, along, values), mean)
        sheet = sheet.with_derived(name, "geometry", _text(position, 7), numbers=True)
    if lengths.any():
        cells = _text(np.where(lengths > 0, lengths, np.nan), 6)
        sheet = sheet.with_derived("length_km", "geometry", cells, numbers=True)
    return sheet


def _text(values: Floats, digits: int) -> pa.Array:
    return pa.array(values.round(digits), from_pandas=True).cast(TEXT)


def _distances(x: Floats, y: Floats) -> Floats:
    """km between successive points, by the ellipsoid's two radii of curvature at their mean latitude."""
    latitude = np.radians(y[1:] + y[:-1]) / 2
    w = 1 - _ECCENTRICITY * np.sin(latitude) ** 2
    north = _RADIUS * (1 - _ECCENTRICITY) / w**1.5 * np.radians(np.diff(y))
    east = _RADIUS / np.sqrt(w) * np.cos(latitude) * np.radians((np.diff(x) + 180) % 360 - 180)
    return np.hypot(north, east)


def _parts(shape: Any) -> Iterator[tuple[bool, list[Any]]]:
    """Each run of points in a geometry, and whether it is a line. ArcGIS's own forms are read too."""
    if not isinstance(shape, dict):
        return
    for inner in shape.get("geometries") or ():
        yield from _parts(inner)
    is_line = "paths" in shape or "LineString" in str(shape.get("type"))
    point = [shape["x"], shape.get("y")] if shape.get("x") is not None else None
    nested = (
        shape.get("coordinates") or shape.get("paths") or shape.get("rings") or shape.get("points") or point
    )
    runs = [nested] if isinstance(nested, list) and nested else []
    while runs:
        run = runs.pop()
        if not isinstance(run[0], list):
            yield False, [run]
        elif run[0] and isinstance(run[0][0], list):
            runs += [inner for inner in reversed(run) if inner]
        else:
            is_ring = not is_line and len(run) > 1 and run[0] == run[-1]
            yield is_line, run[:-1] if is_ring else run
