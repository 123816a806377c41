"""Forecast failures, SAIFI and SAIDI under each scenario, with what it costs and which assets it renews."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from gridage.forecast import tables as forecast_tables
from gridage.forecast.basis import assemble
from gridage.forecast.findings import about_a_scenario, about_the_data
from gridage.forecast.projection import project
from gridage.forecast.reconciliation import against_the_past
from gridage.forecast.records import MINUTES, forecast_records
from gridage.forecast.uncertainty import Draws
from gridage.history.fleet_history import FleetHistory
from gridage.investment import asset_tables as forecast_assets
from gridage.investment.costs import economic_ages
from gridage.investment.policies import Policy
from gridage.investment.scenarios import run_scenarios
from gridage.lifetimes.model import ClassModel
from gridage.schemas.config import Config
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.history import History
from gridage.schemas.outcome import Outcome


def forecast(history: History, fleet: FleetHistory, models: dict[str, ClassModel], config: Config) -> Outcome:
    """Raises ConfigError for a scenario that names an unknown class, or has a budget and no prices."""
    network = assemble(forecast_records(fleet, config), models, config.forecast.years)
    runs, findings = run_scenarios(network, config)
    futures = {run.name: run.future for run in runs if run.future}
    baseline, draws = futures[NO_RENEWAL], Draws(network)

    # Growth dilutes SAIDI, and that is no merit of renewal.
    growths = {run.policy.growth for run in runs}
    idle = {each: project(network, Policy(growth=each)) if each else baseline for each in growths}
    compared = {
        name: forecast_tables.compared(network, name, each, idle[each.policy.growth], draws)
        for name, each in futures.items()
    }
    summaries = [
        forecast_tables.summary(network, run, idle[run.policy.growth], config)
        | (compared[run.name][1] if run.future else {})
        for run in runs
    ]
    plan, reserves = (
        _stacked(forecast_assets.renewal_plan(history, network, *each, reserve) for each in futures.items())
        for reserve in (False, True)
    )
    risk = forecast_assets.asset_risk(history, network)
    tables = {
        "forecast": _stacked(
            forecast_tables.yearly(network, *each, draws, config) for each in futures.items()
        ),
        "forecast_by_class": _stacked(
            forecast_tables.by_class(network, *each, config) for each in futures.items()
        ),
        "scenario_summary": pd.DataFrame(summaries),
        "scenario_differences": _stacked(
            table for name, (table, _) in compared.items() if name != NO_RENEWAL
        ),
        "budget_curve": forecast_tables.curve(network, baseline, config),
        "economic_ages": economic_ages(network, config),
        "renewal_plan": plan,
        "renewal_reserves": reserves,
        "renewal_by_feeder": forecast_assets.renewal_by_feeder(plan),
        "asset_risk": risk,
        "feeder_risk": forecast_assets.feeder_risk(risk, by_minutes=network.risk_measure == MINUTES),
        "reconciliation": forecast_tables.reconciliation(network),
        "year_outlook": forecast_tables.outlook(network, futures.get(CURRENT_PRACTICE, baseline), draws),
    }
    findings += about_the_data(network, baseline, config) + against_the_past(network, draws)
    findings += [finding for run in runs for finding in about_a_scenario(network, run, baseline)]
    return Outcome(tables, findings)


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if not frame.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
