"""What a scenario means for each area: expectations, and draws of the outcome."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from gridage.forecast.areas.levels import QUANTILES
from gridage.forecast.areas.model import AreaModel, fit_areas
from gridage.forecast.areas.past import AreaKind, AreaPast, add_up_areas
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.projection import Projection
from gridage.forecast.uncertainty import DRAWS, SEED, Draws
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.axes import GROUPS
from gridage.schemas.numbers import percent
from gridage.schemas.outcome import Finding

#: Outages with no region are worth a warning above this share of any metric.
MOST_UNNAMED = 0.05


@dataclass(frozen=True, eq=False)
class AreaBasis:
    """A forecast's basis, with its areas. `models` lacks a kind of which no record names an area."""

    basis: ForecastBasis
    models: dict[AreaKind, AreaModel]
    by_month: Floats
    """[past year, month of the reporting year, metric]: what the whole network measured."""


def divide(history: History, fleet: FleetHistory, basis: ForecastBasis) -> AreaBasis:
    """Divide the network into its regions and its voltage levels. `fleet` is made from `history`."""
    failures = fleet.under(basis.past.counting).failures
    models = {}
    for kind in AreaKind:
        past, of_rows = add_up_areas(kind, history, failures, basis.past)
        if past.names:
            models[kind] = fit_areas(past, of_rows, fleet, basis)
    return AreaBasis(basis, models, past.by_month.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class AreaOutlook:
    """One scenario in the areas of one kind. `so_far` and `to_come` are [year, metric, class, area]."""

    model: AreaModel
    projection: Projection
    draws: Draws
    so_far: Floats
    to_come: Floats

    @cached_property
    def expected(self) -> Floats:
        """[year, metric, area]: failures, customers interrupted and customer minutes."""
        return (self.so_far + self.to_come).sum(axis=2)

    @cached_property
    def known(self) -> Floats:
        """[metric, area]: a factor that blanks a named area's figure where nothing shows its share."""
        known = np.ones(self.expected.shape[1:])
        known[~self.model.with_level[..., :-1].any(axis=(0, 2, 3)) & self.expected.any(axis=(0, 2)), :-1] = (
            np.nan
        )
        return known

    def outcomes(self, area: int) -> Floats:
        """Draws [draw, year, metric] for an area. They share the network's doubt about hazards and level."""
        noise = self.model.noise[area].take(self._quantile_of_draw, axis=2)
        mean = self.to_come[..., area].sum(axis=2)[..., None] * self._lasting * noise
        drawn = self.draws.with_chance(mean, self.model.past.dispersion[None, :, area, None])
        return (drawn + self.so_far[..., area].sum(axis=2)[..., None]).transpose(2, 0, 1)

    @cached_property
    def _lasting(self) -> Floats:
        return self.draws.lasting(self.projection)

    @cached_property
    def _quantile_of_draw(self) -> Integers:
        return np.random.default_rng([SEED, 3]).permutation(DRAWS) % QUANTILES


class AreaForecaster:
    """Divides projections between areas, and remembers the result for as long as the projection is in use."""

    def __init__(self, areas: AreaBasis, draws: Draws) -> None:
        self.areas, self.draws = areas, draws
        self._shares: WeakKeyDictionary[Projection, dict[AreaKind, Floats]] = WeakKeyDictionary()

    def outlook(self, kind: AreaKind, projection: Projection) -> AreaOutlook | None:
        """None where no record names an area of this kind."""
        basis, model = self.areas.basis, self.areas.models.get(kind)
        if model is None:
            return None
        shares = self._shares.setdefault(projection, {})
        if kind not in shares:
            shares[kind] = model.shares(basis, projection)
        by_component = (projection.expected - projection.so_far)[..., None] * shares[kind]
        to_come = np.add.reduceat(by_component, np.arange(len(basis.fleets) + 1) * GROUPS, axis=2)
        return AreaOutlook(model, projection, self.draws, _so_far(model.past, basis, to_come), to_come)


def unnamed_region(regions: AreaOutlook) -> list[Finding]:
    """A warning if regions have their own indices, and these leave out much that happens in them."""
    unnamed = ratio(regions.expected[0, :, -1], regions.expected[0].sum(axis=1)) * np.nan_to_num(
        regions.known[:, 0]
    )
    if unnamed.max() <= MOST_UNNAMED or np.isnan(regions.model.past.customers).all():
        return []
    message = (
        f"Up to {percent(unnamed.max())} of the forecast is from outages that name no region. They count "
        "in the network's indices and in no region's, so the regions' own figures are too low, and their "
        "targets look easier than they are. Add the region to those outages, or to the register."
    )
    return [Finding("region_not_named", "region", message)]


def _so_far(past: AreaPast, basis: ForecastBasis, like: Floats) -> Floats:
    so_far = np.zeros_like(like)
    if basis.under_way:
        so_far[0] = past.by_class[-1]
    return so_far
