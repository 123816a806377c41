"""Maintenance planning for the user's own network: inspection advice and the replacement wave."""

from __future__ import annotations

import pandas as pd

from gridage.ageing.model import ClassModel
from gridage.history.arrays import day_numbers
from gridage.history.fleet_history import FleetHistory
from gridage.planning.inspection_advice import advise_inspections
from gridage.planning.replacement_wave import project_replacements
from gridage.schemas.axes import WEAR, components_of
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding, Outcome


def plan_maintenance(fleet: FleetHistory, models: dict[str, ClassModel], config: Config) -> Outcome:
    """Advice and a replacement wave for each class that has assets in service."""
    outcomes = []
    calendar = fleet.calendar
    today = int(day_numbers(max(calendar.end, calendar.start_of(calendar.first_forecast_year))))
    worn = fleet.failures.group == WEAR
    totals = fleet.shares.totals
    for index, history in enumerate(fleet.classes):
        in_service = history.in_service(today) & (history.weight > 0)
        if in_service.any() and not (
            history.only_switches and not config.asset_class(history.name).mean_life
        ):
            failures = fleet.failures.pick(worn & (fleet.failures.asset_class == index))
            wear = max(totals[components_of(index)][WEAR], len(failures.day))
            outcomes.append(advise_inspections(history, in_service, failures, wear, calendar, config))
            outcomes.append(
                project_replacements(history, in_service, calendar, models.get(history.name), config)
            )
    names = dict.fromkeys(name for outcome in outcomes for name in outcome.tables)
    tables = {
        name: pd.concat([each.tables[name] for each in outcomes if name in each.tables], ignore_index=True)
        for name in names
    }
    findings = [finding for outcome in outcomes for finding in outcome.findings]
    lives = tables.get("service_lives")
    if lives is not None and (left_out := ", ".join(lives["asset_class"][lives["basis"] == "none"])):
        message = (
            f"The replacement wave leaves out {left_out}: neither failures nor retirements give a service "
            "life. Set mean_life, in years, under [classes.NAME]."
        )
        findings.append(Finding("no_service_life", left_out, message))
    return Outcome(tables, findings)
