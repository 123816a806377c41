"""A chart as data, so that it is described once and drawn both on the page and into files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

#: The label of an axis of years.
YEAR = "Year"
#: What charts are made from: a table, as columns by name.
ChartData = Mapping[str, Any]


@dataclass(frozen=True)
class Series:
    """A band runs from `y` to `y_high`, and takes the colour of the series with the same `label`.

    Rings are hollow points, and a tag is one ring with a number. `style` picks a colour, dash and pattern.
    Left unset, they go by order.
    """

    label: str
    kind: Literal["line", "steps", "points", "rings", "tag", "bars", "band", "guide"]
    x: ArrayLike
    y: ArrayLike
    y_high: ArrayLike | None = None
    style: int | None = None


class Span(NamedTuple):
    """A stretch of the x axis that the page shades and names."""

    kind: Literal["forecast", "part", "missing"]
    start: float
    end: float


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
    spans: tuple[Span, ...] = ()

    @property
    def is_yearly(self) -> bool:
        """Whether its x axis holds years."""
        return self.x_label == YEAR

    def style_index(self, series: Series) -> int:
        """The series' own style, or else the place of its label among the chart's."""
        if series.style is not None:
            return series.style
        return list(dict.fromkeys(s.label for s in self.series if s.kind != "guide")).index(series.label)


#: Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and marks differ too.
COLOURS: tuple[str, ...] = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#444444",
    "#CDD2D8",
)
#: Four of Paul Tol's, for charts of many scenarios.
COLOURS += ("#332288", "#999933", "#882255", "#44AA99")
BLUE, RED, GREEN, PINK, AMBER, SKY, INK, GREY, INDIGO, OLIVE, WINE, TEAL = range(len(COLOURS))
