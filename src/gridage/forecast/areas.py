"""Forecasts for the network's regions and voltage levels.

    an area's forecast = the network's × its share
    its share          ∝ what its own assets cause × its own level

One pass of the projection, with an axis of areas, gives what the assets cause. Levels only shift failures
between areas, so the areas always add up to the network.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.hindcast import by_age_alone
from gridage.forecast.projection import Interventions, Projection, by_area, unmodelled
from gridage.forecast.uncertainty import DRAWS, SEED, Draws, mean_one, of_part_year
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.level.areas import PRIOR_FAILURES, AreaLevels, Division, fit_area_levels
from gridage.level.past import PastYears, add_up
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import (
    MODELLED,
    NAMED_AREAS,
    NO_AREA,
    UNMODELLED,
    component_count,
    components_of,
    for_each_component,
    sum_by_class,
)
from gridage.schemas.metrics import FAILURES, METRICS, OVER_CUSTOMERS, SIZED, Metric

#: The doubt about an area's own level and weather is kept as this many evenly spaced quantiles.
QUANTILES = 200


class AreaKind(StrEnum):
    """A way of dividing the network. Its value is the column of the inputs that names the area."""

    REGION = "region"
    VOLTAGE_LEVEL = "voltage_level"


@dataclass(frozen=True, eq=False)
class AreaModel:
    """The areas of one kind. Amounts are those of whole years, as [year, metric, component, area]."""

    past: Division
    of_cells: Integers
    """The area of each of `AreaBasis`'s cells."""
    by_assets: Floats
    """The amounts with no renewal, by the assets alone."""
    with_level: Floats
    """The same amounts, shifted by the areas' levels."""
    noise: Floats
    """[area, forecast year, metric, quantile]: the doubt about its level times its weather. Its mean is 1."""

    def shares(self, by_cell: Floats) -> Floats:
        """Each area's share of each component, given the result of `_project_cells` for a scenario.

        What a plan changes falls where its work is done.
        """
        caused = _located(by_cell, self.of_cells, self.past)
        change = (caused - self.by_assets) * ratio(self.with_level, self.by_assets, 1.0)
        amounts = self.with_level + change
        # The network's forecast knows no area's level, and it decides how much the work changes in all.
        amounts += (caused - amounts).sum(axis=-1, keepdims=True) * _shares(np.abs(change))
        return _shares(amounts.clip(0))


@dataclass(frozen=True, eq=False)
class AreaBasis:
    """A forecast's basis, with its areas. A cell holds the assets of one region and one voltage level."""

    basis: ForecastBasis
    cells: list[Integers]
    """For each fleet, the cell of each asset."""
    models: dict[AreaKind, AreaModel]
    """It lacks a kind of which no record names an area."""
    planned_work: AreaBasis | None = None
    """The same for `basis.planned_work`."""


def divide(history: History, fleet: FleetHistory, basis: ForecastBasis) -> AreaBasis:
    """Divide the network into its regions and its voltage levels. `fleet` is made from `history`."""
    fleet = fleet.under(basis.past.counting)
    divisions = {kind: own for kind in AreaKind if (own := _division(kind, history, fleet, basis.past))}
    if not divisions:
        return AreaBasis(basis, [], {})
    shape = [len(past.names) + 1 for past, _ in divisions.values()]
    pairs = [
        np.ravel_multi_index([of_rows[each.rows] for _, of_rows in divisions.values()], shape)
        for each in basis.fleets
    ]
    used = np.unique(np.concatenate([np.zeros(0, np.int64), *(pd.unique(each) for each in pairs)]))
    cells = [np.searchsorted(used, each).astype(np.min_scalar_type(-len(used) - 1)) for each in pairs]
    by_cell = _project_cells(basis, Interventions(), cells)
    of_cells = dict(zip(divisions, np.unravel_index(used, shape), strict=True))
    models = {
        kind: _fit(past, of_rows, of_cells[kind], by_cell, fleet, basis)
        for kind, (past, of_rows) in divisions.items()
    }
    work = None
    if fleet.planned_work and basis.planned_work:
        work = divide(history, fleet.planned_work, basis.planned_work)
    return AreaBasis(basis, cells, models, work)


@dataclass(frozen=True, eq=False)
class AreaOutlook:
    """One scenario in the areas of one kind. `so_far` and `to_come` are [year, metric, class, area]."""

    model: AreaModel
    projection: Projection
    draws: Draws
    so_far: Floats
    to_come: Floats
    summands: tuple[AreaOutlook, AreaOutlook] | None = None
    """As in `Projection`."""

    @cached_property
    def expected(self) -> Floats:
        """[year, metric, area]: the amounts, such as customer minutes."""
        return (self.so_far + self.to_come).sum(axis=2)

    @cached_property
    def known(self) -> Floats:
        """[metric, area]: a factor that blanks a named area's figure where nothing shows its share."""
        known = np.ones(self.expected.shape[1:])
        placed = self.model.with_level[..., NAMED_AREAS].any(axis=(0, 2, 3))
        known[~placed & self.expected.any(axis=(0, 2)), NAMED_AREAS] = np.nan
        return known

    def outcomes(self, area: int) -> Floats:
        """Draws [draw, year, metric] for an area. They share the network's doubt about hazards and level."""
        if self.summands:
            return self.summands[0].outcomes(area) + self.summands[1].outcomes(area)
        noise = self.model.noise[area].take(self._quantile_of_draw, axis=2)
        mean = self.to_come[..., area].sum(axis=2)[..., None] * self._lasting * noise
        drawn = self.draws.with_chance(mean, self.model.past.dispersion[None, :, area, None])
        return (drawn + self.so_far[..., area].sum(axis=2)[..., None]).transpose(2, 0, 1)

    @cached_property
    def _lasting(self) -> Floats:
        return self.draws.lasting(self.projection)

    @cached_property
    def _quantile_of_draw(self) -> Integers:
        return np.random.default_rng([self.draws.seed, 3]).permutation(DRAWS) % QUANTILES


class AreaForecaster:
    """Divides projections between areas, and remembers the result for as long as the projection is in use."""

    def __init__(self, areas: AreaBasis, draws: Draws) -> None:
        self.basis = areas.basis
        self.models = areas.models
        self.draws = draws
        self.planned_work: AreaForecaster | None = None
        if areas.planned_work and draws.planned_work:
            self.planned_work = AreaForecaster(areas.planned_work, draws.planned_work)
        self._cells = areas.cells
        self._shares: WeakKeyDictionary[Projection, dict[AreaKind, Floats]] = WeakKeyDictionary()

    def outlook(self, kind: AreaKind, projection: Projection) -> AreaOutlook | None:
        """None where no record names an area of this kind."""
        if kind not in self.models:
            return None
        if projection.summands and self.planned_work:
            failures = self._outlook(kind, projection.summands[0])
            work = self.planned_work._outlook(kind, projection.summands[1])
            so_far = failures.so_far.copy()
            to_come = failures.to_come.copy()
            so_far[:, :, UNMODELLED] += work.so_far.sum(axis=2)
            to_come[:, :, UNMODELLED] += work.to_come.sum(axis=2)
            return AreaOutlook(failures.model, projection, self.draws, so_far, to_come, (failures, work))
        return self._outlook(kind, projection)

    def measured_by_month(self, kind: AreaKind) -> Floats:
        """`Measured.by_month` of the areas of one kind, with the planned work that counts."""
        own = self.models[kind].past.measured.by_month
        return own + self.planned_work.measured_by_month(kind) if self.planned_work else own

    def _outlook(self, kind: AreaKind, projection: Projection) -> AreaOutlook:
        if projection not in self._shares:
            self._shares[projection] = self._shares_under(projection.interventions)
        model = self.models[kind]
        remaining = projection.expected - projection.so_far
        to_come = sum_by_class(remaining[..., None] * self._shares[projection][kind], axis=2)
        so_far = np.zeros_like(to_come)
        if self.basis.under_way:
            so_far[0] = sum_by_class(model.past.measured.totals[-1], axis=1)
        return AreaOutlook(model, projection, self.draws, so_far, to_come)

    def _shares_under(self, interventions: Interventions) -> dict[AreaKind, Floats]:
        if not (interventions.any or interventions.growth):
            return {kind: _shares(model.with_level) for kind, model in self.models.items()}
        by_cell = _project_cells(self.basis, interventions, self._cells)
        return {kind: model.shares(by_cell) for kind, model in self.models.items()}


def _division(
    kind: AreaKind, history: History, fleet: FleetHistory, network: PastYears
) -> tuple[Division, Integers] | None:
    """The areas' past, and the area of each row of the register. None if no record names an area."""
    totals = history.totals[history.totals["asset_class"].isna()]
    totals = totals.dropna(subset=kind) if kind in totals else totals[:0].assign(**{kind: ""})
    names, (of_assets, of_outages, of_totals) = _numbered(
        history.assets[kind], history.outages[kind], totals[kind]
    )
    if not names:
        return None
    areas = len(names) + 1
    served = np.full((len(network.years) + 1, METRICS, areas), np.nan)
    for area, name in enumerate(names if kind is AreaKind.REGION else ()):
        region = history.regions[name]
        years = (*network.years, max(region.customers, default=0))
        served[:, OVER_CUSTOMERS, area] = [[region.customers_in(year)] for year in years]

    # A region files its indices over its own customers.
    indices = totals.reindex(columns=[metric.index + network.counting.suffix for metric in Metric])
    known = totals["year"].isin(network.years).to_numpy()
    filed = np.full(served[:-1].shape, np.nan)
    rows = np.searchsorted(network.years, totals["year"][known])
    filed[rows, :, of_totals[known]] = indices[known].to_numpy(float)
    filed[:, SIZED] *= served[:-1, SIZED]
    filed[network.exported] = np.nan
    measured = add_up(
        fleet, network.years, network.seasons, of_outages[fleet.failures.row].astype(np.int64), areas
    )
    return Division(names, measured, filed, served), of_assets


def _numbered(*columns: pd.Series) -> tuple[list[str], list[Integers]]:
    """The labels in order, and each column as numbers. A blank has the number after the last label's."""
    factorized = [pd.factorize(column) for column in columns]
    names = sorted({name for _, found in factorized for name in found})
    numbers = {name: number for number, name in enumerate(names)}
    dtype = np.min_scalar_type(-len(names) - 1)
    return names, [
        np.array([*map(numbers.get, found), len(names)], dtype)[codes] for codes, found in factorized
    ]


def _fit(
    past: Division,
    of_rows: Integers,
    of_cells: Integers,
    by_cell: Floats,
    history: FleetHistory,
    basis: ForecastBasis,
) -> AreaModel:
    """Find each area's level. `of_rows` has the area of each row of the register."""
    areas = len(past.names) + 1
    by_assets = _located(by_cell, of_cells, past)
    total = by_assets.sum(axis=-1, keepdims=True)
    # Outages may name an area that no asset of the register is in.
    has_assets = np.isin(np.arange(areas), of_cells)
    amounts = np.where(has_assets, by_assets, np.maximum(by_assets, total * _past_shares(past)))
    shares = _shares(amounts[0] * _past_over_now(history, basis, of_rows, areas)[:, None])
    expected = np.einsum("ymc,ymca->yma", basis.modelled, shares)
    levels = fit_area_levels(past, basis.past, expected)
    with_level = total * _shares(amounts * levels.today[:, None])
    return AreaModel(past, of_cells, by_assets, with_level, _noise(levels, expected, basis))


def _project_cells(basis: ForecastBasis, interventions: Interventions, cells: list[Integers]) -> Floats:
    """[year, metric, component, cell]: what each cell's assets cause. One more holds what no model covers."""
    years = len(basis.years)
    count = 1 + max((int(each.max(initial=-1)) for each in cells), default=-1)
    amounts = np.zeros((years, METRICS, component_count(len(cells)), count + 1))
    amounts[:, :, MODELLED, :count] = by_area(basis, interventions, cells, count)
    amounts[:, :, UNMODELLED, count] = unmodelled(basis, interventions, years)
    return amounts


def _located(by_cell: Floats, of_cells: Integers, past: Division) -> Floats:
    """The cells added up to areas. What has no area, or no model, is spread as failures were."""
    areas = len(past.names) + 1
    amounts = by_cell @ np.eye(areas)[np.append(of_cells, NO_AREA)]
    spread = amounts[..., NO_AREA, None] * _past_shares(past)
    amounts[..., NO_AREA] *= ~spread.any(axis=-1)
    return amounts + spread


def _past_shares(past: Division) -> Floats:
    """[metric, component, area]: where a class's failures fell, or 0. A thin class leans on all failures."""
    by_class = sum_by_class(past.measured.totals.sum(axis=0), axis=1)
    filed = np.isfinite(past.filed)
    overall = by_class.sum(axis=1) + ratio(past.filed.sum(axis=0, where=filed), filed.sum(axis=0))
    counts = by_class[FAILURES].sum(axis=1, keepdims=True)
    shares = _shares(counts * _shares(by_class) + PRIOR_FAILURES * _shares(overall)[:, None])
    return for_each_component(shares, axis=1)


def _past_over_now(history: FleetHistory, basis: ForecastBasis, of_rows: Integers, areas: int) -> Floats:
    """[past year, component, area]: its assets' failures then against those now, by age alone."""
    years = [*basis.past.years, basis.years[0]]
    failures = np.ones((len(years), component_count(len(basis.fleets)), areas))
    for index, (assets, fleet) in enumerate(zip(history.classes, basis.fleets, strict=True)):
        own = of_rows[assets.rows]
        for area in np.flatnonzero(np.bincount(own, minlength=areas)[NAMED_AREAS]):
            rows = np.flatnonzero(own == area)
            some = replace(
                assets,
                installed=assets.installed[rows],
                retired=assets.retired[rows],
                weight=assets.weight[rows],
            )
            by_group, _ = by_age_alone(some, fleet.model, history.calendar, years)
            failures[:, components_of(index), area] = by_group
    then = failures[:-1]
    now = failures[-1]
    # What has no assets of its own moves as the others do.
    has_assets = (failures != 1).any(axis=0)
    usual = ratio(then.sum(axis=2, where=has_assets), now.sum(axis=1, where=has_assets), 1.0)
    return np.where(has_assets, ratio(then, now, 1.0), usual[..., None])


def _noise(levels: AreaLevels, expected: Floats, basis: ForecastBasis) -> Floats:
    """`AreaModel.noise`. `expected` is [past year, metric, area].

    An area that is the share s of the network has that share of the doubt about its level in the network's
    own draws already. So its drawn level is raised to the power √(1 − s).
    """
    rng = np.random.default_rng([SEED, 2])
    sizes = _shares(expected.sum(axis=0))
    noise = np.ones((expected.shape[-1], len(basis.years), METRICS, QUANTILES))
    for area, own in levels.filtered.items():
        for metric, level in zip(Metric, own, strict=True):
            lasting, weather = level.draw(basis.years, DRAWS, rng, trend=False)
            # One year's weather serves for all, which keeps the bands of a chart smooth.
            weather = np.tile(weather[:, 0], (len(basis.years), 1))
            weather[:1] = of_part_year(weather[:1], basis.remaining[:1, metric, None])
            ordered = np.sort(lasting.T ** np.sqrt(max(1 - sizes[metric, area], 0)) * weather)
            noise[area, :, metric] = mean_one(ordered.reshape(len(basis.years), QUANTILES, -1).mean(axis=2))
    if levels.others:
        # The small areas take the noise of the smallest that was filtered.
        noise[levels.others] = noise[list(levels.filtered)[-1]]
    return noise


def _shares(amounts: Floats) -> Floats:
    return ratio(amounts, amounts.sum(axis=-1, keepdims=True))
