"""Everything that a forecast starts from, whatever the scenario."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gridage.forecast.fleet import Fleet
from gridage.forecast.practice import RenewalPractice
from gridage.forecast.restoration import Restoration
from gridage.level.network import NetworkLevel
from gridage.level.past import PastYears
from gridage.schemas.arrays import Floats
from gridage.schemas.axes import components_of
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS, MINUTES, Metric


@dataclass(frozen=True, eq=False)
class ForecastBasis:
    """Today's level is in `fleets` and `unmodelled`. Trends multiply it, by [year, metric, component]."""

    past: PastYears
    years: list[int]
    fleets: list[Fleet]
    """One for each class of the register."""
    practices: dict[str, RenewalPractice]
    """The past renewal that the register shows, by class."""
    level: NetworkLevel
    unmodelled: Floats
    """[metric]: a year of the failures that no model covers."""
    modelled: Floats
    """[past year, metric, component]: the models and their level, run over the days that are known."""
    level_trend: Floats
    """Where the level is heading."""
    weather_trend: Floats
    """What `weather_growth` adds."""
    practice_trend: Floats | None
    """The level's trend under current practice, where that holds renewal which is not on record."""
    restoration: Restoration | None = None
    """The times to switch and to repair, where the register has connectivity."""
    planned_work: ForecastBasis | None = None
    """The basis of planned work at its weight, where the figures count it. It has a level of its own, and no
    fleets. All the other fields are those of failures alone."""

    @property
    def whole_past(self) -> PastYears:
        """`past` with the planned work that counts."""
        return self.past.plus(self.planned_work.past) if self.planned_work else self.past

    @property
    def trend(self) -> Floats:
        """Each forecast year's factor on today's level."""
        return self.level_trend * self.weather_trend

    @property
    def under_way(self) -> bool:
        """Whether the records reach into the first forecast year."""
        return self.years[0] in self.past.years

    @property
    def first_work_year(self) -> int:
        """The index in `years` of the first year in which work can start. No plan acts in the past."""
        return int(self.under_way)

    @property
    def so_far(self) -> Floats:
        """[year, metric, component]: what has already happened in each forecast year."""
        amounts = np.zeros(self.level_trend.shape)
        if self.under_way:
            amounts[0] = self.past.totals[-1]
        return amounts

    @property
    def remaining(self) -> Floats:
        """[year, metric]: the share of each forecast year that is not yet known."""
        shares = np.ones((len(self.years), METRICS))
        if self.under_way:
            shares[0] -= self.past.shares[-1]
        return shares

    @property
    def has_practice(self) -> bool:
        """Whether carrying on as now differs from no renewal."""
        return bool(self.practices) or self.practice_trend is not None

    @property
    def risk_metric(self) -> Metric:
        """Risk is counted in customer minutes, else in the nearest metric that the outages give."""
        sized = (each for each in (MINUTES, CUSTOMERS) if any(f.sizes[each].any() for f in self.fleets))
        return next(sized, FAILURES)

    def carrying_on(self) -> ForecastBasis:
        """The basis of `current_practice`, whose level follows a falling trend in every case."""
        if self.practice_trend is None:
            return self
        return self.with_trend(self.practice_trend)

    def with_trend(self, level_trend: Floats) -> ForecastBasis:
        """The same basis with this trend of the level. Each fleet is handed its own part of the trend."""
        trend = level_trend * self.weather_trend
        fleets = [
            replace(fleet, trend=trend[..., components_of(index)]) for index, fleet in enumerate(self.fleets)
        ]
        return replace(self, fleets=fleets, level_trend=level_trend)
