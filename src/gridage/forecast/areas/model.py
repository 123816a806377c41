"""An area's share of the network's forecast: from its own assets, times a level of its own.

Levels only shift failures between areas, so the areas always add up to the network.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gridage.forecast.areas.levels import PRIOR_FAILURES, fit_area_levels
from gridage.forecast.areas.past import AreaPast
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.hindcast import by_age_alone
from gridage.forecast.projection import Interventions, Projection, reproject, unmodelled
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.metrics import FAILURES, METRICS


@dataclass(frozen=True, eq=False)
class AreaModel:
    """The areas of one kind. Amounts are those of whole years, as [year, metric, component, area]."""

    past: AreaPast
    of_assets: list[Integers]
    """For each fleet, the area of each asset."""
    by_assets: Floats
    """The amounts with no renewal, by the assets alone."""
    with_level: Floats
    """The same amounts, shifted by the areas' levels."""
    noise: Floats
    """As in `AreaLevels`."""

    def shares(self, basis: ForecastBasis, projection: Projection) -> Floats:
        """Each area's share of each component. What a plan changes falls where its work is done."""
        interventions = projection.interventions
        if not (any(interventions.jobs) or interventions.effects or interventions.growth):
            return _shares(self.with_level)
        # Current practice may have a trend of its own, and then its sum is not that of these parts.
        whole = projection.whole_years if basis.practice_trend is None else None
        caused = _caused(basis, interventions, self.past, self.of_assets, whole)
        change = (caused - self.by_assets) * ratio(self.with_level, self.by_assets, 1.0)
        amounts = self.with_level + change
        # The network's forecast knows no area's level, and it decides how much the work changes in all.
        amounts += (caused - amounts).sum(axis=-1, keepdims=True) * _shares(np.abs(change))
        return _shares(amounts.clip(0))


def fit_areas(past: AreaPast, of_rows: Integers, history: FleetHistory, basis: ForecastBasis) -> AreaModel:
    """Find each area's level. `of_rows` has the area of each row of the register."""
    of_assets = [of_rows[fleet.rows] for fleet in basis.fleets]
    by_assets = _caused(basis, Interventions(), past, of_assets)
    total = by_assets.sum(axis=-1, keepdims=True)
    # Outages may name an area that no asset of the register is in.
    empty = _sizes(past, of_assets) == 0
    amounts = np.where(empty, np.maximum(by_assets, total * _spread(past)), by_assets)
    shares = _shares(amounts[0] * _drift(history, basis, of_rows, len(past.names) + 1)[:, None])
    level, noise = fit_area_levels(past, np.einsum("ymc,ymca->yma", basis.modelled, shares), basis)
    return AreaModel(past, of_assets, by_assets, total * _shares(amounts * level[:, None]), noise)


def _caused(
    basis: ForecastBasis,
    interventions: Interventions,
    past: AreaPast,
    of_assets: list[Integers],
    whole: Floats | None = None,
) -> Floats:
    """What each area's assets cause. What has no area, or no model, is spread as failures were.

    Given the network's `whole` amounts, the largest area is what the others leave, which saves a projection.
    """
    years, sizes = len(basis.years), _sizes(past, of_assets)
    amounts = np.zeros((years, METRICS, len(basis.fleets) * GROUPS + 1, len(sizes)))
    amounts[:, :, -1, -1] = unmodelled(basis, interventions, years)
    by_size = [area for area in np.argsort(sizes, kind="stable") if sizes[area]]
    for area in by_size:
        if whole is not None and area == by_size[-1]:
            left = whole - amounts.sum(axis=-1)
            amounts[..., area] += np.where(left > 1e-9 * whole, left, 0)
        else:
            parts = reproject(basis, interventions, years, [each == area for each in of_assets])
            amounts[:, :, :-1, area] = np.concatenate([each.expected for each in parts], axis=2)
    unlocated = amounts[..., -1:].copy()
    amounts[..., -1] = 0
    return amounts + unlocated * _spread(past)


def _sizes(past: AreaPast, of_assets: list[Integers]) -> Integers:
    """The number of assets in service in each area."""
    count = len(past.names) + 1
    return sum((np.bincount(each, minlength=count) for each in of_assets), np.zeros(count, dtype=np.int64))


def _spread(past: AreaPast) -> Floats:
    """[metric, component, area]: where a class's failures fell. A thin class leans on all failures."""
    by_class, filed = past.by_class.sum(axis=0), np.isfinite(past.filed)
    overall = by_class.sum(axis=1) + ratio(past.filed.sum(axis=0, where=filed), filed.sum(axis=0))
    overall[~overall.any(axis=1), -1] = 1
    counts = by_class[FAILURES].sum(axis=1, keepdims=True)
    shares = _shares(counts * _shares(by_class) + PRIOR_FAILURES * _shares(overall)[:, None])
    return np.repeat(shares, GROUPS, axis=1)[:, : 1 - GROUPS]


def _drift(history: FleetHistory, basis: ForecastBasis, of_rows: Integers, areas: int) -> Floats:
    """[past year, component, area]: its assets' failures then against those now, by age alone."""
    years = [*basis.past.years, basis.years[0]]
    failures = np.ones((len(years), len(basis.fleets) * GROUPS + 1, areas))
    for index, (assets, fleet) in enumerate(zip(history.classes, basis.fleets, strict=True)):
        own = of_rows[assets.rows]
        for area in np.flatnonzero(np.bincount(own)[: areas - 1]):
            rows = np.flatnonzero(own == area)
            some = replace(
                assets,
                installed=assets.installed[rows],
                retired=assets.retired[rows],
                weight=assets.weight[rows],
            )
            failures[:, index * GROUPS : (index + 1) * GROUPS, area] = by_age_alone(
                some, fleet.model, history.calendar, years
            )[0]
    drift = ratio(failures[:-1], failures[-1], 1.0)
    # What has no assets of its own moves as the others do.
    has_assets = (failures != 1).any(axis=0)
    usual = ratio(
        failures[:-1].sum(axis=2, where=has_assets), failures[-1].sum(axis=1, where=has_assets), 1.0
    )
    return np.where(has_assets, drift, usual[..., None])


def _shares(amounts: Floats) -> Floats:
    return ratio(amounts, amounts.sum(axis=-1, keepdims=True))
