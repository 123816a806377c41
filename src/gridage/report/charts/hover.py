"""What a chart shows under the pointer."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridage.report.charts.axes import Axis
from gridage.report.charts.chart import Chart, Series
from gridage.report.charts.drawing import has_whole_x
from gridage.schemas.arrays import Floats
from gridage.schemas.numbers import between, figure

#: A plot of many failures is read at no more places than this, which keeps the page small.
MOST_STOPS = 60
SPAN_NAMES = {"forecast": "Forecast", "part": "Part of a year, not scaled up", "missing": "No data"}


def readings(chart: Chart, x: Axis) -> dict[str, Any]:
    """The series' labels, and for each stop its place in percent, its title and a text for each label."""
    drawn = [series for series in chart.series if np.size(series.x)]
    labels = list(dict.fromkeys(series.label for series in drawn))
    exact = has_whole_x(chart)
    stops = _stops(chart, drawn, exact)
    texts = {label: [""] * len(stops) for label in labels}
    for series in sorted(drawn, key=lambda series: series.kind == "band"):
        own = texts[series.label]
        values = _at(stops, series, series.y, exact)
        highs = None if series.y_high is None else _at(stops, series, series.y_high, exact)
        for stop in np.flatnonzero(np.isfinite(values)):
            own[stop] = (
                figure(values[stop])
                if highs is None
                else f"{own[stop]} ({between(values[stop], highs[stop])})".strip()
            )
    rows = [
        [round(place, 2), _title(chart, stop, exact), [texts[label][number] for label in labels]]
        for number, (stop, place) in enumerate(zip(stops.tolist(), x.place(stops).tolist(), strict=True))
        if place == place
    ]
    return {"labels": labels, "stops": rows}


def _stops(chart: Chart, drawn: list[Series], exact: bool) -> Floats:
    """Where the observations are, if a curve runs through some. Else wherever any series has a value."""
    observed = [s for s in drawn if s.kind in ("points", "bars") and np.size(s.x) > 1 and not exact]
    observed += [series for series in drawn if observed and series.kind == "tag"]
    gaps = [(span.start + span.end) / 2 for span in chart.spans if span.kind == "missing"]
    stops = np.unique(np.concatenate([gaps, *(np.asarray(series.x, float) for series in observed or drawn)]))
    if exact or len(stops) <= MOST_STOPS:
        return stops
    return stops[np.linspace(0, len(stops) - 1, MOST_STOPS).round().astype(int)]


def _at(stops: Floats, series: Series, values: Any, exact: bool) -> Floats:
    x = np.asarray(series.x, float)
    y = np.asarray(values, float)
    if series.kind in ("line", "guide", "band") and not exact:
        return np.interp(stops, x, y, left=np.nan, right=np.nan)
    known = dict(zip(x.tolist(), y.tolist(), strict=True))
    return np.array([known.get(stop, np.nan) for stop in stops.tolist()])


def _title(chart: Chart, stop: float, exact: bool) -> str:
    kinds = [span.kind for span in chart.spans if span.start < stop < span.end]
    notes = [SPAN_NAMES[kind] for kind in kinds]
    if kinds[:1] == ["missing"]:
        return notes[0]
    value = f"{stop:.0f}" if exact else figure(stop)
    return " · ".join([value if chart.is_yearly else f"{chart.x_label}: {value}", *notes])
