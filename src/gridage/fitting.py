"""`gridage.fit_weibull`: the fit of a table of lifetimes, with its summary and its plots."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gridage.lifetimes.table import checked_lifetimes
from gridage.lifetimes.weibull import WeibullEstimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gridage.report.charts.chart import Chart


class Summary(str):
    """Text that shows itself as it is printed, also at a prompt or in a notebook."""

    __repr__ = str.__str__


class WeibullFit(WeibullEstimate):
    """The result of `fit_weibull`. `summary()` gives it in words, and `plot()` draws it."""

    def summary(self) -> Summary:
        """The estimates with their 95 % bounds, the checks of the fit, and the warnings, as text."""
        from gridage.lifetimes.summary import summary_text

        return Summary(summary_text(self, self.warnings))

    def plot(self, *names: str) -> Figure:
        """The seven diagnostic plots, or those that are named, as one matplotlib figure."""
        from gridage.report.charts.images import figure_of

        charts = {chart.name: chart for chart in diagnostic_plots(self)}
        if unknown := [name for name in names if name not in charts]:
            raise ValueError(f'There is no plot "{unknown[0]}". Choose from {", ".join(charts)}.')
        return figure_of(*(charts[name] for name in names or charts))


def diagnostic_plots(fit: WeibullEstimate) -> list[Chart]:
    """The seven plots by which a fit is judged."""
    from gridage.report.charts.diagnostics import Units, diagnostic_charts

    diagnosis = fit.diagnosis
    return list(diagnostic_charts(diagnosis.curve, diagnosis.points, diagnosis.bins, Units()))


def fit_weibull(
    age: ArrayLike,
    failed: ArrayLike | None = None,
    entry_age: ArrayLike | None = None,
    weight: ArrayLike | None = None,
    *,
    age_upper: ArrayLike | None = None,
    events: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> WeibullFit:
    """Fit H(t) = (t / scale)^shape · exp(Σ coefficient · covariate) by maximum likelihood.

    age: at failure, or when last seen working, in any unit. The scale comes out in the same.
    failed: 1, or 0 for a survivor. Default: all failed.
    entry_age: the age at which observation began. Default: 0.
    weight: the number of identical units. Default: 1.
    age_upper: where it is not NaN, the failure fell in (age, age_upper].
    events: the failures of a repaired unit at this age, where there can be more than one.
    covariates: columns by name, as a dictionary or a DataFrame. A column of text gets a coefficient
        "name=value" for each value but the one with the most time at risk.

    Raises FitError, which is a ValueError, for an impossible row or a likelihood with no maximum.
    """
    return WeibullFit(checked_lifetimes(age, failed, entry_age, weight, age_upper, events, covariates))
