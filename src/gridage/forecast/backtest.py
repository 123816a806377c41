"""Forecast from past year-ends with what was known then, and score that against what followed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.model import ClassModel
from gridage.ageing.sharing import BACKTEST_FAILURES, share_failures
from gridage.forecast.assembly import assemble
from gridage.forecast.backtest_ranking import Ranking, rank_assets, score_ranking
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.practice import current_practice
from gridage.forecast.projection import project
from gridage.forecast.tables import index_columns, outcome_percentiles, with_intervals
from gridage.forecast.uncertainty import Draws
from gridage.history.fleet_history import FleetHistory
from gridage.level.past import LEAST_YEARS, RECENT_YEARS, PastYears, add_up_past
from gridage.lifetimes.model import Z80
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.calendar import DAY, DAYS_MISSING
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.metrics import CUSTOMERS, FAILURES, MINUTES, Metric
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding, Outcome

#: Fits every class's model to a history.
Refit = Callable[[FleetHistory], dict[str, ClassModel]]


class PastForecast(NamedTuple):
    """What would have been said at a past year-end: the forecast of each year, and the assets put first."""

    years: pd.DataFrame
    rankings: list[Ranking]


#: `past_forecasts`, for what was known at the last origin and a list of origins.
Forecaster = Callable[[FleetHistory, list[int]], list[PastForecast]]


def past_forecasts(
    known: FleetHistory, origins: list[int], config: Config, refit: Refit
) -> list[PastForecast]:
    """Fit and forecast again at the end of each of these years. Nothing later than the last bears on it."""

    def at(origin: int) -> PastForecast:
        then = share_failures(known.before(origin + 1), config, BACKTEST_FAILURES)
        basis = assemble(then, refit(then), config).carrying_on()
        return PastForecast(_forecast_years(basis), rank_assets(then, basis))

    return [at(origin) for origin in origins]


def run_backtest(history: FleetHistory, config: Config, forecaster: Forecaster) -> Outcome:
    """The backtest's tables, and a finding where it could not be run or did not beat the five-year mean."""
    settings = config.forecast
    history = history.under(COUNTINGS[settings.major_events])
    past = add_up_past(history)
    if work := history.counted_work:
        past = past.plus(add_up_past(work))
    later = _origins(past, settings.years)
    origins = list(later)[-settings.backtest_origins :]
    made = forecaster(history.before(origins[-1] + 1), origins) if origins else []
    forecasts = []
    rankings = []
    for origin, then in zip(origins, made, strict=True):
        actual = (past.network * past.index_factors)[np.searchsorted(past.years, later[origin])]
        scored = then.years[then.years["year"].isin(later[origin])]
        forecasts.append(scored.assign(**index_columns(actual, prefix="actual_")))
        rankings.append(score_ranking(history, origin, then.rankings))
    tables = {
        name: pd.concat(parts, ignore_index=True)
        for name, parts in (("backtest", forecasts), ("backtest_ranking", rankings))
        if parts
    }
    scores = score_backtest(tables["backtest"], tables["backtest_ranking"]) if tables else []
    if not scores:
        message = (
            f"The forecast has not been tested against the past. That takes {LEAST_YEARS} whole years to "
            "fit and one more to compare with. Add earlier outage exports, or yearly totals."
        )
        return Outcome(findings=[Finding("no_backtest", "backtest", message)])
    lost = [Finding("backtest_not_better", s.measure, s.verdict) for s in scores[:1] if not s.beats_baseline]
    return Outcome(tables | {"backtest_score": pd.DataFrame(scores)}, lost)


def _origins(past: PastYears, horizon: int) -> dict[int, list[int]]:
    """The years whose end is known and has enough history, each with the later years to score."""
    calendar = past.calendar
    whole = np.array(past.years, dtype=np.int64)[past.whole]
    origins = {}
    for year in past.years:
        later = whole[(year < whole) & (whole <= year + horizon)].tolist()
        spans = calendar.spans_in(year)
        ended = not len(spans) or spans[-1, 1] + DAYS_MISSING * DAY > calendar.start_of(year + 1)
        if later and ended and (whole <= year).sum() >= LEAST_YEARS:
            origins[year] = later
    return origins


def _forecast_years(basis: ForecastBasis) -> pd.DataFrame:
    """The forecast from what `basis` knows, beside the plain one."""
    projection = project(basis, current_practice(basis.practices))
    percentiles = outcome_percentiles(projection, Draws(basis)) * projection.index_factors
    plain = _plain_forecast(basis.whole_past, basis.years[0])
    mean, low, high = (np.tile(each, (len(basis.years), 1)) for each in plain)
    return pd.DataFrame(
        {
            "origin_year": basis.years[0] - 1,
            "year": basis.years,
            "scenario": CURRENT_PRACTICE if basis.has_practice else NO_RENEWAL,
        }
        | with_intervals(projection.indices, percentiles)
        | index_columns(mean, prefix="baseline_")
        | index_columns(low, "_p10", "baseline_")
        | index_columns(high, "_p90", "baseline_")
    )


def _plain_forecast(past: PastYears, first_year: int) -> tuple[Floats, Floats, Floats]:
    """The mean b of the last five years, and the ends of b ± 1.2816 · sd · √(1 + 1/n), each by metric.

    A part-year counts in the mean for its share. The n whole years give the standard deviation.
    """
    indices = past.network * past.index_factors
    recent = (np.array(past.years) >= first_year - RECENT_YEARS)[:, None] & np.isfinite(indices)
    whole = recent & past.whole[:, None]
    years = np.where(whole, 1, past.shares).sum(axis=0, where=recent)
    count = whole.sum(axis=0)
    mean = ratio(indices.sum(axis=0, where=recent), years, np.nan)
    variance = ratio(((indices - mean) ** 2).sum(axis=0, where=whole), (count - 1).clip(0), np.nan)
    margin = Z80 * np.sqrt(variance * (1 + ratio(1, count)))
    return mean, (mean - margin).clip(0), mean + margin


#: Errors closer than this share are a tie.
TIE = 0.01
#: The verdict claims neither a win nor a loss within this share, since a few years cannot show one.
ABOUT_AS_WELL = 0.05
#: What each unit outside an 80 % interval costs in its score: 2 / (1 − 0.8).
MISS_PENALTY = 10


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
    index = _score(backtest, ranking, MINUTES) or _score(backtest, ranking, CUSTOMERS)
    return [score for score in (index, _score(backtest, ranking, FAILURES)) if score]


def interval_score(low: pd.Series, high: pd.Series, actual: pd.Series) -> float:
    """The mean width of 80 % intervals, plus ten times any miss (Gneiting and Raftery, 2007). Low is good."""
    return float((high - low + MISS_PENALTY * ((low - actual).clip(0) + (actual - high).clip(0))).mean())


def _score(backtest: pd.DataFrame, ranking: pd.DataFrame, metric: Metric) -> BacktestScore | None:
    name = metric.index
    rows = backtest.dropna(subset=[name, f"actual_{name}", f"baseline_{name}"])
    if rows.empty:
        return None
    actual, baseline, low, high = (
        rows[column.format(name)] for column in ("actual_{}", "baseline_{}", "{}_p10", "{}_p90")
    )
    error, median_error, baseline_error = (
        float((forecast - actual).abs().mean()) for forecast in (rows[name], rows[f"{name}_p50"], baseline)
    )
    beats = error < (1 - TIE) * baseline_error
    compared = "beat" if beats else "did not beat"
    if abs(error - baseline_error) < ABOUT_AS_WELL * baseline_error:
        compared = "did about as well as"
    inside = actual.between(low, high)
    ranked = ranking[ranking["measure"] == metric.amount]
    unit = metric.unit.partition(" per ")[0] or metric.label
    verdict = (
        f"In the backtest, the forecast of {metric.label} {compared} the mean of "
        f"the previous five years: it missed by {figure(error)} {unit} a year on average, against "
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
