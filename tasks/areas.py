"""The step that divides the forecast's basis into regions and voltage levels."""

from __future__ import annotations

from gridage.ageing.model import ClassModel
from gridage.forecast.areas import AreaBasis, divide
from gridage.forecast.assembly import assemble
from gridage.forecast.basis import ForecastBasis
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.schemas.config import Config


def divide_into_areas(
    history: History, fleet: FleetHistory, models: dict[str, ClassModel], basis: ForecastBasis, config: Config
) -> dict[str, AreaBasis]:
    """The areas under each way of counting: as [forecast] says, and as any target does."""
    bases = {config.forecast.major_events: basis}
    for events in {target.major_events for target in config.targets if target.major_events} - bases.keys():
        settings = config.forecast.model_copy(update={"major_events": events})
        bases[events] = assemble(fleet, models, config.model_copy(update={"forecast": settings}))
    return {events: divide(history, fleet, each) for events, each in bases.items()}
