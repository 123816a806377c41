"""New devices: where they go, what they cost, and how much smaller they make each failure."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.forecast.losses import left_alone, metric_weights
from gridage.forecast.projection import NewDevices
from gridage.forecast.restoration import Restoration
from gridage.investment.economics import Economics
from gridage.investment.labels import Labels, comparable, refusal
from gridage.network.effects import STAGES, Layout, Loss
from gridage.network.links import FUSE
from gridage.network.placement import Kind, best_places, gains_of
from gridage.network.trace import Network
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.config.faults import KeyPath
from gridage.schemas.config.planning import Device, Scenario
from gridage.schemas.metrics import CUSTOMERS, MINUTES
from gridage.schemas.outcome import Finding


class Connectivity:
    """The traced network beside the fleets of a forecast. All scenarios share it."""

    def __init__(
        self, network: Network, restoration: Restoration, economics: Economics, assets: pd.DataFrame
    ) -> None:
        self.assets = assets
        self.network = network
        self.restoration = restoration
        self.economics = economics
        self.fleets = economics.basis.fleets
        #: By fleet, [metric, asset]: the size of a failure by the trace. NaN where the trace gives none.
        self.sizes = [restoration.sizes(i, network.cut_off[:, own.rows]) for i, own in enumerate(self.fleets)]
        self._losses: dict[tuple[int, bool], Loss] = {}

    def factors(self, layout: Layout) -> list[Floats]:
        """By fleet, [metric, asset]: the size of a failure in this layout, over its size today."""
        cut_off = self.network.by_row(layout.off(self.network.customers), np.nan)
        return [
            np.nan_to_num(ratio(self.restoration.sizes(index, cut_off[:, fleet.rows]), sizes, 1.0), nan=1.0)
            for index, (fleet, sizes) in enumerate(zip(self.fleets, self.sizes, strict=True))
        ]

    def loss(self, start: int, *, discounted: bool) -> Loss:
        """The customer minutes from this forecast year on, with no renewal.

        They are discounted over the whole appraisal, or else summed over the forecast. Where no minutes are
        known, the customers interrupted stand in for them.
        """
        if (start, discounted) not in self._losses:
            economics = self.economics
            by_year = economics.discount(mid_year=True) if discounted else np.ones(len(economics.basis.years))
            by_year[:start] = 0
            metric = MINUTES if economics.basis.risk_metric == MINUTES else CUSTOMERS
            weights = np.zeros((len(STAGES), len(self.network.rows)))
            for index, (fleet, sizes) in enumerate(zip(self.fleets, self.sizes, strict=True)):
                loss = left_alone(fleet, metric_weights(fleet, metric, len(by_year)) * by_year[:, None, None])
                traced = sizes[metric] > 0
                failures = loss[traced] / sizes[metric, traced]
                positions = self.network.position[fleet.rows[traced]]
                weights[:, positions] = np.outer(self.restoration.weights(index)[metric], failures)
            self._losses[start, discounted] = Loss(self.network.customers, weights)
        return self._losses[start, discounted]

    @cached_property
    def load_point_labels(self) -> pd.DataFrame:
        """The id and the feeder of each load point, as categories: each scenario and year repeats them."""
        labels = self.assets[["asset_id", "feeder_id"]].take(self.network.rows[self.network.load_points])
        return labels.assign(asset_id=pd.Categorical.from_codes(*pd.factorize(labels["asset_id"])))


class Fitted(NamedTuple):
    """The devices of one entry of [[scenarios.devices]]. `start` is their forecast year."""

    name: str
    settings: Device
    start: int
    positions: Integers
    before: Layout
    after: Layout

    def cost_of_one(self, years: int) -> Floats:
        """What each of them costs in each year of the appraisal."""
        costs = np.zeros(years)
        costs[self.start :] = self.settings.yearly_cost
        costs[self.start : self.start + 1] += self.settings.cost
        return costs


class DeviceSet:
    """A scenario's devices, placed in order of year. Raises ConfigError for a place that cannot be used."""

    def __init__(self, scenario: Scenario, connectivity: Connectivity, labels: Labels) -> None:
        self.scenario = scenario.name
        self._entries = scenario.devices
        self.connectivity = connectivity
        self.labels = labels
        self.fitted: list[Fitted] = []
        self.findings: list[Finding] = []
        layout = connectivity.network.layout
        for settings in sorted(scenario.devices, key=self._start):
            name = settings.name
            if alike := sum(each.settings.name == name for each in self.fitted):
                name += f" ({alike + 1})"
            entry = Fitted(name, settings, self._start(settings), np.zeros(0, dtype=np.int64), layout, layout)
            positions = self._stated(settings) if settings.at else self._best(entry)
            layout = _kind(settings).placed(layout, positions)
            self.fitted.append(entry._replace(positions=positions, after=layout))
        #: For the projection: the network after each entry.
        self.changes = [NewDevices(each.start, connectivity.factors(each.after)) for each in self.fitted]

    def in_year(self, year: int) -> tuple[Layout, Sequence[Floats]]:
        """The network in this forecast year, and its `Connectivity.factors`."""
        if count := sum(each.start <= year for each in self.fitted):
            return self.fitted[count - 1].after, self.changes[count - 1].factors
        return self.connectivity.network.layout, [np.ones(each.shape) for each in self.connectivity.sizes]

    def costs(self) -> Floats:
        """The cost of them all in each year of the appraisal."""
        years = self.connectivity.economics.years
        return sum((len(each.positions) * each.cost_of_one(years) for each in self.fitted), np.zeros(years))

    def table(self) -> pd.DataFrame:
        """The scenario's rows of `device_plan`."""
        parts = [self._rows(each) for each in self.fitted if len(each.positions)]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    def _rows(self, entry: Fitted) -> pd.DataFrame:
        connectivity = self.connectivity
        economics = connectivity.economics
        settings = entry.settings
        minutes, present_minutes = (
            gains_of(
                entry.before,
                connectivity.loss(entry.start, discounted=each),
                _kind(settings),
                entry.positions,
            )
            for each in (False, True)
        )
        benefit = present_minutes * (economics.minute_value or np.nan)
        assets = self.labels.assets[["asset_id", "feeder_id"]].take(
            connectivity.network.rows[entry.positions]
        )
        return assets.assign(
            scenario=self.scenario,
            year=economics.basis.years[entry.start],
            device=settings.device,
            remote=settings.is_remote,
            normally_open=settings.normally_open | connectivity.network.is_open[entry.positions],
            cost=settings.cost,
            saidi_avoided=minutes * economics.basis.past.index_factors_now[MINUTES],
            benefit=benefit,
            whole_life_npv=benefit - entry.cost_of_one(economics.years) @ economics.discount(),
        )

    def _path(self, settings: Device, key: str) -> KeyPath:
        return "devices", self._entries.index(settings), key

    def _start(self, settings: Device) -> int:
        basis = self.connectivity.economics.basis
        start = max(basis.first_work_year, (settings.from_year or 0) - basis.years[0])
        if start >= len(basis.years):
            fault = f"is after the last forecast year, {basis.years[-1]}. Lower it, or forecast more years."
            raise refusal(self.scenario, self._path(settings, "from_year"), fault)
        return start

    def _stated(self, settings: Device) -> Integers:
        network = self.connectivity.network
        key = self._path(settings, "at")
        rows = self._matching({"asset_id": settings.at or []}, key)
        ids = self.labels.assets["asset_id"].array
        if len(gone := set(map(comparable, settings.at or ())) - set(map(comparable, ids.take(rows)))):
            raise refusal(
                self.scenario, key, f'names "{min(gone)}", which is retired. Name an asset in service.'
            )
        rows = rows[~pd.Series(ids.take(rows)).duplicated()]
        positions = network.position[rows]
        closed = not settings.normally_open
        for unusable, reason in (
            (positions < 0, "no source reaches"),
            (network.on_loop[positions] & closed, "lies on a closed loop, where a device does nothing"),
            ((network.layout.tree.parent[positions] < 0) & closed, "is a source, with nothing upstream"),
        ):
            if unusable.any():
                fault = (
                    f'names "{ids[rows[unusable][0]]}", which {reason}. Correct the register, or the place.'
                )
                raise refusal(self.scenario, key, fault)
        return positions[np.argsort(network.is_open[positions], kind="stable")]  # Ties are valued last.

    def _best(self, entry: Fitted) -> Integers:
        settings = entry.settings
        network = self.connectivity.network
        economics = self.connectivity.economics
        if settings.count is None and not economics.minute_value:
            fault = (
                "is missing. Add it, or set value_per_customer_minute under [forecast] to get all that pay."
            )
            raise refusal(self.scenario, self._path(settings, "count"), fault)
        allowed = _coordinated(entry.before, settings, self._fuses(entry.before)) & network.in_service
        if not settings.normally_open:
            allowed &= ~network.on_loop & ~network.is_open & (network.layout.tree.parent >= 0)
        if settings.where:
            allowed &= np.isin(network.rows, self._matching(settings.where, self._path(settings, "where")))
        cost = ratio(entry.cost_of_one(economics.years) @ economics.discount(), economics.minute_value)
        loss = self.connectivity.loss(entry.start, discounted=True)
        positions = best_places(entry.before, loss, _kind(settings), allowed, settings.count, float(cost))
        if len(positions) < (settings.count or 1):
            message = (
                f"Only {len(positions)} of the {settings.count} {settings.name} would shorten any "
                "interruption, so no more are fitted or paid for."
                if settings.count
                else f"No place for {settings.name} pays at this cost. Give a count to see the best ones."
            )
            self.findings.append(Finding("setting_without_effect", self.scenario, message))
        return positions

    def _fuses(self, layout: Layout) -> Flags:
        """The positions that have a fuse, old or new."""
        fuses = (self.connectivity.network.device == FUSE) & layout.protects
        for entry in (each for each in self.fitted if each.settings.device != "switch"):
            fuses[entry.positions] = entry.settings.device == "fuse"
        return fuses

    def _matching(self, where: dict[str, list[str]], key: KeyPath) -> Integers:
        """The rows of the assets in service that have these labels."""
        chosen = self.labels.matching(where, self.scenario, key)
        return np.concatenate(
            [fleet.rows[own] for fleet, own in zip(self.labels.fleets, chosen, strict=True)]
        )


def _kind(settings: Device) -> Kind:
    return Kind(settings.device, settings.is_remote, settings.normally_open)


def _coordinated(layout: Layout, settings: Device, fuses: Flags) -> Flags:
    """The positions at which a new device leaves no fuse above a breaker, a recloser or a tie.

    Such a fuse would blow before the recloser could act, and could not carry what a tie sends back.
    """
    tree = layout.tree
    if settings.device == "fuse":
        spared = layout.protects & ~fuses
        spared[layout.ties.near] = True
        return tree.below(spared) == 0
    if settings.normally_open:
        return tree.above(fuses.astype(float)) == 0
    if settings.device == "recloser":
        return tree.above(fuses.astype(float)) == fuses
    return np.ones(len(tree), dtype=bool)
