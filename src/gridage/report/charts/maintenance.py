"""Charts of inspection intervals, renewals and fleet condition.

Each takes plain columns by name, so a dictionary of arrays serves, and so does a published table's frame.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gridage.report.charts.chart import YEAR, Chart, ChartData, Series
from gridage.report.wording import MONTHS

POLICY_LABELS = {
    "no_repair": "No repair",
    "deadline": "Repair by deadline",
    "condition_based": "Condition-based repair",
}
SUMMARY_LABELS = {"mean": "Mean", "p20": "20th percentile", "p5": "5th percentile", "p1": "1st percentile"}
_INTERVAL = "Interval between inspections (days)"
_AGE = "Years since the poles were new"


def inspection_failures_chart(curve: ChartData, period: str = "a year") -> Chart:
    """From the columns of `inspection_curve`, for one class. The paper's count stops at zero."""
    days = np.asarray(curve["interval_days"])
    paper = np.asarray(curve["failures_paper"])
    series = (
        Series("Exact count", "line", days, curve["failures"]),
        Series("The paper's count", "line", days, np.where(paper > 0, paper, np.nan)),
        Series("No inspection", "guide", days, np.broadcast_to(curve["failures_without"], days.shape)),
    )
    title = "Failures against the inspection interval"
    return Chart("inspection-failures", title, _INTERVAL, f"Failures {period}", series, log_x=True)


def inspection_cost_chart(
    curve: ChartData, best: float | None, period: str = "a year", currency: str = ""
) -> Chart:
    """From the columns of `inspection_curve`, for one class. `best` is the advised interval in days."""
    days = np.asarray(curve["interval_days"])
    cost = np.asarray(curve["cost"])
    series = [
        Series("With inspections", "line", days, cost),
        Series("No inspection", "guide", days, np.broadcast_to(curve["cost_without"], days.shape)),
    ]
    if best and days[0] <= best <= days[-1]:
        series.append(Series("Best interval", "points", [best], [np.interp(best, days, cost)]))
    title = "Cost against the inspection interval"
    return Chart(
        "inspection-cost", title, _INTERVAL, _cost_label(period, currency), tuple(series), log_x=True
    )


def seasons_chart(seasons: ChartData) -> Chart:
    """From `month` and `weight` of `inspection_seasons`, for one class."""
    series = (
        Series("Failure rate", "bars", [MONTHS[month - 1] for month in seasons["month"]], seasons["weight"]),
    )
    return Chart("seasons", "Failures by season", "Month", "Share of the highest month's rate", series)


def renewals_chart(renewals: ChartData) -> Chart:
    """From the table of `gridage simulate renewals`."""
    year = renewals["year"]
    band = Series(
        "Monte Carlo: mean, 80 % band", "band", year, renewals["simulated_p10"], renewals["simulated_p90"]
    )
    series = (
        Series("Expected, by convolution", "line", year, renewals["expected"]),
        band,
        Series(band.label, "line", year, renewals["simulated"]),
    )
    return Chart("renewals", "Renewals by year", YEAR, "Units renewed a year", series)


def replacement_wave_chart(wave: ChartData, currency: str = "") -> Chart:
    """From `replacement_wave`: stacked costs where every class has them, else each class's share."""
    classes = np.asarray(wave["asset_class"])
    year = np.asarray(wave["year"])
    cost = np.asarray(wave["cost"], dtype=float)
    priced = not np.isnan(cost).any()
    values = cost if priced else 100 * np.asarray(wave["share"], dtype=float)
    series = tuple(
        Series(name, "bars" if priced else "line", year[classes == name], values[classes == name])
        for name in dict.fromkeys(classes.tolist())
    )
    label = _cost_label("a year", currency) if priced else "Replaced a year (% of the class)"
    return Chart("replacement-wave", "The replacement wave", YEAR, label, series)


def condition_charts(policies: Mapping[str, ChartData], parts: int) -> list[Chart]:
    """From each policy's yearly columns. `parts` is the number of poles times the number of modes."""

    def banded(name: str, title: str, y_label: str, line: str, low: str, high: str) -> Chart:
        series: list[Series] = []
        for policy, years in policies.items():
            series.append(Series(POLICY_LABELS[policy], "band", years["year"], years[low], years[high]))
            series.append(Series(POLICY_LABELS[policy], "line", years["year"], years[line]))
        return Chart(name, title, _AGE, y_label, tuple(series))

    cared_for = policies["condition_based"]
    repaired = policies["deadline"]
    states = tuple(
        Series(state.capitalize(), "bars", cared_for["year"], 100 * cared_for[state] / parts)
        for state in ("new", "repaired", "degraded", "bad")
    )
    pairs = tuple(
        Series(label, "points", repaired[f"underlying_{name}"], repaired[f"index_{name}"])
        for name, label in SUMMARY_LABELS.items()
    )
    index_title = "Condition index: the mean pole, and the middle 90 % of poles"
    return [
        banded("condition-index", index_title, "Index (%)", "index_mean", "index_p5", "index_p95"),
        banded(
            "defects",
            "New defects, with 80 % bands",
            "Defects a year",
            "defects",
            "defects_p10",
            "defects_p90",
        ),
        banded("costs", "Repair costs, with 80 % bands", "Cost a year", "cost", "cost_p10", "cost_p90"),
        Chart("states", "The four states under condition-based repair", _AGE, "Parts (%)", states),
        Chart(
            "index-against-condition",
            "The fleet in each year, under repair by deadline",
            "Underlying condition (%)",
            "Index (%)",
            pairs,
        ),
    ]


def _cost_label(period: str, currency: str) -> str:
    return f"Cost {period} ({currency})" if currency else f"Cost {period}"
