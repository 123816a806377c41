"""Charts drawn by matplotlib, for notebooks and PNG files."""

from __future__ import annotations

from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridage.report.charts.axes import log_axis
from gridage.report.charts.chart import COLOURS, Chart

DASHES = ("-", "--", "-.", ":")


class ShownFigure(Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def figure_of(*charts: Chart) -> Figure:
    """A matplotlib figure with the charts one below the other."""
    with rc_context({"text.parse_math": False, "axes.formatter.use_mathtext": False}):
        figure = ShownFigure(figsize=(7.5, 4.6 * len(charts)), layout="constrained")
        for part, chart in zip(figure.subfigures(len(charts), squeeze=False).flat, charts, strict=True):
            _draw(part.subplots(), chart)
            part.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def save_images(charts: Iterable[Chart], folder: Path) -> list[Path]:
    """Write each chart into `folder`, as a PNG file named after it."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for chart in charts:
        paths.append(folder / f"{chart.name}.png")
        figure_of(chart).savefig(paths[-1], dpi=130)
    return paths


def _draw(axes: Axes, chart: Chart) -> None:
    stacked: np.ndarray | float = 0.0
    for series in chart.series:
        x = np.asarray(series.x)
        y = np.asarray(series.y, dtype=float)
        if series.kind == "guide":
            axes.plot(x, y, color="#777777", linestyle=":", linewidth=1.2, label=series.label)
            continue
        index = chart.style_index(series)
        colour = COLOURS[index % len(COLOURS)]
        dash = DASHES[index % len(DASHES)]
        if series.kind == "band":
            alone = sum(other.label == series.label for other in chart.series) == 1
            high = np.asarray(series.y_high, dtype=float)
            axes.fill_between(
                x, y, high, color=colour, alpha=0.18, lw=0, label=series.label if alone else None
            )
        elif series.kind in ("points", "rings", "tag"):
            fill = "full" if series.kind == "points" else "none"
            axes.plot(x, y, "o", color=colour, fillstyle=fill, markersize=3.5, label=series.label)
        elif series.kind == "bars":
            width = 0.9 * np.diff(x).min() if len(x) > 1 and x.dtype.kind in "iuf" else 0.8
            axes.bar(x, y, width, bottom=stacked, color=colour, alpha=0.55, label=series.label)
            stacked = stacked + y
        else:
            style = "steps-post" if series.kind == "steps" else "default"
            axes.plot(x, y, color=colour, linestyle=dash, drawstyle=style, label=series.label)
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            ticks = log_axis(np.array(axis.get_data_interval()).clip(axis.get_view_interval()[0])).ticks
            axis.set_ticks(list(ticks), list(ticks.values()))
            axis.set_minor_formatter("")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
