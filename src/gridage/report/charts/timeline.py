"""Charts over the years, in which a part-year or a gap never looks like a quiet year."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby

import numpy as np

from gridage.report.charts.chart import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INDIGO,
    INK,
    OLIVE,
    PINK,
    RED,
    SKY,
    TEAL,
    WINE,
    YEAR,
    Chart,
    Series,
    Span,
)
from gridage.report.results import SAIDI, SAIFI, Metric, Results
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL

#: The first is no renewal's. A chart shows no more scenarios than there are styles.
SCENARIO_STYLES = (RED, BLUE, GREEN, PINK, AMBER, SKY, INDIGO, OLIVE, WINE, TEAL)
FILED = "Filed"
#: More bands than this, one over the other, cannot be read.
MOST_BANDS = 2
MOST_UNMODELLED = 0.05

ByYear = Mapping[int, float | None]


def history_years(results: Results) -> np.ndarray:
    """From the first observed year to the last, with those between that have no data."""
    observed = [row["year"] for row in results.rows("reliability_indices")]
    return np.arange(min(observed, default=0), max(observed, default=-1) + 1)


def by_year(years: np.ndarray, values: ByYear) -> np.ndarray:
    """The value of each year, with NaN where there is none."""
    return np.array([values.get(year) for year in years.tolist()], dtype=float)


def gaps(results: Results) -> tuple[Span, ...]:
    """The years that are observed in part, or not at all."""
    observed = {row["year"] for row in results.rows("reliability_indices")}
    spans = []
    for (seen, whole), run in groupby(
        history_years(results).tolist(), lambda year: (year in observed, year in results.whole_years)
    ):
        if not whole:
            years = list(run)
            spans.append(Span("part" if seen else "missing", years[0] - 0.5, years[-1] + 0.5))
    return tuple(spans)


def whole_only(results: Results, values: ByYear) -> dict[int, float | None]:
    """The values of the whole years."""
    return {year: value for year, value in values.items() if year in results.whole_years}


def measured(results: Results, metric: Metric) -> dict[int, float | None]:
    """Each observed year's value, with major events in or out as the forecast has them."""
    return {row["year"]: row[f"measured_{metric.column}"] for row in results.rows("reconciliation")}


def measured_series(results: Results, metric: Metric) -> list[Series]:
    """Whole years are joined by a line, and part-years stand apart as rings."""
    years = history_years(results)
    values = measured(results, metric)
    whole = by_year(years, whole_only(results, values))
    part = np.where(np.isnan(whole), by_year(years, values), np.nan)
    style = GREY if results.has_exports else INK
    filed = np.where(np.isin(years, results.filed_years), whole, np.nan)
    whole = np.where(np.isnan(filed), whole, np.nan)
    return [
        Series(FILED, "line", years, filed, style=style),
        Series(FILED, "points", years, filed, style=style),
        Series(results.measured_label(metric), "line", years, whole, style=INK),
        Series(results.measured_label(metric), "points", years, whole, style=INK),
        Series("Measured on the days observed", "rings", years, part, style=INK),
    ]


def scenario_styles(results: Results) -> dict[str, int]:
    """The scenarios that the charts show, and the style of each."""
    names = dict.fromkeys(results.tables["forecast"]["scenario"].to_pylist())
    return dict(zip(names, SCENARIO_STYLES, strict=False))


def forecast_chart(results: Results, metric: Metric) -> Chart:
    """The history, running into each scenario's forecast. Among many, only no renewal has its band."""
    series = measured_series(results, metric) + _modelled(results, metric)
    styles = scenario_styles(results)
    for name, style in styles.items():
        future = results.columns("forecast", scenario=name)
        value, low, high = (future[metric.column + end] for end in ("", "_p10", "_p90"))
        shown = results.scenario_label(name)
        if name == NO_RENEWAL or len(styles) <= MOST_BANDS:
            series.append(Series(shown, "band", future["year"], low, high, style))
        series.append(Series(shown, "line", future["year"], value, style=style))
    ahead = Span("forecast", results.baseline[0]["year"] - 0.5, results.baseline[-1]["year"] + 0.5)
    past = "measured and " if results.has_exports else "filed and " * bool(results.filed_years)
    title = f"{metric.title}, {past}forecast"
    if not results.counting.all_failures or (results.metric is SAIDI and past):
        title += f", {results.counting.words}"
    return Chart(metric.column, title, YEAR, metric.axis, tuple(series), spans=(ahead, *gaps(results)))


def _modelled(results: Results, metric: Metric) -> list[Series]:
    """The models run over the past, which leads into the forecast that carries the past on.

    Outages with no model enter it as measured, so it is left off where they would flatter it.
    """
    unmodelled, failures = (
        results.total("reconciliation", f"{part}_failures") for part in ("unmodelled", "measured")
    )
    if not results.has_exports or metric is SAIFI or unmodelled > MOST_UNMODELLED * failures:
        return []
    past = {row["year"]: row[f"modelled_{metric.column}"] for row in results.rows("reconciliation")}
    values = whole_only(results, past)
    if len(values) < 2:
        return []
    first = (results.rows("forecast", scenario=CURRENT_PRACTICE) or results.baseline)[0]
    if first["year"] - 1 in values and not results.rows("year_outlook"):
        values[first["year"]] = first[metric.column]
    years = np.arange(min(values), max(values) + 1)
    return [Series("Fitted model", "guide", years, by_year(years, values))]
