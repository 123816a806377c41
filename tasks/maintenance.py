"""Maintenance planning for the user's own network: inspection advice and the replacement wave."""

from __future__ import annotations

import pandas as pd

from gridage.lifetimes.model import ClassModel
from gridage.planning.class_records import class_records
from gridage.planning.inspection_advice import advise_inspections
from gridage.planning.replacement_wave import project_replacements
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Finding, Outcome


def plan_maintenance(history: History, models: dict[str, ClassModel], config: Config) -> Outcome:
    outcomes = []
    for records in class_records(history):
        outcomes.append(advise_inspections(records, config))
        outcomes.append(project_replacements(records, models.get(records.name), config))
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
