"""From the history and the fitted models to the basis of a forecast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridage.ageing.model import Basis, ClassModel
from gridage.ageing.sharing import share_failures
from gridage.ageing.stated import unjoined_wear
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.consequence import feeder_factors, mean_sizes, stated_sizes
from gridage.forecast.fleet import Fleet, fleet_in_service
from gridage.forecast.hindcast import hindcast
from gridage.forecast.practice import past_practice
from gridage.forecast.restoration import restoration_times
from gridage.forecast.survivors import (
    chance_purged,
    holds_only_survivors,
    rise_with_renewal,
    with_less_rise,
    with_unrecorded_renewal,
)
from gridage.history.fleet_history import FleetHistory
from gridage.level.network import fit_network_level, unmodelled_rate
from gridage.level.past import PastYears, add_up_past
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.axes import AGEING, GROUPS, MODELLED, UNMODELLED, WEATHER, components_of
from gridage.schemas.config import Config
from gridage.schemas.counting import COUNTINGS
from gridage.schemas.metrics import FAILURES, METRICS
from gridage.schemas.vocabulary import CAUSE_GROUPS


def assemble(history: FleetHistory, models: dict[str, ClassModel], config: Config) -> ForecastBasis:
    """Hold the models against the past, and list the assets in service at the level that this shows."""
    settings = config.forecast
    history = share_failures(history, config)
    history = history.under(COUNTINGS[settings.major_events])
    restoration = restoration_times(history, config)
    given = stated_sizes(history, restoration, config)
    past = add_up_past(history, np.isfinite(given).sum(axis=0) > 0)
    classes = [models.get(each.name, ClassModel({}, {}, {})) for each in history.classes]
    sizes = mean_sizes(past, given)
    modelled = _modelled(history, past, classes, sizes)
    curves = [each.basis.get(group) is Basis.STATED for each in classes for group in CAUSE_GROUPS]
    past = _with_stated_share(past, modelled * np.array(curves), unjoined_wear(history))
    modelled, unmodelled = _with_unmodelled(past, modelled)
    stated = np.array([*(group in each.stated_scale for each in classes for group in CAUSE_GROUPS), False])
    survivors = holds_only_survivors(history) and (modelled[:, FAILURES] * ~stated)[:, MODELLED].any()
    purged = chance_purged(history, past, modelled, stated) if survivors else 0.0
    rise = rise_with_renewal(history, past, modelled, stated)
    if survivors:
        modelled = with_less_rise(modelled, stated, purged)
    # The models count as explaining the past only as far as the failures favour their rise.
    level = fit_network_level(past, modelled, stated, explained=max(1 - 2 * purged, 0))

    first = history.calendar.first_forecast_year
    years = list(range(first, first + settings.years))
    follow = settings.trend == "follow"
    today = level.expected([first], trend=False)[0]
    by_feeder = feeder_factors(history, sizes)
    fleets = []
    practices = {}
    for index, model in enumerate(classes):
        fleet = fleet_in_service(
            history, index, model, sizes[index], by_feeder[index], settings.years, restoration
        )
        fleets.append(_at_level(fleet, today[:, components_of(index)]))
        if fleet.size and (practice := past_practice(history, index, model.retirement_rate)):
            practices[fleet.name] = practice

    basis = ForecastBasis(
        past=past,
        years=years,
        fleets=fleets,
        practices=practices,
        level=level,
        unmodelled=unmodelled * today[:, UNMODELLED],
        modelled=_run_over_the_past(past, modelled * level.smoothed(past.years), stated),
        level_trend=np.ones((len(years), *today.shape)),
        weather_trend=_weather_trend(past, years, len(stated), settings.weather_growth),
        practice_trend=None,
        restoration=restoration,
        planned_work=assemble(work, {}, config) if (work := history.counted_work) else None,
    )
    trend = ratio(level.expected(years, follow), today, 1.0)
    if survivors and follow:
        return with_unrecorded_renewal(basis, trend, (modelled[-1] * today)[FAILURES], stated, purged, rise)
    return basis.with_trend(trend)


def _modelled(history: FleetHistory, past: PastYears, models: list[ClassModel], sizes: Floats) -> Floats:
    """The models' whole past years at the level 1, as [year, metric, component], without UNMODELLED.

    Sizes follow the customers served, as far as the network has not grown with them. So more customers are
    not taken for a trend.
    """
    failures, extent = hindcast(history, models, past.years)
    served = past.relative_served
    density = ratio(served, extent[:, None], 1.0).clip(np.minimum(served, 1), np.maximum(served, 1))
    return failures[:, None] * sizes.transpose(1, 0, 2).reshape(METRICS, -1) * density[:, :, None]


def _with_unmodelled(past: PastYears, modelled: Floats) -> tuple[Floats, Floats]:
    """The same with a last component for what no model covers, and a mean year of that [metric]."""
    served = past.relative_served
    rest = unmodelled_rate(past, modelled.sum(axis=2))
    return np.concatenate([modelled, (served * rest)[:, :, None]], axis=2), rest


def _run_over_the_past(past: PastYears, whole_years: Floats, stated: Flags) -> Floats:
    """The known days of each year. As in any fit, what was fitted adds up to what the exports measured.

    The level alone does not quite do so, because it gives a rare storm less weight than a plain mean does.
    """
    modelled = whole_years * past.shares[:, :, None]
    exported = past.exported[:, :, None]
    scale = ratio(past.totals.sum(axis=0), modelled.sum(axis=0, where=exported), 1.0)
    return modelled * np.where(exported & ~stated, scale, 1)


def _at_level(fleet: Fleet, level: Floats) -> Fleet:
    """The fleet with its hazards and sizes at `level[metric, cause group]`."""
    failures = level[FAILURES]
    return replace(
        fleet,
        model=fleet.model.scaled(dict(zip(CAUSE_GROUPS, failures.tolist(), strict=True))),
        sizes=fleet.sizes * level / failures,
        young_rate=fleet.young_rate * failures[:AGEING],
    )


def _weather_trend(past: PastYears, years: list[int], components: int, growth: float) -> Floats:
    """Weather's failures grow by the factor (1 + growth) in each year after the last one on record."""
    share = np.tile(np.arange(components) % GROUPS == WEATHER, (METRICS, 1)).astype(float)
    share[:, UNMODELLED] = np.nan_to_num(past.weather_share)
    since = np.array(years) - max(past.years, default=years[0] - 1)
    return 1 + np.multiply.outer((1 + growth) ** since - 1, share)


def _with_stated_share(past: PastYears, stated: Floats, unjoined: float) -> PastYears:
    """The past, with the failures that stated curves lack taken from those that no model covers.

    They would else count twice: in the curve, and in the rest. `stated[year, metric, component]` is what the
    curves give in whole years, without the rest. `unjoined` is how many of the rest's failures may be theirs.
    """
    stated = np.pad(stated, ((0, 0), (0, 0), (0, 1))) * (past.shares * past.exported)[:, :, None]
    due = stated[:, FAILURES].sum(axis=0)
    lacking = (due - past.totals[:, FAILURES].sum(axis=0)).clip(0)
    if not (unjoined and lacking.any()):
        return past
    moved = stated * ratio(lacking, due) * min(unjoined / lacking.sum(), 1)
    rest = past.totals[..., UNMODELLED]
    moved *= ratio(rest, moved.sum(axis=2)).clip(max=1)[:, :, None]
    totals = past.totals + moved
    totals[..., UNMODELLED] = (rest - moved.sum(axis=2)).clip(0)
    squares = past.squares + moved.sum(axis=0) * ratio(past.squares[:, UNMODELLED], rest.sum(axis=0))[:, None]
    squares[:, UNMODELLED] *= ratio(totals[..., UNMODELLED].sum(axis=0), rest.sum(axis=0))
    return replace(past, totals=totals, squares=squares)
