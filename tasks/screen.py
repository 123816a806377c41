"""The step that settles the sizes that forecasts rest on: none is implausible, and none is blank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from gridage.history.history import History
from gridage.history.sizes import with_usual_sizes
from gridage.quality.implausible import implausible_findings, implausible_outages, without_implausible
from gridage.schemas.config import Config
from gridage.schemas.outcome import Outcome


def screen(
    history: History, confirmed: Mapping[str, Sequence[float | None]], config: Config
) -> tuple[History, Outcome]:
    """The history for the models and the forecast, and the table implausible_outages with its warnings."""
    if history.outages.empty:
        return with_usual_sizes(history, config), Outcome()
    table = implausible_outages(history, config.quality, confirmed)
    findings = list(implausible_findings(table, config.quality))
    screened = with_usual_sizes(without_implausible(history, table), config)
    published = table.drop(columns="too_many_customers", errors="ignore")
    return screened, Outcome({"implausible_outages": published}, findings)
