"""A network's expected failures, given the work that a planner chooses.

    expected[year, metric] = Σ over cohorts of exposure × failure rate × size of a failure × the level's trend

Every kind of forecast is this one projection: scenarios, areas, the appraisal and the backtest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import LEFT_OUT, Cohorts, CohortYear
from gridage.forecast.fleet import FAILURE_PRICE, SQUARES, Fleet
from gridage.forecast.losses import extended_to
from gridage.forecast.work import Job, NetworkCohorts, Planner
from gridage.forecast.yearly_rates import tabulate
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS, UNMODELLED, components_of
from gridage.schemas.metrics import FAILURES, METRICS, MINUTES, SIZED

#: For each fleet, the assets that belong to some part of the network. None stands for all of them.
Selection = Sequence[Flags | None]
#: A pass of the projection carries at most this many areas. That bounds its memory, with hundreds of towns.
AREAS_AT_ONCE = 16


class StatedEffect(NamedTuple):
    """A stated change: what the selected assets cause is multiplied by 1 + `change`.

    `change` is [year, metric, component], and its last year holds from then on. Effects add up.
    """

    among: Selection | None
    change: Floats


class NewDevices:
    """From `year` on, devices make failures smaller. They change no rate, so the same jobs can be done.

    `factors` has, for each fleet, [metric, asset]: the size of a failure against that with no new device.
    """

    def __init__(self, year: int, factors: Sequence[Floats]) -> None:
        self.year = year
        self.factors = factors
        self._fleets: WeakKeyDictionary[Fleet, Fleet] = WeakKeyDictionary()

    def fleets(self, basis: ForecastBasis) -> list[Fleet]:
        """The basis's fleets with these devices in place."""
        for fleet, factors in zip(basis.fleets, self.factors, strict=True):
            if fleet not in self._fleets:
                exposure = fleet.exposure * np.vstack([factors, factors[MINUTES] ** 2])
                self._fleets[fleet] = replace(fleet, exposure=exposure)
        return [self._fleets[fleet] for fleet in basis.fleets]


def fleets_from_year(basis: ForecastBasis, devices: Sequence[NewDevices]) -> dict[int, list[Fleet]]:
    """The fleets from the first forecast year on, and from each year in which new devices change them."""
    return {0: basis.fleets} | {each.year: each.fleets(basis) for each in devices}


class Interventions(NamedTuple):
    """All that was done to the network in a projection, so that it can be done again."""

    growth: float = 0.0
    """The share by which the network grows in each year."""
    scope: Selection | None = None
    """The assets that the plan may work on."""
    jobs: Sequence[Sequence[Job]] = ()
    """The work of each year."""
    effects: Sequence[StatedEffect] = ()
    devices: Sequence[NewDevices] = ()
    """In order of year."""

    @property
    def any(self) -> bool:
        """Whether anything is done, apart from growth."""
        return bool(any(self.jobs) or self.effects or self.devices)


@dataclass(frozen=True, eq=False)
class ClassProjection:
    """One class's projection. Every array has the year as its first axis."""

    by_area: Floats
    """[year, metric, cause group, area]: the expected amounts. With no areas, the class is one area."""
    second_moment: Floats
    """[year, metric, cause group]: `expected` weighted by size. It is more where failures will be larger."""
    by_state: Floats
    """[year, ageing group, state, metric]: the failures, each weighted by its relative size."""
    log_age: Floats
    """[year, ageing group, state]: the mean of log(age / pivot) over those failures."""
    cautious_excess: Floats
    """[year, metric]: what is added, if planned renewals fail at least as young assets were seen to."""
    counts: Floats
    """[year, plain or weighted by the relative failure price, cause group]: all failures. That includes
    those that the indices leave out, which still cost money."""
    replaced: Floats
    """The km or units replaced after a failure, weighted by their relative renewal price."""
    mean_age: Floats
    """In years, at the year's end."""
    renewed: Floats
    """The km or units renewed or refurbished."""
    unnamed: Floats
    """Those of them that name no asset, weighted by their relative renewal price."""

    @property
    def expected(self) -> Floats:
        """[year, metric, cause group]: the expected amounts."""
        return self.by_area.sum(axis=-1)

    @property
    def failures(self) -> Floats:
        """All failures of each year, with those that the indices leave out."""
        return self.counts[:, 0].sum(axis=1)

    def changed(self, part: ClassProjection, change: Floats) -> ClassProjection:
        """This projection, where a part of it changes by these shares [year, metric, cause group]."""
        ageing = part.expected[..., :AGEING]
        overall = ratio((ageing * change[..., :AGEING]).sum(axis=2), ageing.sum(axis=2))
        return replace(
            self,
            by_area=self.by_area + part.by_area * change[..., None],
            second_moment=self.second_moment + part.second_moment * change,
            cautious_excess=self.cautious_excess + part.cautious_excess * overall,
            counts=self.counts + part.counts * change[:, FAILURES, None],
            replaced=self.replaced + part.replaced * change[:, FAILURES, 0],
        )


@dataclass(frozen=True, eq=False)
class Projection:
    """The network's projection. Amounts are [year, metric, component]."""

    classes: list[ClassProjection]
    """They follow the basis's fleets."""
    grown: Floats
    """The network's size in each year, against that at the start."""
    expected: Floats
    """In a year under way, it is what has happened plus what remains."""
    second_moment: Floats
    index_factors: Floats
    """[year, metric]: index / amount, such as 1 / the customers served."""
    before_measures: Floats
    """`expected`, without the effects that the user has stated."""
    interventions: Interventions
    whole_years: Floats
    """`expected`, as if no day of the first year had passed."""
    so_far: Floats
    """What has already happened."""
    summands: tuple[Projection, Projection] | None = None
    """Where planned work counts: the projections of the failures and of that work, which add up to this."""

    @property
    def of_failures(self) -> Projection:
        """The projection without planned work."""
        return self.summands[0] if self.summands else self

    def plus(self, planned_work: Projection) -> Projection:
        """This projection with planned work, which no model covers and no renewal or measure changes."""
        sums = {}
        for name in ("expected", "before_measures", "whole_years", "so_far"):
            sums[name] = getattr(self, name).copy()
            sums[name][..., UNMODELLED] += getattr(planned_work, name).sum(axis=2)
        return replace(self, **sums, summands=(self, planned_work))

    @property
    def indices(self) -> Floats:
        """[year, metric]: failures, SAIFI and SAIDI."""
        return self.expected.sum(axis=2) * self.index_factors


def project(
    basis: ForecastBasis,
    planner: Planner | None = None,
    growth: float = 0.0,
    scope: Selection | None = None,
    effects: Sequence[StatedEffect] = (),
    devices: Sequence[NewDevices] = (),
) -> Projection:
    """Project under a planner, which may work on the assets in `scope`. With none, nothing is renewed."""
    years = len(basis.years)
    plain, jobs = _run(basis, Interventions(growth, scope, devices=devices), years, planner=planner)
    interventions = Interventions(growth, scope, jobs, effects, devices)
    classes = _with_effects(basis, interventions, plain)
    others = unmodelled(basis, interventions, years)
    whole_years = _by_component([own.expected for own in classes], others)
    before_measures = _by_component(
        [own.expected for own in plain], unmodelled(basis, Interventions(growth), years)
    )
    second_moment = _by_component([own.second_moment for own in classes], others)
    grown = _grown(basis, interventions)
    index_factors = np.tile(basis.past.index_factors_now, (years, 1))
    index_factors[:, SIZED] /= grown[:, None]
    if basis.under_way:
        classes = [_class_under_way(basis, index, own) for index, own in enumerate(classes)]
    failures = Projection(
        classes=classes,
        grown=grown,
        expected=_under_way(basis, whole_years),
        second_moment=_under_way(basis, second_moment),
        index_factors=index_factors,
        before_measures=_under_way(basis, before_measures),
        interventions=interventions,
        whole_years=whole_years,
        so_far=basis.so_far,
    )
    return failures.plus(project(basis.planned_work, growth=growth)) if basis.planned_work else failures


def reproject(
    basis: ForecastBasis,
    interventions: Interventions,
    years: int,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    """Do the same work again, over more whole years or under other models.

    Work and growth stop with the forecast.
    """
    classes, _ = _run(basis, interventions, years, models=models)
    return _with_effects(basis, interventions, classes, models=models)


def by_area(
    basis: ForecastBasis, interventions: Interventions, areas: Sequence[Integers], count: int
) -> Floats:
    """[year, metric, modelled component, area]: what the assets of each area cause in whole years.

    `areas` has, for each fleet, the area of each asset: a number below `count`, or LEFT_OUT.
    """
    years = len(basis.years)
    amounts = np.zeros((years, METRICS, len(basis.fleets) * GROUPS, count))
    for first in range(0, count, AREAS_AT_ONCE):
        size = min(AREAS_AT_ONCE, count - first)
        own = _Areas([np.where((first <= a) & (a < first + size), a - first, LEFT_OUT) for a in areas], size)
        classes, _ = _run(basis, interventions, years, areas=own)
        for index, each in enumerate(_with_effects(basis, interventions, classes, own)):
            amounts[:, :, components_of(index), first : first + size] = each.by_area
    return amounts


def unmodelled(basis: ForecastBasis, interventions: Interventions, years: int) -> Floats:
    """[year, metric]: what the failures that no model covers add in each whole year."""
    amounts = _grown(basis, interventions)[:, None] * basis.unmodelled * basis.trend[..., UNMODELLED]
    change = sum(extended_to(effect.change, years)[..., UNMODELLED] for effect in interventions.effects)
    return extended_to(amounts, years) * (1 + change)


class _Areas(NamedTuple):
    """The axis of areas: for each fleet, the area of each asset. None puts all its assets in the first."""

    of_assets: Sequence[Integers | None]
    size: int = 1

    def among(self, selection: Selection) -> _Areas:
        """The same areas, with only the selected assets in them."""
        of_assets = [
            own if selected is None else np.where(selected, 0 if own is None else own, LEFT_OUT)
            for own, selected in zip(self.of_assets, selection, strict=True)
        ]
        return _Areas(of_assets, self.size)


def _grown(basis: ForecastBasis, interventions: Interventions) -> Floats:
    """Growth starts with the first year of work, since a year under way has its customers already."""
    return (1.0 + interventions.growth) ** (np.arange(len(basis.years)) + 1.0 - basis.first_work_year)


def _run(
    basis: ForecastBasis,
    interventions: Interventions,
    years: int,
    areas: _Areas | None = None,
    models: Sequence[ClassModel] | None = None,
    planner: Planner | None = None,
) -> tuple[list[ClassProjection], list[list[Job]]]:
    """Each class's projection without the stated effects, and the jobs of each year.

    Each set of devices takes a pass, of which the years that it is in place are kept.
    """
    from_year = fleets_from_year(basis, interventions.devices)
    results, network = _pass(basis, from_year.pop(0), interventions, years, areas, models, planner)
    for year, fleets in from_year.items():
        again, _ = _pass(basis, fleets, interventions._replace(jobs=network.jobs), years, areas, models, None)
        results = [before[:year] + after[year:] for before, after in zip(results, again, strict=True)]
    parts = zip(basis.fleets, results, network.renewed.T, network.unnamed.T, strict=True)
    return [_class_projection(*each) for each in parts], network.jobs


def _pass(
    basis: ForecastBasis,
    fleets: Sequence[Fleet],
    interventions: Interventions,
    years: int,
    areas: _Areas | None,
    models: Sequence[ClassModel] | None,
    planner: Planner | None,
) -> tuple[list[list[CohortYear]], NetworkCohorts]:
    """At the start of each year, work is done and the network grows. Then assets worsen and fail."""
    none = [None] * len(fleets)
    areas = areas or _Areas(none)
    classes = [
        Cohorts(fleet, tabulate(fleet, years, model), scope, of_assets, areas.size)
        for fleet, model, scope, of_assets in zip(
            fleets, models or none, interventions.scope or none, areas.of_assets, strict=True
        )
    ]
    network = NetworkCohorts(classes, years)
    grown = _grown(basis, interventions)
    results: list[list[CohortYear]] = [[] for _ in classes]
    for year in range(years):
        network.year = year
        network.grown = grown[min(year, len(grown) - 1)]
        if planner and year >= basis.first_work_year:
            planner(network)
        for job in interventions.jobs[year] if year < len(interventions.jobs) else ():
            network.carry_out(job)
        for cohorts, own in zip(classes, results, strict=True):
            if interventions.growth and basis.first_work_year <= year < len(grown):
                cohorts.grow(interventions.growth)
            own.append(cohorts.advance())
    return results, network


def _class_projection(
    fleet: Fleet, years: list[CohortYear], renewed: Floats, unnamed: Floats
) -> ClassProjection:
    """The failures of each year, multiplied by their sizes and by the level's trend."""
    failures, log_age, cautious_excess, replaced, mean_age = map(np.array, zip(*years, strict=True))
    trend = extended_to(fleet.trend, len(years))
    sizes = fleet.sizes * trend
    # [year, row, cause group, area]
    weighted = failures.sum(axis=3).transpose(0, 3, 2, 1)
    by_area = weighted[:, :METRICS] * sizes[..., None]
    overall = weighted.sum(axis=-1)
    second_moment = by_area.sum(axis=-1)
    larger = ratio(overall[:, SQUARES], overall[:, MINUTES] * fleet.past_moment_ratio, 1.0)
    second_moment[:, SIZED] *= larger[:, None]
    return ClassProjection(
        by_area=by_area,
        second_moment=second_moment,
        by_state=failures[:, :, :AGEING, :, :METRICS].sum(axis=1),
        log_age=log_age,
        cautious_excess=np.einsum("ygm,ymg->ym", cautious_excess[..., :METRICS], sizes[..., :AGEING]),
        counts=overall[:, [FAILURES, FAILURE_PRICE]] * trend[:, FAILURES, None],
        replaced=replaced * trend[:, FAILURES, 0],
        mean_age=mean_age,
        renewed=renewed,
        unnamed=unnamed,
    )


def _with_effects(
    basis: ForecastBasis,
    interventions: Interventions,
    classes: list[ClassProjection],
    areas: _Areas | None = None,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    """Add the stated effects. One that acts on some assets alone takes a pass for those assets."""
    changed = classes
    for effect in interventions.effects if classes else ():
        years = len(classes[0].replaced)
        parts = classes
        if effect.among is not None:
            selected = (areas or _Areas([None] * len(classes))).among(effect.among)
            parts, _ = _run(basis, interventions, years, selected, models)
        change = extended_to(effect.change, years)
        changed = [
            whole.changed(part, change[..., components_of(index)])
            for index, (whole, part) in enumerate(zip(changed, parts, strict=True))
        ]
    return changed


def _by_component(by_class: list[Floats], unmodelled: Floats) -> Floats:
    return np.concatenate([*by_class, unmodelled[..., None]], axis=2)


def _under_way(basis: ForecastBasis, whole_years: Floats, components: slice = slice(None)) -> Floats:
    """A year under way is what has happened, plus the remaining share of a whole year."""
    return basis.so_far[..., components] + whole_years * basis.remaining[..., None]


def _class_under_way(basis: ForecastBasis, index: int, whole: ClassProjection) -> ClassProjection:
    """The class's projection, with the observed days of its first year as they were measured."""
    components = components_of(index)
    remaining = basis.remaining[:, FAILURES]
    counts = whole.counts * remaining[:, None, None]
    replaced = whole.replaced * remaining
    # What has happened is priced as the class's assets are on average.
    renewal_price, failure_price = basis.fleets[index].mean_prices
    counts[0] += np.outer([1, failure_price], basis.past.counts[-1, components])
    replaced[0] += basis.past.last_replaced[index] * renewal_price
    return replace(
        whole,
        by_area=_under_way(basis, whole.expected, components)[..., None],
        second_moment=_under_way(basis, whole.second_moment, components),
        counts=counts,
        replaced=replaced,
    )
