"""Positions and lengths from geometries in GeoJSON's form, or in ArcGIS's. A bad one loses only its own."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gridage.readers.ambiguity import quoted
from gridage.readers.formats.sheet import TEXT, Doubt, Sheet, filled
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.text import listed

#: The WGS 84 ellipsoid: its equatorial radius in km, and its eccentricity squared.
_RADIUS = 6378.137
_ECCENTRICITY = 0.00669437999014
#: A curve becomes this many straight steps. A full circle is then 0.04 % too short.
_CURVE_STEPS = 64
NO_DEGREES = (
    "Its coordinates are not longitudes and latitudes, so no positions or lengths are taken from them. "
    "Export it in WGS 84, or as a GeoPackage or shapefile that names its reference system."
)


class System(Enum):
    """What a geometry's coordinates are."""

    DEGREES = auto()
    WEB_MERCATOR = auto()
    UNKNOWN = auto()


class _Points(NamedTuple):
    """The vertices of all the geometries, in order."""

    x: Floats
    y: Floats
    row: Integers
    is_joined: Flags
    """Whether a line leads to the vertex from the one before it."""


def with_geometry(
    sheet: Sheet, geometries: Sequence[Any], system: System = System.DEGREES, origin: Sequence[float] = (0, 0)
) -> Sheet:
    """The sheet with each row's latitude and longitude, and the length in km of any line.

    A line stands at its middle, and any other shape at the mean of its points. A point at the `origin` of the
    file's own coordinates was never placed, and so is a stray.
    """
    points, is_lost = _points(geometries)
    x, y, row, _ = points
    is_stray = (x == origin[0]) & (y == origin[1])
    with np.errstate(all="ignore"):
        if system is System.WEB_MERCATOR:
            x = np.degrees(x / (1000 * _RADIUS))
            y = np.degrees(np.arctan(np.sinh(y / (1000 * _RADIUS))))
        is_outside = ~((np.abs(x) <= 180) & (np.abs(y) <= 90))
    if len(x) and (system is System.UNKNOWN or 2 * len(set(row[is_outside])) > len(set(row))):
        return replace(sheet, remarks=(*sheet.remarks, NO_DEGREES))
    # A line may well begin at the origin of a made-up map. A stray lies far from all else.
    others = ~is_stray & ~is_outside
    if others.any() and np.hypot(x[others] - origin[0], y[others] - origin[1]).min() < 0.5:
        is_stray[:] = False
    is_lost[row[is_stray | is_outside]] = True
    if is_lost.any():
        lines = listed([str(line) for line in sheet.lines[is_lost]])
        problem = f"The geometry is unreadable or misplaced in row {lines}, and gives no position or length."
        sheet = replace(
            sheet, doubts=(*sheet.doubts, Doubt("cells_blanked", problem, "Correct it in the GIS"))
        )
    kept = ~is_lost[row]
    points = _Points(x[kept], y[kept], row[kept], points.is_joined[kept])
    return _measured(sheet, points) if kept.any() else sheet


def _measured(sheet: Sheet, points: _Points) -> Sheet:
    x, y, row, is_joined = points
    steps = np.append(0, _distances(x, y)) * is_joined
    lengths = np.bincount(row, steps, len(sheet)).astype(float)
    counts = np.bincount(row, minlength=len(sheet))
    middle = np.cumsum(lengths) - lengths / 2
    if lengths.any():
        sheet = _with_ground_lengths(sheet, points, lengths)
    for name, values in (("latitude", y), ("longitude", x)):
        mean = np.bincount(row, values, len(sheet)) / np.where(counts > 0, counts, np.nan)
        position = np.where(lengths > 0, np.interp(middle, np.cumsum(steps), values), mean)
        sheet = sheet.with_derived(name, "geometry", _text(position, 7), numbers=True)
    if lengths.any():
        cells = _text(np.where(lengths > 0, lengths, np.nan), 6)
        sheet = sheet.with_derived("length_km", "geometry", cells, numbers=True)
    return sheet


def _with_ground_lengths(sheet: Sheet, points: _Points, lengths: Floats) -> Sheet:
    """A GIS measures Shape_Length on its map. In Web Mercator that is 1 / cos(latitude) times too long.

    A column whose values are the lines' lengths on that map, or in degrees, gets those on the ground.
    """
    x, y, row, is_joined = points

    def on_map(north: Floats) -> Floats:
        steps = np.append(0, np.hypot(np.diff(x), np.diff(north))) * is_joined
        return np.bincount(row, steps, len(sheet)).astype(float)

    mercator = np.radians(on_map(np.degrees(np.arcsinh(np.tan(np.radians(y)))))) * _RADIUS
    maps = [
        ("Web Mercator", mercator * 1000, 1000),
        ("Web Mercator", mercator, 1),
        ("degrees", on_map(y), 1000),
    ]
    is_line = lengths > 0
    for place, is_number in sheet.numeric.items():
        try:
            stated = sheet.columns[place].cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
        compared = is_line & is_number & (stated > 0)
        for name, measured, per_km in maps:
            agrees = np.isclose(stated[compared], measured[compared], rtol=0.002, atol=0)
            if 2 * agrees.sum() > len(agrees):
                cells = _text(np.where(is_line, lengths * per_km, np.nan), 6)
                remark = f"{quoted(sheet.headers[place])} is in {name}, so the length on the ground is used."
                sheet = replace(
                    sheet,
                    columns=[cells if at == place else own for at, own in enumerate(sheet.columns)],
                    numeric=sheet.numeric | {place: filled(cells)},
                    remarks=(*sheet.remarks, remark),
                )
                break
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


def _points(geometries: Sequence[Any]) -> tuple[_Points, Flags]:
    """The vertices, and the rows whose geometry cannot be read. An empty geometry simply has no vertices."""
    is_lost = np.zeros(len(geometries), dtype=bool)
    vertices: list[complex] = []
    runs = []
    for row, shape in enumerate(geometries):
        try:
            parts = [(is_line, list(_vertices(run))) for is_line, run in _parts(shape)]
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
            is_lost[row] = True
            continue
        for is_line, run in parts:
            is_ring = not is_line and len(run) > 1 and run[0] == run[-1]
            vertices += run[: len(run) - is_ring]
            runs.append((row, is_line, len(run) - is_ring))
    rows, are_lines, sizes = np.array(runs, dtype=np.int64).reshape(-1, 3).T
    is_joined = np.repeat(are_lines > 0, sizes)
    is_joined[np.cumsum(sizes) - sizes] = False
    places = np.array(vertices, dtype=complex)
    return _Points(places.real, places.imag, np.repeat(rows, sizes), is_joined), is_lost


def _parts(shape: Any) -> Iterator[tuple[bool, list[Any]]]:
    """Each run of points in a geometry, and whether it is a line."""
    if not shape:
        return
    if not isinstance(shape, dict):
        raise TypeError
    for inner in shape.get("geometries") or ():
        yield from _parts(inner)
    is_line = "paths" in shape or "curvePaths" in shape or "LineString" in str(shape.get("type"))
    if shape.get("x") not in (None, "NaN"):
        yield False, [[shape["x"], shape["y"]]]
    keys = ("coordinates", "paths", "curvePaths", "rings", "curveRings", "points")
    runs = [shape[key] for key in keys if shape.get(key)][:1]
    while runs:
        run = runs.pop()
        if not isinstance(run, list):
            raise TypeError
        if not isinstance(run[0], list):
            yield False, [run]
        elif not run[0] or isinstance(run[0][0], list):
            runs += [inner for inner in reversed(run) if inner != []]
        else:
            yield is_line, run


def _place(point: Any) -> complex:
    if not isinstance(point, list):
        raise TypeError
    return complex(float(point[0]), float(point[1]))


def _vertices(run: list[Any]) -> Iterator[complex]:
    """Each point as x + iy. ArcGIS writes a curve as an object, in place of the point at which it ends."""
    last = _place(run[0])
    for point in run:
        if isinstance(point, dict):
            [(kind, terms)] = point.items()
            yield from _curve(last, kind, terms)
            point = terms[0]
        last = _place(point)
        yield last


def _curve(start: complex, kind: str, terms: list[Any]) -> list[complex]:
    """The inner points of a cubic Bézier curve (b), an arc through a point (c), or one about a centre (a)."""
    shares = [step / _CURVE_STEPS for step in range(1, _CURVE_STEPS)]
    end = _place(terms[0])
    other = _place(terms[1])
    if kind == "b":
        second = _place(terms[2])
        return [
            (1 - t) ** 3 * start + 3 * (1 - t) ** 2 * t * other + 3 * (1 - t) * t**2 * second + t**3 * end
            for t in shares
        ]
    axis = 1 + 0j
    ratio = 1.0
    if kind == "a":
        centre = other
        is_clockwise = bool(terms[3])
        if len(terms) > 6:
            axis = cmath.rect(1, terms[4])
            ratio = terms[6]
    elif kind == "c":
        centre = (start + other) / 2
        is_clockwise = False
        if end != start:
            turn = (other - start) / (end - start)
            if abs(turn.imag) < 1e-9:
                return []
            centre = start + (end - start) * (turn - abs(turn) ** 2) / (2j * turn.imag)
            is_clockwise = turn.imag > 0
    else:
        raise ValueError
    # An ellipse is a circle that has been squeezed across its long axis.
    first, last = (complex(z.real, z.imag / ratio) for z in ((start - centre) / axis, (end - centre) / axis))
    sweep = (cmath.phase(last / first) * (-1 if is_clockwise else 1)) % math.tau or math.tau
    circle = (first * cmath.rect(1, t * (-sweep if is_clockwise else sweep)) for t in shares)
    return [centre + axis * complex(z.real, z.imag * ratio) for z in circle]
