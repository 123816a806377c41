"""The steps that join outages to the register and the inspections."""

from __future__ import annotations

from gridage.history.history import History
from gridage.history.join import join_records
from gridage.history.merging.in_force import RecordsInForce, rows_in_force
from gridage.history.merging.merged_input import MergedInput
from gridage.history.register_index import RegisterIndex, index_register
from gridage.history.renewals import with_completed_work, with_refurbishments
from gridage.quality.joins import misspelt_regions
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


def prepare_register(merged: dict[str, MergedInput], config: Config) -> RegisterIndex:
    """All of the join that needs only the register, the completed work and the inspections."""
    assets, conditions, works = (rows_in_force(merged[kind]) for kind in ("assets", "conditions", "works"))
    assets, findings = with_completed_work(assets, works)
    register = index_register(assets, with_refurbishments(conditions, works), config)
    return register._replace(findings=register.findings + findings)


def join(records: RecordsInForce, register: RegisterIndex, config: Config) -> tuple[History, Outcome]:
    """The history in which each classified outage has its asset's age and condition state."""
    conditions = with_refurbishments(records.conditions, records.works)
    history, findings = join_records(records._replace(conditions=conditions), register, config)
    named = {kind: getattr(records, kind) for kind in ("outages", "assets", "customers", "totals")}
    return history, Outcome(findings=[*findings, *misspelt_regions(named)])
