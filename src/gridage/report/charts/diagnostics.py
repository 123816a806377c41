"""The seven plots by which a Weibull fit is judged.

They are drawn from three tables: `model_curves`, `model_points` and `failure_rates`, each cut to one class
and cause group, or the same columns from the fit of a table of lifetimes.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridage.report.charts.chart import Chart, ChartData, Series

FITTED = "Weibull fit"
OBSERVED = "Observed"


class Units(NamedTuple):
    """How axes are labelled. Failure rates are multiplied by `rate_factor`."""

    age: str = "in the file's unit"
    rate: str = "per asset and unit of age"
    rate_factor: float = 1.0
    things: str = "units"


def network_units(unit: str, curve_size: float) -> Units:
    """For a row of `models`, from its columns of those names."""
    if unit == "km":
        return Units("years", "per 100 km and year", 100.0, f"{curve_size:g} km lengths")
    return Units(
        "years", "per 100 units and year", 100.0, "units" if curve_size == 1 else f"units × {curve_size:g}"
    )


def diagnostic_charts(curve: ChartData, points: ChartData, bins: ChartData, units: Units) -> list[Chart]:
    """The seven plots of one fit."""
    curve, points, bins = (_arrays(table) for table in (curve, points, bins))
    return [
        _probability(points, units),
        _density(curve, bins, units),
        _distribution(curve, points, units),
        _hazard(curve, bins, units),
        _against_the_diagonal(
            Chart("p_p", "P–P plot", "Share failed, fitted (%)", "Share failed, observed (%)", ()),
            100 * points["fitted"],
            100 * points["empirical"],
        ),
        _against_the_diagonal(
            Chart("q_q", "Q–Q plot", f"Age at failure, fitted ({units.age})", f"Observed ({units.age})", ()),
            points["fitted_age"],
            points["age"],
        ),
        _at_risk(bins, units),
    ]


def _arrays(table: ChartData) -> ChartData:
    return {name: np.asarray(table[name]) for name in table}


def _age_chart(name: str, title: str, y_label: str, units: Units, *series: Series) -> Chart:
    return Chart(name, title, f"Age ({units.age})", y_label, series)


def _middles(bins: ChartData) -> np.ndarray:
    return (bins["age_from"] + bins["age_to"]) / 2


def _probability(points: ChartData, units: Units) -> Chart:
    """On these axes a Weibull distribution is a straight line, whose slope is its shape."""
    fitted, observed = (
        -np.log1p(-np.clip(points[name], 1e-300, 1 - 1e-15)) for name in ("fitted", "empirical")
    )
    chart = _age_chart(
        "weibull_probability",
        "Weibull probability plot",
        "Cumulative hazard, −ln(1 − share failed)",
        units,
        Series(FITTED, "line", points["age"], fitted),
        Series(OBSERVED, "points", points["age"], observed),
    )
    return replace(chart, log_x=True, log_y=True)


def _density(curve: ChartData, bins: ChartData, units: Units) -> Chart:
    return _age_chart(
        "density",
        "Age at first failure, allowing for survivors",
        f"Share of {units.things} (% per {'year' if units.age == 'years' else 'unit of age'})",
        units,
        Series(FITTED, "line", curve["age"], 100 * curve["density"]),
        Series(OBSERVED, "bars", _middles(bins), 100 * np.nan_to_num(bins["observed_density"])),
    )


def _distribution(curve: ChartData, points: ChartData, units: Units) -> Chart:
    label = f"{FITTED}, with its 80 % band"
    return _age_chart(
        "distribution",
        "Share failed by each age",
        f"Share of {units.things} failed (%)",
        units,
        Series(label, "band", curve["age"], 100 * curve["low"], 100 * curve["high"]),
        Series(label, "line", curve["age"], 100 * curve["failed"]),
        Series(OBSERVED, "points", points["age"], 100 * points["empirical"]),
    )


def _hazard(curve: ChartData, bins: ChartData, units: Units) -> Chart:
    """A band with a sliver of exposure can show any rate, so it is left out."""
    shown = bins["exposure"] > 0.01 * bins["exposure"].max()
    return _age_chart(
        "hazard",
        "Failure rate by age",
        f"Failures {units.rate}",
        units,
        Series(FITTED, "line", curve["age"], units.rate_factor * curve["hazard"]),
        Series(OBSERVED, "points", bins["age"][shown], units.rate_factor * bins["observed_rate"][shown]),
    )


def _against_the_diagonal(chart: Chart, fitted: np.ndarray, observed: np.ndarray) -> Chart:
    finite = np.isfinite(fitted)
    ends = [min(fitted.min(), observed.min()), max(fitted[finite].max(initial=0), observed.max())]
    series = (
        Series("Failures", "points", fitted[finite], observed[finite]),
        Series("A perfect fit", "guide", ends, ends),
    )
    return replace(chart, series=series)


def _at_risk(bins: ChartData, units: Units) -> Chart:
    """The hazard times the age profile. With nothing left in service, the ages observed stand in for it."""
    fleet = bins["in_service"]
    failures = bins["in_service_failures"]
    label = "Assets in service"
    if not failures.sum():
        fleet = bins["exposure"]
        label = "Time at risk"
        failures = np.nan_to_num(bins["exposure"] * bins["fitted_rate"])
    return _age_chart(
        "assets_at_risk",
        "Assets at risk: failure rate × age profile",
        "Share in each age band (%)",
        units,
        Series("Expected failures", "line", _middles(bins), 100 * failures / failures.sum()),
        Series(label, "bars", _middles(bins), 100 * fleet / fleet.sum()),
    )
