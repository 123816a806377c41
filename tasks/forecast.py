"""Forecast failures, SAIFI and SAIDI under each scenario, with what it costs and which assets it renews."""

from __future__ import annotations

import pandas as pd

from gridage.forecast import tables
from gridage.forecast.findings import about_the_data, against_the_past
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import configured_scenarios
from gridage.schemas.outcome import Outcome


def forecast_scenarios(runner: ScenarioRunner) -> Outcome:
    """Raises ConfigError for a scenario that names an unknown class, or has a budget and no prices."""
    basis = runner.basis
    carrying_on = (runner.current_practice or runner.no_renewal).projected
    times = basis.restoration
    classes = [each.name for each in basis.fleets]
    failing = [not each.only_switches for each in basis.fleets]
    published = {
        "reconciliation": tables.reconciliation(basis),
        "restoration_times": times.table(classes)[failing] if times else pd.DataFrame(),
        "year_outlook": tables.outlook(basis, carrying_on, runner.draws),
    }
    findings = about_the_data(basis, runner.baseline, runner.config.forecast) + against_the_past(basis)
    if runner.targets and carrying_on:
        published["target_months"] = runner.targets.months(carrying_on, bool(runner.current_practice))
        findings += runner.targets.findings(carrying_on)
    return Outcome(published, findings) | configured_scenarios(runner)
