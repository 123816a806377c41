"""A map of risk, feeders and planned work, from the register's own positions. It needs no tiles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.explore.plan import View
from gridage.history.arrays import flags
from gridage.network.tree import nearest_marked
from gridage.report.results import Row
from gridage.report.wording import device_letter, device_name
from gridage.schemas.arrays import Floats, Integers

if TYPE_CHECKING:
    from gridage.network.trace import Network

#: The drawing's size, and the side of the squares in which risk is added up, in its own units.
WIDTH = 900
HEIGHT = 540
SQUARE = 6
#: The overview is drawn like the whole map, with larger squares, and is then made this much smaller.
OVERVIEW_SCALE = 0.24
OVERVIEW_SQUARE = 15
#: From the darkest: each shade of squares holds the risk up to this share of the whole.
SHADES = (0.25, 0.5, 0.75, 1.0)
MOST_MARKS = 2000
#: Feeders are drawn where they have no more assets than this in all.
MOST_LINKS = 30_000
KM_PER_DEGREE = 111.2
#: A few positions are usually wrong, and must not shrink the rest to a dot.
STRAY_SHARE = 0.002


class Mark(NamedTuple):
    """An asset on the map. A device has a letter."""

    x: float
    y: float
    asset_key: str
    title: str
    letter: str = ""


class Overview(NamedTuple):
    """The whole network's risk, and the x, y, width and height of the part that the map shows."""

    shades: list[str]
    window: tuple[float, float, float, float]


class MapDrawing(NamedTuple):
    """`shades` has an SVG path for each of SHADES. The scale bar is `bar` units long, and stands for `km`."""

    shades: list[str]
    lines: str
    """An SVG path of the feeders that are shown."""
    others: list[Mark]
    """A chosen feeder's assets that have no planned work and are no devices."""
    work: list[Mark]
    devices: list[Mark]
    new_devices: list[Mark]
    overview: Overview | None
    bar: float
    km: float


class _Frame(NamedTuple):
    """The middle of the drawing in km, and its units to a km."""

    east: float
    north: float
    per_km: float

    def placed(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        return WIDTH / 2 + (east - self.east) * self.per_km, HEIGHT / 2 - (north - self.north) * self.per_km


@dataclass(frozen=True)
class Positions:
    """The assets in service that have a position, in km east and north of their middle, with their risk."""

    assets: pa.Table
    """asset_key, asset_id, feeder_id and device."""
    east: Floats
    north: Floats
    risk: Floats
    upstream: Integers
    """The nearest of them through which each is fed, or itself if there is none."""
    by_minutes: bool
    """Risk is in customer minutes, and not in failures."""

    @classmethod
    def of(cls, register: pd.DataFrame, asset_risk: pa.Table, network: Network | None) -> Positions | None:
        """None where no asset in service has a position."""
        by_minutes = bool(pc.sum(asset_risk["expected_customer_minutes"]).as_py())
        names = ["asset_key", "asset_id", "feeder_id", "device"]
        labels = register.reindex(columns=names).astype("str")
        if "normally_open" in register:
            labels.loc[flags(register["normally_open"]), "device"] = "tie"
        assets = pa.Table.from_pandas(labels, preserve_index=False)
        ranked = pc.index_in(assets["asset_key"], asset_risk["asset_key"].combine_chunks())
        is_placed = register[["latitude", "longitude"]].notna().all(axis=1).to_numpy()
        is_placed = is_placed & ranked.is_valid().to_numpy()
        if not len(rows := np.flatnonzero(is_placed)):
            return None
        risk = asset_risk["expected_customer_minutes" if by_minutes else "expected_failures"]
        latitude, longitude = (register[name].to_numpy(float)[rows] for name in ("latitude", "longitude"))
        middle = np.median(latitude)
        east = ((longitude - np.median(longitude) + 180) % 360 - 180) * math.cos(math.radians(middle))
        upstream = rows
        if network:
            parent = network.fed_from
            above = nearest_marked(parent, is_placed)[parent[rows]]
            upstream = np.where((parent[rows] >= 0) & is_placed[above], above, rows)
        return cls(
            assets.take(rows),
            east * KM_PER_DEGREE,
            (latitude - middle) * KM_PER_DEGREE,
            np.nan_to_num(risk.take(ranked.take(rows)).to_numpy()),
            np.searchsorted(rows, upstream),
            by_minutes,
        )

    def draw(self, plan: pa.Table, devices: pa.Table, view: View) -> MapDrawing:
        """The first MOST_MARKS rows of the plan over the risk.

        It shows the chosen feeder, else the feeders of the rows that were searched for, else everything.
        """
        plan = plan[:MOST_MARKS]
        planned = self._rows("asset_key", plan["asset_key"])
        feeders = pa.array(
            [view.feeder] if view.feeder else plan["feeder_id"].drop_null().to_pylist() * bool(view.find)
        )
        shown = (
            np.union1d(self._rows("feeder_id", feeders), planned) if view.feeder or view.find else planned[:0]
        )
        whole = self._frame(slice(None, None, len(self.east) // 50_000 + 1), STRAY_SHARE)
        frame = self._frame(shown, 0) if len(shown) else whole
        x, y = frame.placed(self.east, self.north)

        def marks(rows: Integers) -> list[tuple[Mark, Row]]:
            rows = rows[:MOST_MARKS]
            places = np.column_stack([x[rows], y[rows]]).round(1).tolist()
            assets = self.assets.take(rows).to_pylist()
            return [
                (Mark(xy[0], xy[1], row["asset_key"], row["asset_id"]), row)
                for xy, row in zip(places, assets, strict=True)
            ]

        years = {
            row["asset_key"]: row["year"] for row in plan.select(["asset_key", "year"]).to_pylist()[::-1]
        }
        fitted = {row["asset_id"]: row for row in devices.to_pylist()}
        on_feeder = marks(np.setdiff1d(shown, planned)) if len(feeders.unique()) == 1 else []
        km = 10 ** math.floor(math.log10(WIDTH / 4 / frame.per_km))
        return MapDrawing(
            self._shades(x, y, SQUARE),
            self._lines(x, y, shown if len(shown) else np.arange(len(x))),
            [mark for mark, row in on_feeder if not row["device"]],
            [mark._replace(title=f"{mark.title}, in {years[mark.asset_key]}") for mark, _ in marks(planned)],
            [
                mark._replace(title=f"{mark.title}, a {row['device']}", letter=device_letter(row))
                for mark, row in on_feeder
                if row["device"]
            ],
            [
                mark._replace(
                    title=f"{device_name(own)} at {mark.title}, in {own['year']}", letter=device_letter(own)
                )
                for mark, row in marks(self._rows("asset_id", devices["asset_id"]))
                for own in [fitted[row["asset_id"]]]
            ],
            self._overview(whole, frame) if len(shown) else None,
            km * frame.per_km,
            km,
        )

    def _rows(self, column: str, values: pa.Array | pa.ChunkedArray) -> Integers:
        own = self.assets[column]
        return np.flatnonzero(pc.is_in(own, values.unique().cast(own.type), skip_nulls=True).to_numpy())

    def _frame(self, rows: Integers | slice, stray: float) -> _Frame:
        west, east = np.quantile(self.east[rows], [stray, 1 - stray])
        south, north = np.quantile(self.north[rows], [stray, 1 - stray])
        per_km = 0.88 * min(WIDTH / max(east - west, 1.0), HEIGHT / max(north - south, 1.0))
        return _Frame((west + east) / 2, (south + north) / 2, per_km)

    def _overview(self, whole: _Frame, frame: _Frame) -> Overview:
        x, y = whole.placed(np.array(frame.east), np.array(frame.north))
        # However small the feeder is, its window must be seen.
        size = max(whole.per_km / frame.per_km, 0.04)
        window = (float(x - size * WIDTH / 2), float(y - size * HEIGHT / 2), size * WIDTH, size * HEIGHT)
        return Overview(self._shades(*whole.placed(self.east, self.north), OVERVIEW_SQUARE), window)

    def _lines(self, x: Floats, y: Floats, rows: Integers) -> str:
        rows = rows[self.upstream[rows] != rows]
        if len(rows) > MOST_LINKS:
            return ""
        ends = np.column_stack([x[self.upstream[rows]], y[self.upstream[rows]], x[rows], y[rows]]).round()
        return "".join(
            "M{} {} {} {}".format(*link) for link in np.unique(ends.astype(np.int64), axis=0).tolist()
        )

    def _shades(self, x: Floats, y: Floats, side: int) -> list[str]:
        inside = (x >= 0) & (x < WIDTH) & (y >= 0) & (y < HEIGHT)
        across = WIDTH // side
        square = (y[inside] // side * across + x[inside] // side).astype(np.int64)
        risk = np.bincount(square, self.risk[inside])
        used = np.flatnonzero(np.bincount(square))
        order = used[np.argsort(-risk[used], kind="stable")]
        before = (np.cumsum(risk[order]) - risk[order]) / (risk.sum() or 1)
        shade = np.searchsorted(SHADES[:-1], before, side="right")
        return [
            "".join(
                f"M{at % across * side} {at // across * side + side // 2}h{side}"
                for at in order[shade == level].tolist()
            )
            for level in range(len(SHADES))
        ]
