"""A chart laid out for the page.

Every position is a percentage of the plot, so the browser fits it to a phone or to paper with no script, and
text keeps its size. Only numbers are put into markup here. Words go through the template, which escapes them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from gridage.report.charts.axes import Axis, log_axis, tight_axis, value_axis
from gridage.report.charts.chart import COLOURS, Chart, Series
from gridage.schemas.arrays import Floats
from gridage.schemas.numbers import brief

#: From the back of the plot to its front.
LAYERS = ("band", "bars", "guide", "steps", "line", "points", "rings", "tag")
#: The least distance between two labels at the ends of lines, as a percentage of the plot's height.
LABEL_GAP = 8.0
#: Tags nearer than these, in percent of the plot, share one label.
TAG_GAP_ACROSS = 4.0
TAG_GAP_DOWN = 8.0


class Key(NamedTuple):
    """An entry of the legend. `look` holds the CSS classes of its marks."""

    label: str
    look: str
    kinds: list[str]
    number: int
    """The number that stands for a tag in the plot."""


class EndLabel(NamedTuple):
    """The name and last value of a line. Its text may stand off the line, to clear the others."""

    label: str
    look: str
    value: str
    line_at: float
    text_at: float


class Tag(NamedTuple):
    """The label over one ring, or over a crowd of them: their numbers in the legend."""

    numbers: str
    across: float
    down: float


@dataclass(frozen=True)
class Drawing:
    """All that the template needs to draw a chart."""

    chart: Chart
    x: Axis
    y: Axis
    marks: Markup
    keys: list[Key]
    ends: list[EndLabel]
    tags: list[Tag]


def draw(chart: Chart, large: bool = False) -> Drawing:
    """In a large chart, each line that has a band is named where it ends."""
    integers = has_whole_x(chart)
    chart = replace(chart, series=tuple(_as_floats(series) for series in chart.series if np.size(series.x)))
    stacked = list(_stacked(chart))
    bar_width = min((_spacing(series) for series in stacked if series.kind == "bars"), default=0.0)
    xs = np.concatenate([[], *(series.x for series in stacked), *(span[1:] for span in chart.spans)])
    ys = np.concatenate([[], *(s.y for s in stacked), *(s.y_high for s in stacked if s.y_high is not None)])
    margin = 0 if chart.spans else bar_width / 2 or 0.3 * integers
    if chart.spans:
        xs = np.concatenate([xs, *(np.add(series.x, side) for series in stacked for side in (-0.5, 0.5))])
    x = log_axis(xs) if chart.log_x else tight_axis(xs, margin, integers)
    y = log_axis(ys) if chart.log_y else value_axis(ys, 10 if large else 6)
    marks = "".join(
        f'<g class="{series.kind} {_look(chart, series)}">{_marks(series, x, y, bar_width)}</g>'
        for series in sorted(stacked, key=lambda series: LAYERS.index(series.kind))
    )
    return Drawing(
        chart, x, y, Markup(marks), _keys(chart), _end_labels(chart, y) if large else [], _tags(chart, x, y)
    )


def has_whole_x(chart: Chart) -> bool:
    """Whether every x is an integer, as years are."""
    return all(np.asarray(series.x).dtype.kind in "iu" for series in chart.series if np.size(series.x))


def _as_floats(series: Series) -> Series:
    high = None if series.y_high is None else np.asarray(series.y_high, dtype=float)
    return replace(series, x=np.asarray(series.x, float), y=np.asarray(series.y, float), y_high=high)


def _stacked(chart: Chart) -> Iterator[Series]:
    """The series, with each bar running from `y` to `y_high` on top of the earlier ones at its place."""
    tops: dict[float, float] = {}
    for series in chart.series:
        if series.kind == "bars":
            places = np.asarray(series.x).tolist()
            base = np.array([tops.get(place, 0.0) for place in places])
            top = base + np.nan_to_num(np.asarray(series.y), posinf=0)
            tops.update(zip(places, top.tolist(), strict=True))
            series = replace(series, y=base, y_high=top)
        yield series


def _spacing(series: Series) -> float:
    steps = np.diff(np.unique(np.asarray(series.x)))
    return float(steps.min()) if len(steps) else 1.0


def _look(chart: Chart, series: Series) -> str:
    if series.kind == "guide":
        return "neutral"
    alone = series.kind == "bars" and sum(other.kind == "bars" for other in chart.series) == 1
    return f"s{chart.style_index(series) % len(COLOURS)}" + " alone" * (alone and len(chart.series) > 1)


def _marks(series: Series, x: Axis, y: Axis, bar_width: float) -> str:
    across = x.place(series.x)
    down = 100 - y.place(series.y)
    if series.kind in ("points", "rings", "tag"):
        return _circles(across, down)
    if series.y_high is None:
        if series.kind == "steps":
            across = np.repeat(across, 2)[1:]
            down = np.repeat(down, 2)[:-1]
        return _line(across, down)
    top = 100 - y.place(series.y_high)
    if series.kind == "band":
        return _band(across, down, top)
    width = min(80 * bar_width / (x.high - x.low), 16)
    return "".join(
        f'<rect x="{middle - width / 2:.2f}%" y="{upper:.2f}%" '
        f'width="{width:.2f}%" height="{lower - upper:.2f}%"/>'
        for middle, lower, upper in zip(across.tolist(), down.tolist(), top.tolist(), strict=True)
        if lower > upper
    )


def _runs(*coordinates: Floats) -> list[slice]:
    """The unbroken stretches that can be drawn. A line never bridges a missing value."""
    known = np.concatenate([[False], np.isfinite(coordinates).all(axis=0), [False]])
    return [slice(*ends) for ends in np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2)]


def _pairs(across: Floats, down: Floats) -> str:
    return " ".join(f"{a:.2f},{d:.2f}" for a, d in zip(across.tolist(), down.tolist(), strict=True))


def _stretched(path: str) -> str:
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><path d="{path}"/></svg>'


def _circles(across: Floats, down: Floats) -> str:
    radius = 3.2 if len(across) < 40 else 1.7
    return "".join(
        f'<circle cx="{a:.2f}%" cy="{d:.2f}%" r="{radius}"/>'
        for a, d in zip(across.tolist(), down.tolist(), strict=True)
        if a == a and d == d
    )


def _line(across: Floats, down: Floats) -> str:
    return "".join(
        _stretched(f"M{_pairs(across[run], down[run])}")
        if run.stop - run.start > 1
        else _circles(across[run], down[run])
        for run in _runs(across, down)
    )


def _band(across: Floats, down: Floats, top: Floats) -> str:
    parts = []
    for run in _runs(across, down, top):
        at = across[run]
        lower = down[run]
        upper = top[run]
        if len(at) == 1:
            at = at + np.array([-1.2, 1.2])
            lower = lower.repeat(2)
            upper = upper.repeat(2)
        parts.append(_stretched(f"M{_pairs(at, lower)} {_pairs(at[::-1], upper[::-1])}Z"))
    return "".join(parts)


def _keys(chart: Chart) -> list[Key]:
    keys: dict[str, Key] = {}
    tags = 0
    for series in chart.series:
        tags += series.kind == "tag"
        if np.isfinite(series.y).any():
            key = keys.setdefault(series.label, Key(series.label, _look(chart, series), [], tags))
            key.kinds.append(series.kind)
    return list(keys.values())


def _tags(chart: Chart, x: Axis, y: Axis) -> list[Tag]:
    """Names of any length stay in the legend, so that nothing overprints in the plot."""
    tags = [series for series in chart.series if series.kind == "tag"]
    places = [(round(100 - y.place(tag.y)[0], 2), round(x.place(tag.x)[0], 2)) for tag in tags]
    labels: list[Tag] = []
    for (down, across), number in sorted((place, number) for number, place in enumerate(places, 1)):
        for index, other in enumerate(labels):
            if abs(other.across - across) < TAG_GAP_ACROSS and abs(other.down - down) < TAG_GAP_DOWN:
                labels[index] = other._replace(numbers=f"{other.numbers}, {number}")
                break
        else:
            labels.append(Tag(str(number), across, down))
    return labels


def _end_labels(chart: Chart, y: Axis) -> list[EndLabel]:
    """For each line that ends where a band does."""
    banded = {np.max(series.x) for series in chart.series if series.kind == "band" and np.size(series.x)}
    ends = [
        (100 - float(y.place(last)), series, float(last))
        for series in chart.series
        if series.kind == "line"
        and np.max(series.x, initial=0) in banded
        and np.isfinite(last := np.asarray(series.y)[-1])
    ]
    ends.sort(key=lambda end: end[0])
    places = _spread([end[0] for end in ends])
    return [
        EndLabel(series.label, _look(chart, series), brief(value), at, place)
        for (at, series, value), place in zip(ends, places, strict=True)
    ]


def _spread(places: list[float]) -> list[float]:
    """Sorted places moved apart to LABEL_GAP, each crowd staying centred on where it was."""
    crowds: list[list[float]] = []
    for number, place in enumerate(places):
        crowds.append([place - number * LABEL_GAP])
        while len(crowds) > 1 and np.mean(crowds[-2]) > np.mean(crowds[-1]):
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    starts = [float(np.mean(crowd)) for crowd in crowds for _ in crowd]
    room = 100 - LABEL_GAP * (len(places) - 1)
    return [min(max(start, 0), room) + number * LABEL_GAP for number, start in enumerate(starts)]
