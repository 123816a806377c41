"""A chart as data, so that it is described once and drawn both on the page and into files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Series:
    """A band runs from `y` to `y_high`, and takes the colour of the series with the same `label`."""

    label: str
    kind: Literal["line", "steps", "points", "bars", "band", "guide"]
    x: ArrayLike
    y: ArrayLike
    y_high: ArrayLike | None = None


@dataclass(frozen=True)
class Chart:
    """Axis labels carry their units. Bars stack. `name` is fit for a file name."""

    name: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    log_y: bool = False

    def style_index(self, series: Series) -> int:
        return list(dict.fromkeys(s.label for s in self.series if s.kind != "guide")).index(series.label)


#: Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and marks differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
