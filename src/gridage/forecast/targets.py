"""Targets: the chance of missing each, what that is expected to cost, and how the current year is going."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gridage.forecast.areas import AreaBasis, AreaForecaster, AreaKind
from gridage.forecast.findings import unnamed_region
from gridage.forecast.projection import Projection, project
from gridage.forecast.uncertainty import Draws, quantiles
from gridage.forecast.work import NetworkCohorts
from gridage.history.regions import find_area
from gridage.level.seasons import month_starts
from gridage.schemas.arrays import Floats, ratio
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.config.planning import Scenario
from gridage.schemas.config.targets import Target
from gridage.schemas.errors import ConfigError
from gridage.schemas.metrics import BY_INDEX
from gridage.schemas.outcome import Finding
from gridage.schemas.tables.areas import LIKELY
from gridage.schemas.text import fold, listed


class TargetOutlook(NamedTuple):
    """A target's index under one scenario, by forecast year. It is NaN where the records cannot give it."""

    expected: Floats
    draws: Floats
    """[draw, year]."""


class _Scope(NamedTuple):
    """Where a target applies. `kind` is None for the whole network, and `area` is -1 if none is on record."""

    major_events: str
    kind: AreaKind | None
    name: str | None
    area: int


class Targets:
    """Judges projections against `[[targets]]`. Raises ConfigError for an area that the records lack.

    `bases` has the network under each way of counting that the configuration names.
    A plan is made once, on the forecast's basis, and the same work is then judged on each target's own.
    """

    def __init__(self, bases: dict[str, AreaBasis], draws: Draws, config: Config) -> None:
        self.targets = config.targets
        self._configured = config.forecast.major_events
        self._forecasters = {
            events: AreaForecaster(areas, Draws(areas.basis))
            for events, areas in bases.items()
            if events != self._configured
        }
        # The draws' basis is the one that plans are made on, which has the register's own prices.
        self._forecasters[self._configured] = AreaForecaster(
            replace(bases[self._configured], basis=draws.basis), draws
        )
        self._scopes = {target.name: self._scope(target) for target in self.targets}
        self._repeated: WeakKeyDictionary[Projection, dict[str, Projection]] = WeakKeyDictionary()

    @property
    def areas(self) -> AreaForecaster:
        """The areas on the forecast's own basis."""
        return self._forecasters[self._configured]

    @property
    def years(self) -> list[int]:
        """The forecast years."""
        return self.areas.basis.years

    def outlook(self, target: Target, projection: Projection, carrying_on: bool = False) -> TargetOutlook:
        """`carrying_on` marks the projection of `current_practice`, which has a trend of its own."""
        scope = self._scopes[target.name]
        metric = BY_INDEX[target.measure]
        forecaster = self._forecasters[scope.major_events]
        if scope.major_events != self._configured:
            projection = self._on_another_basis(projection, scope.major_events, carrying_on)
        factor = self._per_amount(target, None) / projection.grown
        if scope.kind and (own := forecaster.outlook(scope.kind, projection)):
            factor *= own.known[metric, scope.area]
            expected = own.expected[..., scope.area]
            draws = own.outcomes(scope.area)
        else:
            expected = projection.expected.sum(axis=2)
            draws = forecaster.draws.outcomes(projection, same_noise=True)
        return TargetOutlook(expected[:, metric] * factor, draws[..., metric] * factor)

    def chances_missed(self, scenario: Scenario, projection: Projection) -> list[float]:
        """The chance of missing each of a scenario's targets, in each year in which work can be done.

        Raises ConfigError for a name that no target has.
        """
        by_name = {fold(target.name): target for target in self.targets}
        if unknown := [name for name in scenario.targets or () if fold(name) not in by_name]:
            known = (
                f"They are {listed([each.name for each in self.targets])}" if by_name else "Add [[targets]]"
            )
            raise ConfigError(
                f'The scenario "{scenario.name}" names "{unknown[0]}", which is no target. {known}.'
            )
        years = self.years[self.areas.basis.first_work_year :]
        return [
            row["chance_missed"]
            for name in scenario.targets or ()
            for row in self._rows(by_name[fold(name)], projection, False)
            if row["year"] in years
        ]

    def table(self, name: str, projection: Projection, carrying_on: bool) -> pd.DataFrame:
        """One scenario's rows of `target_outlook`."""
        rows = [row for target in self.targets for row in self._rows(target, projection, carrying_on)]
        return pd.DataFrame(rows).assign(scenario=name)

    def months(self, projection: Projection, carrying_on: bool) -> pd.DataFrame:
        """The table `target_months`. `projection` is that of carrying on as now."""
        rows = []
        for target in self.targets:
            areas = self._forecasters[self._scopes[target.name].major_events]
            for year in sorted(target.values.keys() & {*areas.basis.past.calendar.years, self.years[0]}):
                current = year == self.years[0]
                whole = self.outlook(target, projection, carrying_on).expected[0] if current else np.nan
                rows.append(self._months(target, areas, year, whole).assign(**self._describe(target, year)))
        return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()

    def findings(self, projection: Projection) -> list[Finding]:
        """Warnings of targets that cannot be judged, and of regions that leave much of a projection out."""
        regions = self.areas.outlook(AreaKind.REGION, projection)
        found = unnamed_region(regions) if regions else []
        for target in self.targets:
            scope = self._scopes[target.name]
            index = BY_INDEX[target.measure].label
            if np.isnan(self._per_amount(target, None)):
                if scope.kind and scope.area < 0:
                    cause = f"no outage or asset has a `{scope.kind}`. Add that column"
                elif scope.kind is AreaKind.REGION:
                    cause = f"the {index} of {scope.name} is not known. Add its customers to inbox/customers/"
                else:
                    cause = f"the records give no such {index}. It needs the customers served and cut off"
                message = f'The target "{target.name}" cannot be judged, because {cause}.'
                found.append(Finding("target_not_judged", target.name, message))
            elif beyond := [year for year in target.values if year > self.years[-1]]:
                message = (
                    f'The target "{target.name}" runs to {max(beyond)}, and the forecast ends with '
                    f"{self.years[-1]}. Raise `years` under [forecast] to judge the later years."
                )
                found.append(Finding("target_not_judged", target.name, message))
        return found

    def _rows(self, target: Target, projection: Projection, carrying_on: bool) -> Iterable[dict[str, Any]]:
        outlook = self.outlook(target, projection, carrying_on)
        for year, expected, draws in zip(self.years, outlook.expected, outlook.draws.T, strict=True):
            if value := target.values.get(year):
                yield (
                    self._describe(target, year)
                    | dict(
                        zip(("expected_p10", "expected_p50", "expected_p90"), quantiles(draws), strict=True)
                    )
                    | {
                        "expected": expected,
                        "chance_missed": np.mean(draws > value) if np.isfinite(expected) else np.nan,
                        "expected_incentive": expected_incentive(target, value, expected, draws),
                    }
                )

    def _months(self, target: Target, areas: AreaForecaster, year: int, expected: float) -> pd.DataFrame:
        """`expected` is the whole year's index. What remains of it is spread by the seasons."""
        scope = self._scopes[target.name]
        metric = BY_INDEX[target.measure]
        past = areas.basis.whole_past
        starts = month_starts(past.calendar, year)
        observed = [past.calendar.between(*month).spans for month in pairwise(starts)]
        days = np.array([np.diff(spans).sum() // DAY for spans in observed])
        seen = np.array([sum(past.seasons.share(*span)[metric] for span in spans) for spans in observed])
        usual = np.array([past.seasons.share(*month)[metric] for month in pairwise(starts)])
        measured = np.zeros(len(days))
        if days.any() and scope.area >= 0:
            by_month = areas.measured_by_month(scope.kind)[..., scope.area] if scope.kind else past.by_month
            measured = by_month[past.years.index(year), :, metric].cumsum() * self._per_amount(target, year)
        unseen = (usual - seen).clip(0).cumsum()
        to_come = (starts[:-1] >= past.calendar.end) | (not days.any())
        return pd.DataFrame(
            {
                "month": starts[:-1].astype("datetime64[us]"),
                "days_observed": days,
                "measured_to_date": np.where((days > 0) & (scope.area >= 0), measured, np.nan),
                "allowed_to_date": target.values[year] * np.where(to_come, usual.cumsum(), seen.cumsum()),
                "expected_to_date": measured + (expected - measured[-1]) * ratio(unseen, unseen[-1]),
            }
        )

    def _describe(self, target: Target, year: int) -> dict[str, Any]:
        scope = self._scopes[target.name]
        return {kind.value: scope.name if kind is scope.kind else None for kind in AreaKind} | {
            "target": target.name,
            "year": year,
            "measure": target.measure,
            "major_events": scope.major_events,
            "target_value": target.values[year],
        }

    def _per_amount(self, target: Target, year: int | None) -> float:
        """What one customer, or customer minute, adds to the target's index in a past year, or else now."""
        scope = self._scopes[target.name]
        metric = BY_INDEX[target.measure]
        areas = self._forecasters[scope.major_events]
        past = areas.basis.past
        if scope.area < 0:
            return np.nan
        if scope.kind is not AreaKind.REGION:
            factors = past.index_factors_now if year is None else past.index_factors[past.years.index(year)]
            return float(factors[metric])
        served = areas.models[scope.kind].past.served[-1 if year is None else past.years.index(year)]
        return 1 / served[metric, scope.area] if past.measured[metric] else np.nan

    def _scope(self, target: Target) -> _Scope:
        events = target.major_events or self._configured
        for kind in AreaKind:
            if (given := getattr(target, kind)) is not None:
                model = self._forecasters[events].models.get(kind)
                if model is None:
                    return _Scope(events, kind, given, -1)
                names = model.past.names
                name = find_area(given, names, f'the target "{target.name}"', kind.replace("_", " "))
                return _Scope(events, kind, name, names.index(name))
        return _Scope(events, None, None, 0)

    def _on_another_basis(self, projection: Projection, events: str, carrying_on: bool) -> Projection:
        interventions = projection.interventions

        def same_work(network: NetworkCohorts) -> None:
            for job in interventions.jobs[network.year]:
                network.carry_out(job)

        repeated = self._repeated.setdefault(projection, {})
        if events not in repeated:
            basis = self._forecasters[events].basis
            basis = basis.carrying_on() if carrying_on else basis
            repeated[events] = project(
                basis,
                same_work,
                interventions.growth,
                interventions.scope,
                interventions.effects,
                interventions.devices,
            )
        return repeated[events]


def target_summary(outlook: pd.DataFrame) -> pd.DataFrame:
    """The rows of `target_summary`, from those of `target_outlook`."""
    if outlook.empty:
        return outlook
    by_target = outlook.assign(likely=outlook["chance_missed"] > LIKELY).groupby(
        ["scenario", "target"], sort=False
    )
    table = by_target.agg(
        years=("chance_missed", "count"),
        years_likely_missed=("likely", "sum"),
        highest_chance_missed=("chance_missed", "max"),
    )
    return table.assign(expected_incentive=by_target["expected_incentive"].sum(min_count=1)).reset_index()


def expected_incentive(
    target: Target, value: float, expected: float, draws: Sequence[float] | Floats
) -> float:
    """The mean of rate × (target − outcome), held within ± cap. A penalty is negative. NaN with no rate."""
    if target.rate is None:
        return np.nan
    if target.cap is None:
        return target.rate * (value - expected)
    return float(np.clip(target.rate * (value - np.asarray(draws)), -target.cap, target.cap).mean())
