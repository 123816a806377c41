"""The step that joins outages to the register and the inspections."""

from __future__ import annotations

from gridage.ageing.undated import dated_by_failures
from gridage.history.join import RecordsInForce, join_records
from gridage.schemas.config import Config
from gridage.schemas.history import History
from gridage.schemas.outcome import Outcome


def join(records: RecordsInForce, config: Config) -> tuple[History, Outcome]:
    """The history in which each classified outage has its asset's age and condition state."""
    history, findings = join_records(records, config)
    return dated_by_failures(history, config), Outcome(findings=findings)
