"""A network's expected failures, given the work that a planner chooses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridage.ageing.model import ClassModel
from gridage.forecast.axes import AGEING, CUSTOMERS, FAILURES, GROUPS, MEASURES, MINUTES, SQUARES
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.cohorts import Cohorts, CohortYear
from gridage.forecast.fleet import Fleet
from gridage.forecast.losses import held
from gridage.forecast.pool import FAILURE_PRICE
from gridage.forecast.work import Job, NetworkCohorts, Planner
from gridage.forecast.year_under_way import with_what_has_happened
from gridage.forecast.yearly_rates import tabulate
from gridage.schemas.arrays import Flags, Floats, ratio

#: For each fleet, the assets that belong to some part of the network. None stands for all of them.
Selection = Sequence[Flags | None]


class StatedEffect(NamedTuple):
    """A stated change: what the selected assets cause is multiplied by 1 + `change`.

    `change` is [year, measure, component], and its last year holds from then on. Effects add up.
    """

    among: Selection | None
    change: Floats


class Course(NamedTuple):
    """All that was done to the network in a projection, so that it can be done again."""

    growth: float = 0.0
    scope: Selection | None = None
    jobs: Sequence[Sequence[Job]] = ()
    effects: Sequence[StatedEffect] = ()


@dataclass(frozen=True, eq=False)
class ClassProjection:
    """Arrays by year. `loads`, `log_age`, `replaced` and `mean_age` are those of `CohortYear`.

    expected  [year, measure, cause group]
    second_moment    the same, weighted by size: above `expected` where failures will be larger than before
    cautious_excess  [year, measure]: more, if planned renewals fail at least as young assets were seen to
    counts    [year, plain or weighted by the relative failure price, cause group]: all failures, with those
              that the indices leave out, which still cost money
    renewed, unnamed   as in `NetworkCohorts`
    """

    expected: Floats
    second_moment: Floats
    loads: Floats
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
        """This projection, where a part of it changes by these shares [year, measure, cause group]."""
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

    `expected` and `second_moment` are [year, measure, component], and `per_customer` [year, measure].
    `before_measures` is `expected` without the effects that the user has stated.
    In a year under way, `expected` holds `so_far`, which has happened, and `whole_years` is as if it had not.
    """

    classes: list[ClassProjection]
    grown: Floats
    expected: Floats
    second_moment: Floats
    per_customer: Floats
    before_measures: Floats
    course: Course
    whole_years: Floats
    so_far: Floats

    @property
    def indices(self) -> Floats:
        """Failures, SAIFI and SAIDI, as [year, measure]."""
        return self.expected.sum(axis=2) * self.per_customer


def project(
    basis: ForecastBasis,
    planner: Planner | None = None,
    growth: float = 0.0,
    scope: Selection | None = None,
    effects: Sequence[StatedEffect] = (),
) -> Projection:
    """Project under a planner, which may work on the assets in `scope`. With none, nothing is renewed."""
    course = Course(growth, scope, (), effects)
    classes, jobs = _live(basis, course, len(basis.years), planner)
    course = course._replace(jobs=jobs)
    rest = unmodelled(basis, course, len(basis.years))
    projection = _totals(basis, course, _with_effects(basis, course, classes), rest)
    if effects:
        plain = _totals(basis, course, classes, unmodelled(basis, Course(growth), len(basis.years)))
        projection = replace(projection, before_measures=plain.expected)
    return with_what_has_happened(basis, projection)


def repeat(
    basis: ForecastBasis,
    course: Course,
    years: int,
    among: Selection | None = None,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    """Do the same work again: over more years, on some assets alone, or under other models.

    Work and growth stop with the forecast.
    """
    return _with_effects(basis, course, _live(basis, course, years, None, among, models)[0], among, models)


def unmodelled(basis: ForecastBasis, course: Course, years: int) -> Floats:
    """What the failures that no model covers add in each whole year, as [year, measure]."""
    rest = held(_grown(basis, course)[:, None] * basis.rest * basis.trend[..., -1], years)
    return rest * (1 + sum(held(effect.change, years)[:, :, -1] for effect in course.effects))


def _grown(basis: ForecastBasis, course: Course) -> Floats:
    return np.cumprod(np.full(len(basis.years), 1.0 + course.growth), dtype=np.float64)


def _live(
    basis: ForecastBasis,
    course: Course,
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
            basis.fleets, models or none, course.scope or none, among or none, strict=True
        )
    ]
    network, grown = NetworkCohorts(classes, years), _grown(basis, course)
    lived: list[list[CohortYear]] = [[] for _ in classes]
    for year in range(years):
        network.year, network.grown = year, grown[min(year, len(grown) - 1)]
        if planner and year >= basis.first_work_year:
            planner(network)
        for job in course.jobs[year] if year < len(course.jobs) else ():
            network.carry_out(job)
        for cohorts, own in zip(classes, lived, strict=True):
            if course.growth and year < len(grown):
                cohorts.grow(course.growth)
            own.append(cohorts.advance())
    parts = zip(basis.fleets, lived, network.renewed.T, network.unnamed.T, strict=True)
    return [_class_projection(*each) for each in parts], network.jobs


def _class_projection(
    fleet: Fleet, lived: list[CohortYear], renewed: Floats, unnamed: Floats
) -> ClassProjection:
    loads, log_age, cautious_excess, replaced, mean_age = (
        np.array(column) for column in zip(*lived, strict=True)
    )
    by_group, trend = loads.sum(axis=2).transpose(0, 2, 1), held(fleet.trend, len(lived))
    sizes = fleet.sizes * trend
    expected = by_group[:, :MEASURES] * sizes
    second_moment = (
        expected * ratio(by_group[:, SQUARES], by_group[:, MINUTES] * fleet.past_moment_ratio, 1.0)[:, None]
    )
    second_moment[:, FAILURES] = expected[:, FAILURES]
    return ClassProjection(
        expected=expected,
        second_moment=second_moment,
        loads=loads[:, :AGEING, :, :MEASURES],
        log_age=log_age,
        cautious_excess=np.einsum("ygm,ymg->ym", cautious_excess[..., :MEASURES], sizes[..., :AGEING]),
        counts=by_group[:, [FAILURES, FAILURE_PRICE]] * trend[:, FAILURES, None],
        replaced=replaced * trend[:, FAILURES, 0],
        mean_age=mean_age,
        renewed=renewed,
        unnamed=unnamed,
    )


def _with_effects(
    basis: ForecastBasis,
    course: Course,
    classes: list[ClassProjection],
    among: Selection | None = None,
    models: Sequence[ClassModel] | None = None,
) -> list[ClassProjection]:
    changed = classes
    for effect in course.effects if classes else ():
        parts, years = classes, len(classes[0].expected)
        if effect.among is not None:
            both = (
                effect.among if among is None else [_both(*e) for e in zip(among, effect.among, strict=True)]
            )
            parts = _live(basis, course, years, None, both, models)[0]
        change = held(effect.change, years)
        changed = [
            whole.changed(part, change[:, :, index * GROUPS : (index + 1) * GROUPS])
            for index, (whole, part) in enumerate(zip(changed, parts, strict=True))
        ]
    return changed


def _both(one: Flags | None, other: Flags | None) -> Flags | None:
    return other if one is None else one if other is None else one & other


def _totals(basis: ForecastBasis, course: Course, classes: list[ClassProjection], rest: Floats) -> Projection:
    grown = _grown(basis, course)
    per_customer = np.tile(basis.past.per_customer(), (len(grown), 1))
    per_customer[:, CUSTOMERS:] /= grown[:, None]
    expected = np.concatenate([*(each.expected for each in classes), rest[:, :, None]], axis=2)
    second_moment = np.concatenate([*(each.second_moment for each in classes), rest[:, :, None]], axis=2)
    return Projection(
        classes, grown, expected, second_moment, per_customer, expected, course, expected, 0 * expected
    )
