"""Everything that a forecast starts from, whatever the scenario."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gridage.ageing.model import Basis, ClassModel
from gridage.ageing.outliers import as_modelled
from gridage.ageing.stated import unjoined_wear
from gridage.forecast.consequence import feeder_factors, mean_sizes, stated_sizes
from gridage.forecast.fleet import Fleet, take_stock
from gridage.forecast.hindcast import hindcast
from gridage.forecast.levels import NetworkLevel, fit_network_level, rest_rate
from gridage.forecast.measures import AGEING, FAILURES, GROUPS, MEASURES, MINUTES
from gridage.forecast.past import WEATHER, PastYears, add_up_past
from gridage.forecast.practice import Practice, past_practice
from gridage.forecast.unjoined import with_stated_share
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.config import Config
from gridage.schemas.vocabulary import CAUSE_GROUPS

#: A fall in the level counts as renewal that is not on record if it removes this share of the failures,
#: within this many years.
NOTABLE_FALL, FALL_YEARS = 0.02, 10


@dataclass(frozen=True, eq=False)
class ForecastBasis:
    """Today's level is part of `fleets` and `rest`. Trends multiply it, by [year, measure, component]."""

    past: PastYears
    years: list[int]
    fleets: list[Fleet]
    """One for each class of the register."""
    practices: dict[str, Practice]
    """The past renewal that the register shows, by class."""
    level: NetworkLevel
    rest: Floats
    """[measure]: a year of the failures that no model covers."""
    modelled: Floats
    """[past year, measure, component]: the models and their level, run over the days that are known."""
    level_trend: Floats
    """Where the level is heading."""
    weather_trend: Floats
    """What `weather_growth` adds."""
    practice_trend: Floats | None
    """The level's trend under current practice, where that holds renewal which is not on record."""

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
        """[year, measure, component]: what has already happened in each forecast year."""
        amounts = np.zeros(self.level_trend.shape)
        if self.under_way:
            amounts[0] = self.past.totals[-1]
        return amounts

    @property
    def remaining(self) -> Floats:
        """[year, measure]: the share of each forecast year that is not yet known."""
        shares = np.ones((len(self.years), MEASURES))
        if self.under_way:
            shares[0] -= self.past.shares[-1]
        return shares

    @property
    def has_practice(self) -> bool:
        """Whether carrying on as now differs from no renewal."""
        return bool(self.practices) or self.practice_trend is not None

    @property
    def risk_measure(self) -> int:
        """Risk is counted in customer minutes, else in the nearest measure that the outages give."""
        sized = (
            each for each in range(MINUTES, FAILURES, -1) if any(f.sizes[each].any() for f in self.fleets)
        )
        return next(sized, FAILURES)

    def carrying_on(self) -> ForecastBasis:
        """The basis of `current_practice`, whose level follows a falling trend in every case."""
        if self.practice_trend is None:
            return self
        return _with_trends(replace(self, level_trend=self.practice_trend))


def assemble(history: FleetHistory, models: dict[str, ClassModel], config: Config) -> ForecastBasis:
    """Hold the models against the past, and take stock of the assets at the level that this shows."""
    settings, history = config.forecast, as_modelled(history, models)
    if settings.major_events == "exclude":
        history = history.without_major_events()
    given = stated_sizes(history, config)
    past = add_up_past(history, settings.major_events == "include", np.isfinite(given).any(axis=0))
    classes = [models.get(each.name, ClassModel({}, {}, {})) for each in history.classes]
    sizes = mean_sizes(past, given)
    modelled = _modelled(history, past, classes, sizes)
    curves = [each.basis.get(group) is Basis.STATED for each in classes for group in CAUSE_GROUPS]
    past = with_stated_share(past, modelled * np.array(curves), unjoined_wear(history))
    modelled, rest = _with_rest(past, modelled)
    stated = np.array([*(group in each.stated_scale for each in classes for group in CAUSE_GROUPS), False])
    level = fit_network_level(past, modelled, stated)

    first = history.calendar.first_forecast_year
    years, follow = list(range(first, first + settings.years)), settings.trend == "follow"
    today = level.expected([first], trend=False)[0]
    by_feeder, fleets, practices = feeder_factors(history, sizes), [], {}
    for index, model in enumerate(classes):
        fleet = take_stock(history, index, model, sizes[index], by_feeder[index], settings.years)
        fleets.append(_at_level(fleet, today[:, index * GROUPS : (index + 1) * GROUPS]))
        if fleet.size and (practice := past_practice(history, index, model.retirement_rate)):
            practices[fleet.name] = practice

    hidden = follow and _hides_renewal(history, level, modelled, first)
    basis = ForecastBasis(
        past=past,
        years=years,
        fleets=fleets,
        practices=practices,
        level=level,
        rest=rest * today[:, -1],
        modelled=_run_over_the_past(past, modelled * level.smoothed(past.years), stated),
        level_trend=ratio(level.expected(years, follow, falling=not hidden), today, 1.0),
        weather_trend=_weather_trend(past, years, len(stated), settings.weather_growth),
        practice_trend=ratio(level.expected(years, follow), today, 1.0) if hidden else None,
    )
    return _with_trends(basis)


def _modelled(history: FleetHistory, past: PastYears, models: list[ClassModel], sizes: Floats) -> Floats:
    """The models' whole past years at the level 1, as [year, measure, component], without the rest.

    Sizes follow the customers served, as far as the network has not grown with them. So more customers are
    not taken for a trend.
    """
    failures, extent = hindcast(history, models, past.years)
    served = np.column_stack([np.ones(len(past.years)), *[past.served()] * (MEASURES - 1)])
    density = ratio(served, extent[:, None], 1.0).clip(np.minimum(served, 1), np.maximum(served, 1))
    return failures[:, None] * sizes.transpose(1, 0, 2).reshape(MEASURES, -1) * density[:, :, None]


def _with_rest(past: PastYears, modelled: Floats) -> tuple[Floats, Floats]:
    """The same with a last component for what no model covers, and that rest's mean year [measure]."""
    served = np.column_stack([np.ones(len(past.years)), *[past.served()] * (MEASURES - 1)])
    rest = rest_rate(past, modelled.sum(axis=2))
    return np.concatenate([modelled, (served * rest)[:, :, None]], axis=2), rest


def _run_over_the_past(past: PastYears, whole_years: Floats, stated: Flags) -> Floats:
    """The known days of each year. As in any fit, what was fitted adds up to what the exports measured.

    The level alone does not quite do so, because it gives a rare storm less weight than a plain mean does.
    """
    modelled, exported = whole_years * past.shares[:, :, None], past.exported[:, :, None]
    scale = ratio(past.totals.sum(axis=0), modelled.sum(axis=0, where=exported), 1.0)
    return modelled * np.where(exported & ~stated, scale, 1)


def _at_level(fleet: Fleet, level: Floats) -> Fleet:
    """The fleet with its hazards and sizes at `level[measure, cause group]`."""
    failures = level[FAILURES]
    return replace(
        fleet,
        model=fleet.model.scaled(dict(zip(CAUSE_GROUPS, failures.tolist(), strict=True))),
        sizes=fleet.sizes * level / failures,
        young_rate=fleet.young_rate * failures[:AGEING],
    )


def _hides_renewal(history: FleetHistory, level: NetworkLevel, modelled: Floats, first: int) -> bool:
    """Whether the register holds only survivors, while the level falls as renewal would make it."""
    if not level.per_failure or any((each.retired < history.known_until).any() for each in history.classes):
        return False
    follows, held = (
        level.expected([first + FALL_YEARS], True, falling)[0, FAILURES] @ modelled[-1, FAILURES]
        for falling in (True, False)
    )
    return bool(follows < (1 - NOTABLE_FALL) * held)


def _weather_trend(past: PastYears, years: list[int], components: int, growth: float) -> Floats:
    """Weather's failures grow by the factor (1 + growth) in each year after the last one on record."""
    share = np.tile(np.arange(components) % GROUPS == WEATHER, (MEASURES, 1)).astype(float)
    share[:, -1] = np.nan_to_num(past.weather_share)
    since = np.array(years) - max(past.years, default=years[0] - 1)
    return 1 + np.multiply.outer((1 + growth) ** since - 1, share)


def _with_trends(basis: ForecastBasis) -> ForecastBasis:
    """Hand each fleet its own part of the trend."""
    trend = basis.trend
    fleets = [
        replace(fleet, trend=trend[:, :, index * GROUPS : (index + 1) * GROUPS])
        for index, fleet in enumerate(basis.fleets)
    ]
    return replace(basis, fleets=fleets)
