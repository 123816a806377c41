"""The step that keeps implausible outages out of the forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from gridage.history.history import History
from gridage.history.implausible import implausible_findings, implausible_outages, without_implausible
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


def screen(
    history: History, confirmed: Mapping[str, Sequence[float | None]], config: Config
) -> tuple[History, Outcome]:
    """The history for the models and the forecast, and the table implausible_outages with its warnings."""
    if history.outages.empty:
        return history, Outcome()
    table = implausible_outages(history, config.quality, confirmed)
    findings = list(implausible_findings(table, config.quality))
    return without_implausible(history, table), Outcome({"implausible_outages": table}, findings)
