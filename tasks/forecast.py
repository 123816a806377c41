"""Forecast failures, SAIFI and SAIDI under each scenario, with what it costs and which assets it renews."""

from __future__ import annotations

from gridage.forecast import tables as forecast_tables
from gridage.forecast.basis import assemble
from gridage.forecast.findings import about_the_data
from gridage.forecast.reconciliation import against_the_past
from gridage.forecast.records import forecast_records
from gridage.history.fleet_history import FleetHistory
from gridage.investment.runner import ScenarioRunner
from gridage.lifetimes.model import ClassModel
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Outcome


def forecast(history: History, fleet: FleetHistory, models: dict[str, ClassModel], config: Config) -> Outcome:
    """Raises ConfigError for a scenario that names an unknown class, or has a budget and no prices."""
    network = assemble(forecast_records(fleet, config), models, config.forecast.years)
    runner = ScenarioRunner(history.assets, network, config)
    carrying_on = (runner.current_practice or runner.no_renewal).projection
    tables = {
        "reconciliation": forecast_tables.reconciliation(network),
        "year_outlook": forecast_tables.outlook(network, carrying_on, runner.draws),
    }
    findings = about_the_data(network, runner.baseline) + against_the_past(network, runner.draws)
    return Outcome(tables, findings) | runner.outcome()
