"""How well a Weibull hazard fits a risk set, in figures and as the points of the diagnostic plots.

The grade and the largest distance are Káleczy's (2017). The band is where 80 % of empirical points fall if
the model is right: H ± 1.28 · √(∫ dH / weight at risk).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from gridage.lifetimes.empirical import RiskSet, hazard_steps, median_rank, rank_regression
from gridage.lifetimes.model import Z80, Hazard, NamedColumns
from gridage.schemas.arrays import Floats

GRADES = ((0.9, "excellent"), (0.8, "adequate"), (0.7, "medium"), (0.0, "poor"))
MAX_POINTS = 120
CURVE_POINTS = 100
MAX_BINS = 24
MAX_BANDS = 10
LEAST_EXPECTED = 5


class Estimator(Enum):
    """How the empirical curve is made."""

    MEDIAN_RANKS = auto()
    """For a complete sample."""
    UNITS_LEAVE = auto()
    """Nelson–Aalen, for units that leave the risk set when they fail."""
    RATES = auto()
    """Nelson–Aalen, for lengths, and for units that are repaired."""


class DiagnosisOptions(NamedTuple):
    """What a diagnosis needs to know beside the risk set."""

    estimator: Estimator
    in_service: tuple[Floats, Floats]
    """Ages and weights."""
    band_edges: Floats
    """The ages at which the test's bands may part."""
    least_at_risk: float = 0.0
    """With no more than this at risk, the empirical curve follows the fitted one."""
    size: float = 1.0
    """The weight of one unit of the distribution curves, such as 0.1 km."""
    dispersion: float = 1.0
    fitted_parameters: int = 2


class BandTest(NamedTuple):
    """Pearson's χ² of observed against expected failures. The p-value is NaN with too few bands."""

    bands: NamedColumns
    chi_square: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The checks of a fit. `points`, `curve` and `bins` hold the columns of the diagnostic plots."""

    grade: str
    share_inside: float
    largest_squared_distance: float
    rank_shape: float
    rank_scale: float
    test: BandTest
    aic: dict[str, float]
    points: NamedColumns
    curve: NamedColumns
    bins: NamedColumns


def grade_of(share_inside: float) -> str:
    """Káleczy's grade, from the share of empirical points that lie inside the 80 % band."""
    return next(name for least, name in GRADES if share_inside >= least - 1e-9)


def diagnose(
    risk_set: RiskSet, hazard: Hazard, options: DiagnosisOptions, aic: dict[str, float]
) -> Diagnosis:
    """Compare a hazard with the failures and the time at risk. `aic` is that of each distribution."""
    curves = _Curves(risk_set, hazard, options)
    ages = curves.ages
    failures = curves.failures
    cumulative = curves.empirical
    empirical = curves.failed(cumulative)
    fitted, low, high = curves.band(ages)
    share = float(failures @ ((low <= empirical) & (empirical <= high)) / failures.sum())
    shown = np.unique(np.linspace(0, len(ages) - 1, MAX_POINTS).round().astype(int))
    points = {
        "age": ages,
        "empirical": empirical,
        "fitted": fitted,
        "fitted_age": _age_at(hazard, cumulative),
    }
    return Diagnosis(
        grade_of(share),
        share,
        float(np.max((empirical - fitted) ** 2)),
        *rank_regression(ages, cumulative, failures),
        band_test(risk_set, hazard, options),
        aic,
        {name: column[shown] for name, column in points.items()},
        curves.smooth(),
        curves.bins(),
    )


def histogram(risk_set: RiskSet, hazard: Hazard, options: DiagnosisOptions) -> NamedColumns:
    """`Diagnosis.bins` alone."""
    return _Curves(risk_set, hazard, options).bins()


def band_test(risk_set: RiskSet, hazard: Hazard, options: DiagnosisOptions) -> BandTest:
    """Up to ten bands of age with about equal expected failures, and at least five in each."""
    candidates = np.append(options.band_edges[options.band_edges < risk_set.ages[-1]], risk_set.ages[-1])
    expected_by = risk_set.integral(hazard.cumulative, risk_set.at_risk, candidates)
    total = expected_by[-1]
    chosen = []
    reached = 0.0
    count = int(min(max(total // (LEAST_EXPECTED + 1), 1), MAX_BANDS))
    for index in np.searchsorted(expected_by, total * np.arange(1, count) / count):
        if min(expected_by[index] - reached, total - expected_by[index]) >= LEAST_EXPECTED:
            chosen.append(index)
            reached = expected_by[index]
    edges = np.append(0.0, candidates[[*chosen, -1]])
    expected = np.diff(expected_by[[*chosen, -1]], prepend=0)
    observed = np.diff(risk_set.failures_by(edges))
    statistic = float(np.sum((observed - expected) ** 2 / expected)) / options.dispersion
    freedom = len(expected) - options.fitted_parameters
    bands = {"age_from": edges[:-1], "age_to": edges[1:], "observed": observed, "expected": expected}
    return BandTest(bands, statistic, float(chdtrc(freedom, statistic)) if freedom > 0 else math.nan)


def _age_bins(risk_set: RiskSet, hazard: Hazard) -> NamedColumns:
    """Failures and exposure in bins of a round width. `age` is the mean age of a bin's exposure."""
    at_risk = risk_set.at_risk
    oldest = risk_set.ages[-1]
    youngest = np.append(0.0, risk_set.ages)[np.argmax(at_risk > 0)]
    least = (oldest - youngest) / np.clip(2.5 * math.sqrt(risk_set.failures.sum()), MAX_BINS / 3, MAX_BINS)
    power = 10.0 ** math.floor(math.log10(least))
    width = next(power * step for step in (1, 2, 5, 10) if power * step >= least * 0.999)
    edges = np.arange(math.floor(youngest / width), math.floor(oldest / width * (1 - 1e-12)) + 2) * width
    edges[-1] = max(edges[-1], oldest)
    exposure, moment, expected = (
        np.diff(risk_set.integral(cumulative, at_risk, edges))
        for cumulative in (lambda age: age, lambda age: age**2 / 2, hazard.cumulative)
    )
    failures = np.diff(risk_set.failures_by(edges))
    seen = np.where(exposure > 0, exposure, np.nan)
    return {
        "age_from": edges[:-1],
        "age_to": edges[1:],
        "age": moment / seen,
        "exposure": exposure,
        "failures": failures,
        "observed_rate": failures / seen,
        "fitted_rate": expected / seen,
    }


def _age_at(hazard: Hazard, cumulative: Floats) -> Floats:
    """The inverse of H."""
    flat = hazard.flat_below
    at_flat = float(hazard.cumulative(flat))
    with np.errstate(over="ignore"):
        beyond = np.maximum(cumulative - at_flat, 0) + (flat / hazard.scale) ** hazard.shape
        ages = hazard.scale * beyond ** (1 / hazard.shape)
    return np.where(cumulative < at_flat, flat * cumulative / (at_flat or 1), ages)


class _Curves:
    """The empirical cumulative hazard at each failure age, halfway up its step, and the band about the fit.

    At ages with nothing at risk, such as those before every late entry, the fitted hazard fills in.
    """

    def __init__(self, risk_set: RiskSet, hazard: Hazard, options: DiagnosisOptions) -> None:
        self.risk_set = risk_set
        self.hazard = hazard
        self.options = options
        at_risk = risk_set.at_risk
        span = np.minimum(np.searchsorted(risk_set.ages, risk_set.failure_ages), len(at_risk) - 1)
        trusted = at_risk > (options.least_at_risk if at_risk[span].max() > options.least_at_risk else 0)
        self.unseen = np.where(trusted, 0.0, 1.0)
        self.spread = trusted / np.where(trusted, at_risk, 1)
        self.ages = risk_set.failure_ages[trusted[span]]
        self.failures = risk_set.failures[trusted[span]]
        if options.estimator is Estimator.MEDIAN_RANKS:
            orders = np.cumsum(self.failures) - (self.failures - 1) / 2
            self.empirical = -np.log1p(-median_rank(orders, self.failures.sum()))
            self.steps = np.diff(
                -np.log1p(-np.cumsum(self.failures) / self.failures.sum() * (1 - 1e-12)), prepend=0
            )
        else:
            exposed = at_risk[span][trusted[span]]
            self.steps = hazard_steps(
                self.failures, exposed, units_leave=options.estimator is Estimator.UNITS_LEAVE
            )
            self.empirical = self._after(self.ages) - self.steps / 2

    def _after(self, ages: Floats) -> Floats:
        """The empirical cumulative hazard, with the failures at each of `ages` included."""
        steps = np.append(0.0, np.cumsum(self.steps))[np.searchsorted(self.ages, ages, "right")]
        return steps + self.risk_set.integral(self.hazard.cumulative, self.unseen, ages)

    def failed(self, cumulative: Floats) -> Floats:
        return -np.expm1(-self.options.size * np.maximum(cumulative, 0))

    def band(self, ages: Floats) -> tuple[Floats, Floats, Floats]:
        variance = self.risk_set.integral(self.hazard.cumulative, self.spread, ages) * self.options.dispersion
        middle = self.hazard.cumulative(ages)
        margin = Z80 * np.sqrt(np.maximum(variance, 0))
        return self.failed(middle), self.failed(middle - margin), self.failed(middle + margin)

    def smooth(self) -> NamedColumns:
        first = min(np.append(0.0, self.risk_set.ages)[np.argmin(self.unseen)], self.ages[0])
        last = self.risk_set.ages[np.flatnonzero(self.unseen == 0)[-1]]
        ages = np.linspace(first, last, CURVE_POINTS + 1)[1:]
        failed, low, high = self.band(ages)
        rate = self.hazard.rate(ages)
        density = self.options.size * rate * (1 - failed)
        return {"age": ages, "hazard": rate, "density": density, "failed": failed, "low": low, "high": high}

    def bins(self) -> NamedColumns:
        bins = _age_bins(self.risk_set, self.hazard)
        edges = np.append(bins["age_from"], bins["age_to"][-1])
        ages, weights = self.options.in_service
        weights = weights[ages > 0]
        ages = np.clip(ages[ages > 0], edges[0], edges[-1])
        seen = np.diff(self.risk_set.integral(lambda age: age, 1 - self.unseen, edges))
        filled = np.diff(self.risk_set.integral(lambda age: age, self.unseen, edges))
        density = np.diff(self.failed(self._after(edges))) / np.where(seen > filled, seen + filled, np.nan)
        return bins | {
            "observed_density": density,
            "in_service": np.histogram(ages, edges, weights=weights)[0],
            "in_service_failures": np.histogram(ages, edges, weights=weights * self.hazard.rate(ages))[0],
        }
