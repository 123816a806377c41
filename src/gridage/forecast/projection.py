"""A network's expected failures, given the work that a planner chooses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import Cohorts, CohortYear
from gridage.forecast.fleet import FAILURE_PRICE, SQUARES, Fleet
from gridage.forecast.losses import extended_to
from gridage.forecast.work import Job, NetworkCohorts, Planner
from gridage.forecast.yearly_rates import tabulate
from gridage.schemas.arrays import Flags, Floats, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.metrics import CUSTOMERS, FAILURES, METRICS, MINUTES

#: For each fleet, the assets that belong to some part of the network. None stands for all of them.
Selection = Sequence[Flags | None]


class StatedEffect(NamedTuple):
    """A stated change: what the selected assets cause is multiplied by 1 + `change`.

    `change` is [year, metric, component], and its last year holds from then on. Effects add up.
    """

    among: Selection | None
    change: Floats


class Interventions(NamedTuple):
    """All that was done to the network in a projection, so that it can be done again."""

    growth: float = 0.0
    scope: Selection | None = None
    jobs: Sequence[Sequence[Job]] = ()
    effects: Sequence[StatedEffect] = ()


@dataclass(frozen=True, eq=False)
class ClassProjection:
    """Arrays by year. `exposure`, `log_age`, `replaced` and `mean_age` are those of `CohortYear`.

    expected  [year, metric, cause group]
    second_moment    the same, weighted by size: above `expected` where failures will be larger than before
    cautious_excess  [year, metric]: more, if planned renewals fail at least as young assets were seen to
    counts    [year, plain or weighted by the relative failure price, cause group]: all failures, with those
              that the indices leave out, which still cost money
    renewed, unnamed   as in `NetworkCohorts`
    """

    expected: Floats
    second_moment: Floats
    exposure: Floats
    log_age: Floats
    cautious_excess: Floats
    counts: Floats
    replaced: Floats
    mean_age: Floats
    renewed: Floats
    unnamed: Floats

    @property
    def failures(self) -> Floats:
        """All failures of each year, with those that the indices leave out."""
        return self.counts[:, 0].sum(axis=1)

    def changed(self, part: ClassProjection, change: Floats) -> ClassProjection:
        """This projection, where a part of it changes by these shares [year, metric, cause group]."""
        overall = ratio((part.expected * change)[..., :AGEING].sum(2), part.expected[..., :AGEING].sum(2))
        return replace(
            self,
            expected=self.expected + part.expected * change,
            second_moment=self.second_moment + part.second_moment * change,
            cautious_excess=self.cautious_excess + part.cautious_excess * overall,
            counts=self.counts + part.counts * change[:, FAILURES, None],
            replaced=self.replaced + part.replaced * change[:, FAILURES, 0],
        )


@dataclass(frozen=True, eq=False)
class Projection:
    """`classes` follow the basis's fleets, and `grown` is the network's size against that at the start.

    `expected` and `second_moment` are [year, metric, component], and `index_factors` [year, metric].
    `before_measures` is `expected` without the effects that the user has stated.
    In a year under way, `expected` holds `so_far`, which has happened, and `whole_years` is as if it had not.
    """

    classes: list[ClassProjection]
    grown: Floats
    expected: Floats
    second_moment: Floats
    index_factors: Floats
    before_measures: Floats
    interventions: Interventions
    whole_years: Floats
    so_far: Floats

    @property
    def indices(self) -> Floats:
        """Failures, SAIFI and SAIDI, as [year, metric]."""
        return self.expected.sum(axis=2) * self.index_factors


def project(
    basis: ForecastBasis,
    planner: Planner | None = None,
    growth: float = 0.0,
    scope: Selection | None = None,
    effects: Sequence[StatedEffect] = (),
) -> Projection:
    """Project under a planner, which may work on the assets in `scope`. With none, nothing is renewed."""
    interventions = Interventions(growth, scope, (), effects)
    classes, jobs = _live(basis, interventions, len(basis.years), planner)
    interventions = interventions._replace(jobs=jobs)
    rest = unmodelled(basis, interventions, len(basis.years))
    projection = _totals(basis, interventions, _with_effects(basis, interventions, classes), rest)
    if effects:
        plain = _totals(
            basis, interventions, classes, unmodelled(basis, Interventions(growth), len(basis.years))
        )
        projection = replace(projection, before_measures=plain.expected)
    return with_what_has_happened(basis, projection)


def reproject(
    basis: ForecastBasis,
    interventions: Interventions,
    years: int,
    among: Selection | None = None,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    """Do the same work again: over more years, on some assets alone, or under other models.

    Work and growth stop with the forecast.
    """
    return _with_effects(
        basis, interventions, _live(basis, interventions, years, None, among, models)[0], among, models
    )


def unmodelled(basis: ForecastBasis, interventions: Interventions, years: int) -> Floats:
    """What the failures that no model covers add in each whole year, as [year, metric]."""
    rest = extended_to(_grown(basis, interventions)[:, None] * basis.rest * basis.trend[..., -1], years)
    return rest * (1 + sum(extended_to(effect.change, years)[:, :, -1] for effect in interventions.effects))


def _grown(basis: ForecastBasis, interventions: Interventions) -> Floats:
    return np.cumprod(np.full(len(basis.years), 1.0 + interventions.growth), dtype=np.float64)


def _live(
    basis: ForecastBasis,
    interventions: Interventions,
    years: int,
    planner: Planner | None = None,
    among: Selection | None = None,
    models: Sequence[ClassModel] | None = None,
) -> tuple[list[ClassProjection], list[list[Job]]]:
    """At the start of each year, work is done and the network grows. Then assets worsen and fail."""
    none = [None] * len(basis.fleets)
    classes = [
        Cohorts(fleet, tabulate(fleet, years, model), scope, selected)
        for fleet, model, scope, selected in zip(
            basis.fleets, models or none, interventions.scope or none, among or none, strict=True
        )
    ]
    network, grown = NetworkCohorts(classes, years), _grown(basis, interventions)
    lived: list[list[CohortYear]] = [[] for _ in classes]
    for year in range(years):
        network.year, network.grown = year, grown[min(year, len(grown) - 1)]
        if planner and year >= basis.first_work_year:
            planner(network)
        for job in interventions.jobs[year] if year < len(interventions.jobs) else ():
            network.carry_out(job)
        for cohorts, own in zip(classes, lived, strict=True):
            if interventions.growth and year < len(grown):
                cohorts.grow(interventions.growth)
            own.append(cohorts.advance())
    parts = zip(basis.fleets, lived, network.renewed.T, network.unnamed.T, strict=True)
    return [_class_projection(*each) for each in parts], network.jobs


def _class_projection(
    fleet: Fleet, lived: list[CohortYear], renewed: Floats, unnamed: Floats
) -> ClassProjection:
    exposure, log_age, cautious_excess, replaced, mean_age = (
        np.array(column) for column in zip(*lived, strict=True)
    )
    by_group, trend = exposure.sum(axis=2).transpose(0, 2, 1), extended_to(fleet.trend, len(lived))
    sizes = fleet.sizes * trend
    expected = by_group[:, :METRICS] * sizes
    second_moment = (
        expected * ratio(by_group[:, SQUARES], by_group[:, MINUTES] * fleet.past_moment_ratio, 1.0)[:, None]
    )
    second_moment[:, FAILURES] = expected[:, FAILURES]
    return ClassProjection(
        expected=expected,
        second_moment=second_moment,
        exposure=exposure[:, :AGEING, :, :METRICS],
        log_age=log_age,
        cautious_excess=np.einsum("ygm,ymg->ym", cautious_excess[..., :METRICS], sizes[..., :AGEING]),
        counts=by_group[:, [FAILURES, FAILURE_PRICE]] * trend[:, FAILURES, None],
        replaced=replaced * trend[:, FAILURES, 0],
        mean_age=mean_age,
        renewed=renewed,
        unnamed=unnamed,
    )


def _with_effects(
    basis: ForecastBasis,
    interventions: Interventions,
    classes: list[ClassProjection],
    among: Selection | None = None,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    changed = classes
    for effect in interventions.effects if classes else ():
        parts, years = classes, len(classes[0].expected)
        if effect.among is not None:
            both = (
                effect.among if among is None else [_both(*e) for e in zip(among, effect.among, strict=True)]
            )
            parts = _live(basis, interventions, years, None, both, models)[0]
        change = extended_to(effect.change, years)
        changed = [
            whole.changed(part, change[:, :, index * GROUPS : (index + 1) * GROUPS])
            for index, (whole, part) in enumerate(zip(changed, parts, strict=True))
        ]
    return changed


def _both(one: Flags | None, other: Flags | None) -> Flags | None:
    return other if one is None else one if other is None else one & other


def _totals(
    basis: ForecastBasis, interventions: Interventions, classes: list[ClassProjection], rest: Floats
) -> Projection:
    grown = _grown(basis, interventions)
    index_factors = np.tile(basis.past.index_factors(), (len(grown), 1))
    index_factors[:, CUSTOMERS:] /= grown[:, None]
    expected = np.concatenate([*(each.expected for each in classes), rest[:, :, None]], axis=2)
    second_moment = np.concatenate([*(each.second_moment for each in classes), rest[:, :, None]], axis=2)
    return Projection(
        classes,
        grown,
        expected,
        second_moment,
        index_factors,
        expected,
        interventions,
        expected,
        0 * expected,
    )


def with_what_has_happened(basis: ForecastBasis, whole: Projection) -> Projection:
    """A projection of whole years, with the observed days of its first year as they were measured."""
    if not basis.under_way:
        return whole
    so_far, remaining, past = basis.so_far, basis.remaining, basis.past

    def completed(amounts: Floats, components: slice = slice(None)) -> Floats:
        return so_far[..., components] + amounts * remaining[..., None]

    classes = []
    for index, own in enumerate(whole.classes):
        components = slice(index * GROUPS, (index + 1) * GROUPS)
        counts, replaced = (
            own.counts * remaining[:, FAILURES, None, None],
            own.replaced * remaining[:, FAILURES],
        )
        # What has happened is priced as the class's assets are on average.
        renewal_price, failure_price = basis.fleets[index].mean_prices
        counts[0] += np.outer([1, failure_price], past.counts[-1, components])
        replaced[0] += past.last_replaced[index] * renewal_price
        expected, second_moment = (
            completed(own.expected, components),
            completed(own.second_moment, components),
        )
        classes.append(
            replace(own, expected=expected, second_moment=second_moment, counts=counts, replaced=replaced)
        )
    return replace(
        whole,
        classes=classes,
        expected=completed(whole.expected),
        second_moment=completed(whole.second_moment),
        before_measures=completed(whole.before_measures),
        so_far=so_far,
    )
