"""The network, its causes and its asset classes."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from gridage.schemas.config.section import Section, TimeZone
from gridage.schemas.text import fold


def _run_forward(spans: list[tuple[date, date]]) -> list[tuple[date, date]]:
    for first, last in spans:
        if last < first:
            raise ValueError(f"the span from {first} to {last} ends before it starts. Swap the dates")
    return spans


DateSpans = Annotated[list[tuple[date, date]], AfterValidator(_run_forward)]


class Network(Section):
    """[network]: the calendar, the customers, and what counts as a failure."""

    name: str | None = None
    """The report's title. Default: the project folder's name."""
    timezone: TimeZone = "UTC"
    """The zone of times with no offset, of calendar days and of the schedule."""
    currency: str = ""
    """A label for costs, such as "EUR". Nothing is converted."""
    customers: float | None = Field(None, gt=0)
    """Customers served, in years that inbox/customers/ does not cover."""
    observed_from: date | None = None
    """The first day that the exports cover. Default: it follows the data."""
    observed_to: date | None = None
    """The last day that the exports cover. Default: it follows the data."""
    missing: DateSpans = []
    """Spans with no export, as [[first day, last day], …]. They stay out of indices and exposure."""
    not_missing: DateSpans = []
    """Spans that look like a missing export but really had no outage, in the same form."""
    sustained_minutes: float = Field(3, ge=0)
    """An interruption counts when it lasts longer than this: 3 in Europe, 5 under IEEE 1366."""
    switching_minutes: float | None = Field(None, ge=0)
    """With connectivity: the time until a crew has isolated a failure, and restored whom it can. Default:
    learned from the outages, else 60."""
    remote_switching_minutes: float = Field(1, ge=0)
    """With connectivity: the same time for devices that are worked from the control room."""
    major_events_by: Literal["network", "region"] = "network"
    """Whose daily SAIDI decides the major event days. "region" suits a group of companies."""
    year_starts: str = "01-01"
    """The month and day on which the reporting year starts. It is named after the year in which it starts."""

    @field_validator("year_starts")
    @classmethod
    def _month_and_day(cls, text: str) -> str:
        try:
            return date.fromisoformat(f"2001-{text}").strftime("%m-%d")
        except ValueError:
            raise ValueError(f'"{text}" is not a month and day. Write 1 April as "04-01"') from None

    @model_validator(mode="after")
    def _window_runs_forward(self) -> Self:
        if self.observed_from and self.observed_to and self.observed_to < self.observed_from:
            raise ValueError("observed_to is before observed_from. Swap the dates")
        return self


class Region(Section):
    """[regions.NAME]: what holds for one region only."""

    missing: DateSpans = []
    """Spans with no export for this region, as [[first day, last day], …]. They stay out of its indices and
    out of the whole network's. The other regions keep their own."""


class Causes(Section):
    """[causes]: the user's own rules, which go before the built-in ones."""

    SYSTEM: list[str] = []
    """Causes that are the asset's own: wear, corrosion, insulation breakdown."""
    SYSTEM_OFFSET: list[str] = []
    """Outside stress that old assets survive less well: weather, overload."""
    OFFSET: list[str] = []
    """Causes that age has no part in: third parties, animals, other networks."""
    UNKNOWN: list[str] = []
    """Causes that say nothing."""
    PLANNED: list[str] = []
    """Planned work, which is no failure."""

    @model_validator(mode="after")
    def _each_in_one_group(self) -> Self:
        groups: dict[str, str] = {}
        for group, texts in self:
            for text in texts:
                if groups.setdefault(fold(text), group) != group:
                    raise ValueError(f'"{text}" is under both {groups[fold(text)]} and {group}. Keep one')
        return self


class AssetClass(Section):
    """[classes.NAME]: the costs of a class, and what is stated of its failures."""

    on_failure: Literal["repair", "replace"] | None = None
    """Whether a failed asset keeps its age or is replaced. Default: repair if the class has lengths."""
    renewal_cost: float | None = Field(None, gt=0)
    """The cost of renewing a km, or a unit."""
    refurbishment_cost: float | None = Field(None, gt=0)
    """The cost of restoring a km, or a unit, to condition state 1. Its age stays."""
    failure_cost: float | None = Field(None, ge=0)
    """The cost of a failure, on top of any forced replacement."""
    other_cost: float | None = Field(None, ge=0)
    """What else a failure costs, such as harm to safety and the environment."""
    inspection_cost: float | None = Field(None, ge=0)
    """The cost of inspecting a km, or a unit. With it, gridage advises an inspection interval."""
    prior_shape: float | None = Field(None, gt=0, le=30)
    """The Weibull shape of SYSTEM failures to start from. The class's own failures move it."""
    mean_life: float | None = Field(None, gt=0)
    """The mean life in years, for the replacement wave. With `shape` and no `scale`, it states the curve."""
    shape: float | None = Field(None, gt=0, le=30)
    """The Weibull shape of SYSTEM failures, stated and not fitted."""
    scale: float | None = Field(None, gt=0)
    """The Weibull scale in years, of a unit or a km. With it and `shape`, nothing of SYSTEM is fitted."""
    repair_minutes: float | None = Field(None, gt=0)
    """With connectivity: the time from a failure until supply is back for all. Default: learned from the
    outages."""
    customers_per_failure: float | None = Field(None, ge=0)
    """The customers that a failure interrupts, where no outage of the class gives them."""
    minutes_per_failure: float | None = Field(None, ge=0)
    """The minutes for which a failure interrupts each of them, where no outage of the class gives them."""

    @model_validator(mode="after")
    def _scale_has_a_shape(self) -> Self:
        if self.scale and not self.shape:
            raise ValueError("scale means nothing without a shape. Add shape, which is 1 for no ageing")
        return self

    @property
    def stated_scale(self) -> float | None:
        """The scale of a curve that is stated whole: `scale`, or else mean_life / Γ(1 + 1 / shape)."""
        if self.shape and self.mean_life and not self.scale:
            return self.mean_life * math.exp(-math.lgamma(1 + 1 / self.shape))
        return self.scale


class Quality(Section):
    """[quality]: when a file is held back, and when a value is not believed."""

    max_rejected_share: float = Field(0.2, ge=0, le=1)
    """A file with a larger share of rejected rows is held back whole."""
    placeholder_dates: list[date] = []
    """Install dates that mean "not known". Dates of 1900 or earlier always do."""
    max_duration_days: float = Field(14, gt=0)
    """Longer outages count in the history, and stay out of the forecast until they are confirmed."""
    ended_sources: list[str] = []
    """Sources that send no more files, so that their silence is no warning: [sources] names, or kinds."""
