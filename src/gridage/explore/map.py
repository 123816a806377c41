"""A map of risk and planned work, from the register's own positions. It needs no tiles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.schemas.arrays import Floats

#: The drawing's size, and the side of the squares in which risk is added up, in its own units.
WIDTH, HEIGHT, SQUARE = 900, 540, 6
#: From the darkest: each shade of squares holds the risk up to this share of the whole.
SHADES = (0.25, 0.5, 0.75, 1.0)
MOST_MARKS = 2000
KM_PER_DEGREE = 111.2
#: A few positions are usually wrong, and must not shrink the rest to a dot.
STRAY_SHARE = 0.002


class Mark(NamedTuple):
    """A row of the plan on the map."""

    x: float
    y: float
    asset_key: str
    asset_id: str
    year: int


class MapDrawing(NamedTuple):
    """`shades` has an SVG path for each of SHADES. The scale bar is `bar` units long, and stands for `km`."""

    shades: list[str]
    marks: list[Mark]
    bar: float
    km: float


@dataclass(frozen=True)
class Positions:
    """The assets in service that have a position, in km east and north of their middle, with their risk."""

    keys: pa.ChunkedArray
    east: Floats
    north: Floats
    risk: Floats
    by_minutes: bool
    """Risk is in customer minutes, and not in failures."""

    @classmethod
    def of(cls, register: pd.DataFrame, asset_risk: pa.Table) -> Positions | None:
        """None where no asset in service has a position."""
        placed = register[["asset_key", "latitude", "longitude"]].dropna()
        by_minutes = bool(pc.sum(asset_risk["expected_customer_minutes"]).as_py())
        risk = asset_risk.select(
            ["asset_key", "expected_customer_minutes" if by_minutes else "expected_failures"]
        )
        table = pa.Table.from_pandas(placed, preserve_index=False).join(risk, "asset_key", join_type="inner")
        if not table.num_rows:
            return None
        latitude, longitude, values = (column.to_numpy() for column in table.columns[1:])
        middle = np.median(latitude)
        east = ((longitude - np.median(longitude) + 180) % 360 - 180) * math.cos(math.radians(middle))
        north = latitude - middle
        return cls(
            table["asset_key"], east * KM_PER_DEGREE, north * KM_PER_DEGREE, np.nan_to_num(values), by_minutes
        )

    def draw(self, plan: pa.Table, *, zoom: bool) -> MapDrawing:
        """The first MOST_MARKS rows of the plan over the risk. With `zoom`, only the land around them."""
        plan = plan[:MOST_MARKS]
        rows = np.flatnonzero(pc.is_in(self.keys, plan["asset_key"].combine_chunks()).to_numpy())
        x, y, per_km = self._placed(rows if zoom and len(rows) else None)
        places = np.column_stack([x[rows], y[rows]]).round(1).tolist()
        where = dict(zip(self.keys.take(rows).to_pylist(), places, strict=True))
        marks = [
            Mark(*where[row["asset_key"]], **row)
            for row in plan.select(Mark._fields[2:]).to_pylist()
            if row["asset_key"] in where
        ]
        km = 10 ** math.floor(math.log10(WIDTH / 4 / per_km))
        return MapDrawing(self._shades(x, y), marks, km * per_km, km)

    def _placed(self, rows: np.ndarray | None) -> tuple[Floats, Floats, float]:
        """Each asset's place in the drawing, and the drawing's units to a km."""
        chosen, stray = (
            (slice(None, None, len(self.east) // 50_000 + 1), STRAY_SHARE) if rows is None else (rows, 0)
        )
        (west, east), (south, north) = (
            np.quantile(axis[chosen], [stray, 1 - stray]) for axis in (self.east, self.north)
        )
        per_km = 0.88 * min(WIDTH / max(east - west, 1.0), HEIGHT / max(north - south, 1.0))
        x = WIDTH / 2 + (self.east - (west + east) / 2) * per_km
        return x, HEIGHT / 2 - (self.north - (south + north) / 2) * per_km, per_km

    def _shades(self, x: Floats, y: Floats) -> list[str]:
        inside, across = (x >= 0) & (x < WIDTH) & (y >= 0) & (y < HEIGHT), WIDTH // SQUARE
        square = (y[inside] // SQUARE * across + x[inside] // SQUARE).astype(np.int64)
        risk, used = np.bincount(square, self.risk[inside]), np.flatnonzero(np.bincount(square))
        order = used[np.argsort(-risk[used], kind="stable")]
        before = (np.cumsum(risk[order]) - risk[order]) / (risk.sum() or 1)
        shade = np.searchsorted(SHADES[:-1], before, side="right")
        return [
            "".join(
                f"M{at % across * SQUARE} {at // across * SQUARE + SQUARE // 2}h{SQUARE}"
                for at in order[shade == level].tolist()
            )
            for level in range(len(SHADES))
        ]
