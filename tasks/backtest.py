"""Forecast from past year-ends with what was known then, and score that against what followed."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from gridage.ageing.attribute_fit import BACKTEST_SAMPLE
from gridage.ageing.fit import fit_models
from gridage.cache.saved_models import remembered
from gridage.forecast.backtest import PastForecast, past_forecasts, run_backtest
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


def backtest(fleet: FleetHistory, config: Config, cache: Path | None = None) -> Outcome:
    """The tables of the backtest, and a finding where it could not be run or was lost.

    New outages seldom change what was known a year before, so the past forecasts are kept in `cache`.
    """
    make = _past_forecasts if cache is None else partial(remembered, cache / "backtest.zip", _past_forecasts)
    return run_backtest(fleet, config, lambda known, origins: make(known, origins, config))


def _past_forecasts(known: FleetHistory, origins: list[int], config: Config) -> list[PastForecast]:
    return past_forecasts(known, origins, config, partial(fit_models, config=config, most=BACKTEST_SAMPLE))
