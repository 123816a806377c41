"""Forecast from past year-ends with what was known then, and score that against what followed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gridage.ageing.model import ClassModel
from gridage.forecast.basis import assemble
from gridage.forecast.past import PastYears, past_years
from gridage.forecast.practice import current_practice
from gridage.forecast.projection import project
from gridage.forecast.tables import index_columns, with_intervals
from gridage.forecast.uncertainty import LEAST_YEARS, WHOLE_YEAR, Draws
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.numbers import figure
from gridage.schemas.outcome import Finding, Outcome

ORIGINS = 5
#: Errors closer than this share are a tie.
TIE = 0.01

_MEASURES = {"saidi": ("SAIDI", "minutes"), "failures": ("failures", "failures")}


Refit = Callable[[FleetHistory], dict[str, ClassModel]]


def run_backtest(fleet: FleetHistory, config: Config, refit: Refit) -> Outcome:
    records = past_years(fleet, config)
    origins = _origins(records, config.forecast.years)
    if not origins:
        message = (
            f"The forecast has not been tested against the past. That takes {LEAST_YEARS} whole years to "
            "fit and one more to compare with. Add earlier outage exports."
        )
        return Outcome(findings=[Finding("no_backtest", "backtest", message)])

    parts = [
        _from_origin(fleet, config, refit, origin, origins[origin]) for origin in list(origins)[-ORIGINS:]
    ]
    table = pd.concat(parts, ignore_index=True)
    scores = [score for measure in _MEASURES if (score := _score(table, measure, bool(records.registers)))]
    findings = []
    if not scores[0]["beats_baseline"]:
        findings.append(Finding("backtest_not_better", scores[0]["measure"], scores[0]["verdict"]))
    return Outcome({"backtest": table, "backtest_score": pd.DataFrame(scores)}, findings)


def _origins(records: PastYears, horizon: int) -> dict[int, list[int]]:
    """The years whose end was observed and has enough history, each with the later years to score."""
    calendar, years = records.calendar, np.array(records.years)
    scored, whole = years[_complete(records)], years[records.shares_observed >= WHOLE_YEAR]
    origins = {}
    for year in records.years:
        later = scored[(year < scored) & (scored <= year + horizon)].tolist()
        known = calendar.between(calendar.spans[0, 0], calendar.start_of(year + 1))
        if later and known.first_forecast_year == year + 1 and (whole <= year).sum() >= LEAST_YEARS:
            origins[year] = later
    return origins


def _complete(records: PastYears) -> Flags:
    """The years that are scored, and count whole in the baseline."""
    return np.array([records.calendar.is_whole(year) for year in records.years])


def _from_origin(
    fleet: FleetHistory, config: Config, refit: Refit, origin: int, later: list[int]
) -> pd.DataFrame:
    records = past_years(fleet, config)
    then = fleet.before(origin + 1)
    known = past_years(then, config)
    network = assemble(known, refit(then), later[-1] - origin)
    future = project(network, current_practice(network.practices))
    ahead = np.array(later) - origin - 1
    draws = Draws(network).outcomes(future) * future.per_customer
    recent = known.recent
    baseline = _indices(recent).sum(axis=0) / np.where(_complete(recent), 1, recent.shares_observed).sum()
    return pd.DataFrame(
        {
            "origin_year": origin,
            "year": later,
            "scenario": CURRENT_PRACTICE if network.practices else NO_RENEWAL,
        }
        | with_intervals(future.indices[ahead], draws[:, ahead])
        | index_columns(_indices(records)[np.searchsorted(records.years, later)], prefix="actual_")
        | index_columns(np.tile(baseline, (len(later), 1)), prefix="baseline_")
    )


def _indices(records: PastYears) -> Floats:
    """Measured failures, SAIFI and SAIDI, as [observed year, measure]."""
    return records.totals.sum(axis=2) * [records.per_customer(year) for year in records.years]


def _score(table: pd.DataFrame, measure: str, has_register: bool) -> dict[str, Any] | None:
    table = table.dropna(subset=[measure, f"actual_{measure}", f"baseline_{measure}"])
    if table.empty:
        return None
    actual, model, baseline = (table[prefix + measure].to_numpy() for prefix in ("actual_", "", "baseline_"))
    errors = np.abs(model - actual).mean(), np.abs(baseline - actual).mean()
    inside = (table[f"{measure}_p10"] <= actual) & (actual <= table[f"{measure}_p90"])
    beats = errors[0] < (1 - TIE) * errors[1]
    label, unit = _MEASURES[measure]
    result = "beat" if beats else "did not beat"
    verdict = (
        f"In the backtest, the forecast of {label} {result} the mean of the previous five years: it missed "
        f"by {figure(errors[0])} {unit} a year on average, against {figure(errors[1])}."
        if has_register
        else f"With no register, the forecast of {label} is the rate of the previous five years, and cannot "
        f"beat their mean. In the backtest it missed by {figure(errors[0])} {unit} a year on average."
    )
    return {
        "measure": measure,
        "forecasts": len(table),
        "model_error": errors[0],
        "baseline_error": errors[1],
        "model_bias": float(ratio(model.sum(), actual.sum(), np.nan)) - 1,
        "baseline_bias": float(ratio(baseline.sum(), actual.sum(), np.nan)) - 1,
        "coverage": inside.mean(),
        "beats_baseline": beats and has_register,
        "verdict": f"{verdict} Its 80 % intervals held {inside.sum()} of {len(table)} outcomes.",
    }
