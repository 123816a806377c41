"""Charts of one target, and of one region."""

from __future__ import annotations

import numpy as np

from gridage.report.charts.chart import BLUE, INK, YEAR, Chart, Series, Span
from gridage.report.charts.timeline import by_year, scenario_styles
from gridage.report.results import SAIDI, SAIFI, Results, Row
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.counting import COUNTINGS

#: A longer history would leave the years of the target too little room.
YEARS_BEFORE_TARGET = 6


def target_chart(results: Results, name: str) -> Chart:
    """A target's area: its measured whole years, each scenario in the target's years, and the target."""
    rows = results.rows("target_outlook", target=name)
    series = _measured(results, rows[0], rows[0]["year"] - YEARS_BEFORE_TARGET) + _scenarios(
        results, rows, "expected"
    )
    values = {
        row["year"]: row["target_value"] for row in (*results.rows("target_months", target=name), *rows)
    }
    years = np.arange(min(values), max(values) + 1)
    series += [
        Series("Target", "guide", years, by_year(years, values)),
        Series("Target", "rings", years, by_year(years, values), style=INK),
    ]
    return _chart(f"target-{_place(results, name)}", results.target_label(name), rows, rows[0], series)


def region_chart(results: Results, region: str) -> Chart:
    """A region's own SAIDI: its measured whole years, and each scenario."""
    rows = results.rows("forecast_by_region", region=region)
    area = {
        "measure": "saidi",
        "region": region,
        "voltage_level": None,
        "major_events": results.config.forecast.major_events,
    }
    place = [row["region"] for row in results.rows("forecast_by_region")].index(region)
    return _chart(
        f"region-{place}",
        region,
        rows,
        area,
        _measured(results, area) + _scenarios(results, rows, "region_saidi"),
    )


def month_chart(results: Results, name: str) -> Chart | None:
    """The latest year of which something is measured, from its start. None if no such year has a target."""
    measured = [
        row for row in results.rows("target_months", target=name) if row["measured_to_date"] is not None
    ]
    if not measured:
        return None
    year = measured[-1]["year"]
    rows = results.rows("target_months", target=name, year=year)
    months = np.arange(len(rows)) + 1
    so_far, allowed, expected = (
        np.array([row[f"{column}_to_date"] for row in rows], dtype=float)
        for column in ("measured", "allowed", "expected")
    )
    measured_label = results.measured_label(SAIDI)
    series = (
        Series("Expected", "line", months, expected, style=BLUE),
        Series(measured_label, "line", months, so_far, style=INK),
        Series(measured_label, "points", months, so_far, style=INK),
        Series("Allowance", "guide", months, allowed),
    )
    unit = (SAIDI if rows[0]["measure"] == "saidi" else SAIFI).unit
    return Chart(
        f"months-{_place(results, name)}",
        f"{results.target_label(name)} in {year}",
        "Month of the reporting year",
        f"{unit.capitalize()} per customer, so far",
        series,
    )


def _place(results: Results, name: str) -> int:
    return [target.name for target in results.config.targets].index(name)


def _chart(name: str, title: str, rows: list[Row], area: Row, series: list[Series]) -> Chart:
    metric = SAIDI if area["measure"] == "saidi" else SAIFI
    ahead = Span("forecast", rows[0]["year"] - 0.5, rows[-1]["year"] + 0.5)
    title = f"{title}: {metric.name} {COUNTINGS[area['major_events']].words}"
    return Chart(name, title, YEAR, metric.axis, tuple(series), spans=(ahead,))


def _measured(results: Results, area: Row, since: int = 0) -> list[Series]:
    """An area's whole years, as the forecast takes them."""
    same = {name: area[name] for name in ("region", "voltage_level", "major_events")}
    rows = results.rows("adjusted_indices", whole_year=True, **same)
    if not (values := {row["year"]: row[area["measure"]] for row in rows if row["year"] >= since}):
        return []
    years = np.arange(min(values), max(values) + 1)
    name = results.measured_label(SAIDI)
    return [Series(name, kind, years, by_year(years, values), style=INK) for kind in ("line", "points")]


def _scenarios(results: Results, rows: list[Row], column: str) -> list[Series]:
    """Only no renewal has its band, since a small chart has no room for more."""
    series = []
    years = np.unique([row["year"] for row in rows])
    for name, style in scenario_styles(results).items():
        value, low, high = (
            by_year(years, {row["year"]: row[column + end] for row in rows if row["scenario"] == name})
            for end in ("", "_p10", "_p90")
        )
        shown = results.scenario_label(name)
        series += [Series(shown, "band", years, low, high, style)] * (name == NO_RENEWAL)
        series.append(Series(shown, "line" if len(years) > 1 else "points", years, value, style=style))
    return series
