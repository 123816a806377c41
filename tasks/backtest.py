"""Forecast from past year-ends with what was known then, and score that against what followed."""

from __future__ import annotations

from functools import partial

from gridage.ageing.asset_likelihood import BACKTEST_SAMPLE
from gridage.forecast.backtest import run_backtest
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome
from gridage.tasks.fit import fit_models


def backtest(fleet: FleetHistory, config: Config) -> Outcome:
    """The tables of the backtest, and a finding where it could not be run or was lost."""
    return run_backtest(fleet, config, partial(fit_models, config=config, most=BACKTEST_SAMPLE))
