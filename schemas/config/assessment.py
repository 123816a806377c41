"""The regulator's rule, and the regulator's categories of cause."""

from __future__ import annotations

from datetime import date, datetime
from itertools import combinations
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from gridage.schemas.config.section import Section
from gridage.schemas.text import fold


def _moment(value: Any) -> datetime:
    """A date stands for the midnight at which it begins. pydantic would read a number as seconds."""
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a time. Write one as 2025-02-10T19:00:00") from None


Moment = Annotated[datetime, BeforeValidator(_moment)]


class ApprovedEvent(Section):
    """[[assessment.events]]: a major event that the regulator has approved."""

    model_config = ConfigDict(populate_by_name=True)

    name: str = Field(min_length=1)
    """The event's name in every table."""
    start: Moment = Field(alias="from")
    """Outages that start at this time or later belong to it. It is local time, unless it has an offset."""
    end: Moment = Field(alias="to")
    """Outages that start at this time or later do not. A date alone is the midnight at which it begins."""
    region: str | None = None
    """Only this region's outages belong to it. Default: the whole network's."""

    def in_local_time(self, timezone: str) -> ApprovedEvent:
        """The same event, with times as the outages have them."""
        start, end = (
            time.astimezone(ZoneInfo(timezone)).replace(tzinfo=None) if time.tzinfo else time
            for time in (self.start, self.end)
        )
        if end <= start:
            raise ValueError(
                f'the event "{self.name}" runs from {start} to {end}, so no outage can start in it. '
                "Set `to` later than `from`"
            )
        return self.model_copy(update={"start": start, "end": end})

    def overlaps(self, other: ApprovedEvent) -> bool:
        """Whether an outage could belong to both."""
        apart = self.region and other.region and fold(self.region) != fold(other.region)
        return not apart and self.start < other.end and other.start < self.end


class Assessment(Section):
    """[assessment]: the regulator's rule."""

    major_event_days: bool = True
    """Whether a day above the threshold of IEEE 1366 is a major event. With false, only `events` are."""
    threshold: dict[Annotated[int, Field(ge=1900, le=2200)], Annotated[float, Field(gt=0, strict=True)]] = {}
    """The daily SAIDI above which a day is a major event, by reporting year, such as { 2025 = 6.2 }. Other
    years have the computed one."""
    daily_cap: dict[str, Annotated[float, Field(gt=0, strict=True)]] = {}
    """The most that one day's failures add to an assessed index, such as { saidi = 4.4, saifi = 0.06 }. With
    it, the assessed figures keep major event days, and an index with no cap counts them in full."""
    planned_weight: float = Field(0, ge=0, le=1)
    """The share of planned work that the assessed figures count: 0.5 is half."""
    events: list[ApprovedEvent] = []
    """The approved events. They count as major events."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.threshold and not self.major_event_days:
            raise ValueError(
                "threshold says which days are major event days, but major_event_days = false says that none "
                "is. Remove one of them"
            )
        if unknown := sorted(set(self.daily_cap) - {"saidi", "saifi"}):
            raise ValueError(f"daily_cap has the key {unknown[0]}. Its keys are saidi and saifi")
        return self

    @property
    def weighs_outages(self) -> bool:
        """Whether the assessed figures differ from those without major events."""
        return bool(self.daily_cap or self.planned_weight)

    def in_local_time(self, timezone: str) -> Assessment:
        """The same rule with its events in local time. Raises ValueError if two of them clash."""
        events = [event.in_local_time(timezone) for event in self.events]
        for one, other in combinations(events, 2):
            if one.overlaps(other):
                raise ValueError(
                    f'the events "{one.name}" and "{other.name}" overlap from {max(one.start, other.start)} '
                    f"to {min(one.end, other.end)}. Change their times, or give each its own region"
                )
            if fold(one.name) == fold(other.name):
                raise ValueError(f'two events have the name "{other.name}". Give each a name of its own')
        return self.model_copy(update={"events": events})


def _each_in_one_category(categories: dict[str, list[str]]) -> dict[str, list[str]]:
    names: dict[str, str] = {}
    homes: dict[str, str] = {}
    for name, texts in categories.items():
        if not fold(name):
            raise ValueError("a category has no name. Give it one")
        if names.setdefault(fold(name), name) != name:
            raise ValueError(f"{names[fold(name)]} and {name} are one category, since case does not matter")
        for text in texts:
            if homes.setdefault(fold(text), name) != name:
                raise ValueError(f'"{text}" is under both {homes[fold(text)]} and {name}. Keep one')
    return categories


Categories = Annotated[dict[str, list[str]], AfterValidator(_each_in_one_category)]
