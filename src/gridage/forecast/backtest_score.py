"""The backtest in brief: its errors and its intervals, beside those of the five-year mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.schemas.arrays import ratio
from gridage.schemas.numbers import figure

#: Errors closer than this share are a tie.
TIE = 0.01
#: What each unit outside an 80 % interval costs in its score: 2 / (1 − 0.8).
MISS_PENALTY = 10


class _Measure(NamedTuple):
    column: str
    label: str
    unit: str
    ranked_by: str | None


_SAIDI = _Measure("saidi", "SAIDI", "minutes", "customer_minutes")
_SAIFI = _Measure("saifi", "SAIFI", "interruptions", None)
_FAILURES = _Measure("failures", "failures", "failures", "failures")


class BacktestScore(NamedTuple):
    """A row of `backtest_score`, where each field is described."""

    measure: str
    forecasts: int
    model_error: float
    median_error: float
    baseline_error: float
    model_bias: float
    baseline_bias: float
    coverage: float
    interval_score: float
    baseline_interval_score: float
    riskiest_tenth_share: float
    oldest_tenth_share: float
    beats_baseline: bool
    verdict: str


def score_backtest(backtest: pd.DataFrame, ranking: pd.DataFrame) -> list[BacktestScore]:
    """The scores of SAIDI (or of SAIFI, where there is no SAIDI) and of failures, where they are known."""
    index = _score(backtest, ranking, _SAIDI) or _score(backtest, ranking, _SAIFI)
    return [score for score in (index, _score(backtest, ranking, _FAILURES)) if score]


def interval_score(low: pd.Series, high: pd.Series, actual: pd.Series) -> float:
    """The mean width of 80 % intervals, plus ten times any miss (Gneiting and Raftery, 2007). Low is good."""
    return float((high - low + MISS_PENALTY * ((low - actual).clip(0) + (actual - high).clip(0))).mean())


def _score(backtest: pd.DataFrame, ranking: pd.DataFrame, measure: _Measure) -> BacktestScore | None:
    name = measure.column
    rows = backtest.dropna(subset=[name, f"actual_{name}", f"baseline_{name}"])
    if rows.empty:
        return None
    actual, baseline, low, high = (
        rows[column.format(name)] for column in ("actual_{}", "baseline_{}", "{}_p10", "{}_p90")
    )
    error, median_error, baseline_error = (
        float((forecast - actual).abs().mean()) for forecast in (rows[name], rows[f"{name}_p50"], baseline)
    )
    beats, inside = error < (1 - TIE) * baseline_error, actual.between(low, high)
    ranked = ranking[ranking["measure"] == measure.ranked_by]
    verdict = (
        f"In the backtest, the forecast of {measure.label} {'beat' if beats else 'did not beat'} the mean of "
        f"the previous five years: it missed by {figure(error)} {measure.unit} a year on average, against "
        f"{figure(baseline_error)}. Its median missed by {figure(median_error)}. Its 80 % intervals held "
        f"{inside.sum()} of {len(rows)} outcomes."
    )
    return BacktestScore(
        measure=name,
        forecasts=len(rows),
        model_error=error,
        median_error=median_error,
        baseline_error=baseline_error,
        model_bias=float(ratio(rows[name].sum(), actual.sum(), np.nan)) - 1,
        baseline_bias=float(ratio(baseline.sum(), actual.sum(), np.nan)) - 1,
        coverage=float(inside.mean()),
        interval_score=interval_score(low, high, actual),
        baseline_interval_score=interval_score(
            rows[f"baseline_{name}_p10"], rows[f"baseline_{name}_p90"], actual
        ),
        riskiest_tenth_share=float(ranked["riskiest_tenth_share"].mean()),
        oldest_tenth_share=float(ranked["oldest_tenth_share"].mean()),
        beats_baseline=beats,
        verdict=verdict,
    )
