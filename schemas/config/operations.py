"""When and where the pipeline runs."""

from __future__ import annotations

from datetime import datetime

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from gridage.schemas.config.section import Section


class Schedule(Section):
    """[schedule]: the nightly run."""

    cron: str = "0 2 * * *"
    """When `gridage serve` runs the pipeline, in the network's time zone."""

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, text: str) -> str:
        try:
            CronSim(text if len(text.split()) == 5 else "", datetime.min)
        except CronSimError as error:
            raise ValueError(
                f'"{text}" is not a schedule ({str(error).lower()}). Give minute, hour, day, month and'
                ' weekday: "0 2 * * *" is 2:00 every night'
            ) from None
        day = text.upper().split()[2]
        weekdays = text.upper().split()[4].split(",")
        nth = {"#" in weekday for weekday in weekdays}
        if "LW" in day or len(nth) > 1 or any(weekday.endswith("L") for weekday in weekdays):
            raise ValueError(
                f'"{text}" is a schedule that Prefect refuses. It has no LW, no L after a weekday, and no'
                " list in which only some weekdays have #"
            )
        return text


class Alerts(Section):
    """[alerts]: when a run emits an event."""

    forecast_move: float = Field(0.1, gt=0)
    """Emit the Prefect event gridage.forecast.moved when the forecast with no renewal moves by more than this
    share from one run to the next: 0.1 is 10 %."""


class Engine(Section):
    """[engine]: where the steps are carried out."""

    dask: str | None = Field(None, min_length=1)
    """Spread per-file and per-class tasks over Dask: "local", or a scheduler's address."""
