"""Share each failure among the classes and cause groups that it may belong to.

One fit of all classes together (see `mixture`) gives the shares, and says how much less they tell than known
failures would. Each class is then fitted to its own shares, and its bounds widen by that much.

The fit learns from the ages and classes of each failure's candidates, and from these marks:

- whether the cause is unknown, which gives the share of each cause group that crews leave unknown;
- what the record names, since crews name some classes more readily than others;
- whether the asset was replaced, and whether many others failed that day;
- how long the outage lasted and, outside a known zone, how much of its feeder it took out.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack
from scipy.special import pdtrc

from gridage.ageing.class_exposure import ClassExposure, class_exposure
from gridage.ageing.frailty import frailties
from gridage.ageing.likelihood import USUAL_SHAPE, pivot_age
from gridage.ageing.mixture import WIDE, Component, Mark, Mixture, MixtureTerms
from gridage.ageing.model import expected_by_asset, expected_failures, exposure_by_asset
from gridage.ageing.outliers import find_outliers
from gridage.ageing.pooling import LEAST_SPREAD
from gridage.history.exposure import BIN_YEARS
from gridage.history.fleet_history import FleetHistory, Shares, SharingFit
from gridage.history.places import Scope
from gridage.lifetimes.model import MIN_FAILURES, Hazard
from gridage.lifetimes.newton import inverse_information
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS
from gridage.schemas.config import Config
from gridage.schemas.metrics import CUSTOMERS
from gridage.schemas.vocabulary import CAUSE_GROUPS, OFFSET, STATES, SYSTEM, SYSTEM_OFFSET, UNKNOWN

WEAR, WEATHER, OUTSIDE, NO_CAUSE = map(CAUSE_GROUPS.index, (SYSTEM, SYSTEM_OFFSET, OFFSET, UNKNOWN))
#: The median of the prior on the shapes of each ageing group. Its logarithm has a spread of 1 that all
#: classes share, and one of SHAPE_SPREAD between them.
USUAL_SHAPES = {WEAR: USUAL_SHAPE, WEATHER: 1.3}
SHAPE_SPREAD = 0.3
#: A level's prior counts as this many failures, or as the second number where the curve is stated.
PRIOR_FAILURES = 1.0
STATED_FAILURES = 100.0
#: The prior spread of a mark's log odds: of an unknown cause between cause groups, and of what is named and
#: of a size between classes.
CAUSE_SPREAD = 0.7
NAMING_SPREAD = 0.5
SIZE_SPREAD = 1.0
#: The prior log odds that a failure which is not wear ends a life, and what weather adds to those of a storm.
RARELY = -5.0
IN_STORMS = 2.0
#: A year's habits of recording lean on those of all years as if on so many failures.
HABIT_FAILURES = 2.0
#: A day is stormy if chance alone would give so many failures this seldom.
STORMY = 1e-3
#: Durations and customers are each cut into this many bins with equal failures.
SIZE_BINS = 4
#: About this share of retirements follows a failure nearby by chance.
CHANCE_MATCHES = 0.05
#: Smaller shares go to a failure's other components.
LEAST_SHARE = 1e-3
#: So do those of a component with no sure failure and fewer than this in all, which its prior alone may give.
LEAST_FAILURES = 2.0
LEAST_CERTAINTY = 1e-3
#: A backtest repeats the fit for each origin, so it uses no more than this many failures.
BACKTEST_FAILURES = 6000
#: Assets have one of these levels: a condition state, or last, an unknown install date.
LEVELS = STATES + 1


def share_failures(fleet: FleetHistory, config: Config, most: int | None = None) -> FleetHistory:
    """The history with `shares` and `sharing`. The fit uses no more than `most` of the sampled failures."""
    if fleet.sharing:
        return fleet
    failures = fleet.failures
    classes = len(fleet.classes)
    outliers = []
    apart = np.zeros(len(failures.day), dtype=bool)
    for index, history in enumerate(fleet.classes):
        own = np.flatnonzero((failures.asset_class == index) & (failures.asset >= 0))
        outliers.append(find_outliers(history, failures.asset[own], fleet.calendar))
        apart[own[np.isin(failures.asset[own], outliers[-1])]] = True
    group = np.where(apart & (failures.group < AGEING), NO_CAUSE, failures.group)
    shares = Shares.as_recorded(failures._replace(group=group), classes)
    zones = max((int(each.zone.max(initial=0)) for each in fleet.classes), default=0) + 1
    sharing = SharingFit(
        certainty=np.ones((classes, GROUPS)),
        shape_slope=np.zeros((classes, GROUPS)),
        level_error=np.zeros((classes, GROUPS)),
        outliers=outliers,
        feeder_frailty=np.ones((2, len(fleet.feeders))),
        zone_frailty=np.ones((2, zones)),
    )
    fleet = replace(fleet, shares=shares, sharing=sharing)

    # With too few failures of a known place or class, nothing says how to share those of the whole network.
    covered = (failures.scope > Scope.NETWORK) | (failures.asset_class >= 0)
    if covered.sum() >= MIN_FAILURES:
        covered = failures.scope > Scope.UNCOVERED
    covered &= ~apart
    in_doubt = (failures.asset_class < 0) | (failures.group == NO_CAUSE) | _placed(failures.scope)
    if not np.any(covered & in_doubt):
        return fleet
    sharer = _Sharer(fleet, config, covered, most)
    if not sharer.components:
        return fleet
    shares = sharer.shares()
    return replace(fleet, shares=shares, sharing=sharer.doubts(sharing, shares))


def _placed(scope: Integers) -> Flags:
    return (scope == Scope.ZONE) | (scope == Scope.FEEDER)


def _between(owners: int, spread: float) -> Floats:
    """The prior covariance of log odds that may be anything, but differ between owners by about `spread`."""
    return WIDE**2 + spread**2 * np.eye(owners)


def _ratio_prior(levels: Integers) -> Floats:
    """The prior covariance of these levels' log ratios. Each state is a step from the one before."""
    steps = np.minimum.outer(levels, levels) - 1.0
    inspected = (levels > 0) & (levels < STATES)
    own = np.where(np.outer(inspected, inspected), steps, 0.0)
    return own + np.diag(np.where(inspected, 0.01, 2.0))


class _Sharer:
    """The mixture of one history, and what follows from its fit."""

    def __init__(self, fleet: FleetHistory, config: Config, covered: Flags, most: int | None) -> None:
        self.fleet = fleet
        self.failures = failures = fleet.failures
        self.covered = covered
        self.years = len(fleet.calendar.years)
        self.settings = [config.asset_class(each.name) for each in fleet.classes]
        sample = np.flatnonzero(covered & failures.sampled)
        if most and len(sample) > most:
            sample = sample[np.arange(most) * len(sample) // most]
        self.sample = sample
        self.sampled_share = ratio(
            *(np.bincount(failures.year[rows], None, self.years) for rows in (sample, covered)), 1.0
        )
        self.components: list[Component] = []
        self.classes: list[int] = []
        self.levels: dict[int, Integers] = {}
        for index, history in enumerate(fleet.classes):
            if history.exposure.any() and failures.possible[covered, index].any():
                self._add_class(index, class_exposure(fleet, index))

    def _may_belong(self, index: int, group: int, rows: Integers | slice) -> Flags:
        """Which of these failures may belong to a class and a cause group."""
        recorded = self.failures.group[rows]
        return self.failures.possible[rows, index] & ((recorded == group) | (recorded == NO_CAUSE))

    def _level_of(self, index: int, asset: Integers, state: Integers) -> Integers:
        """The position, among the class's own levels, of these assets in these states."""
        level = np.where(self.fleet.classes[index].imputed[asset], STATES, state)
        return np.searchsorted(self.levels[index], level).clip(max=len(self.levels[index]) - 1)

    def _add_class(self, index: int, exposure: ClassExposure) -> None:
        history = exposure.history
        dated, undated, _ = history.exposure_by_dating * self.sampled_share[:, None, None]
        by_year = np.concatenate([dated, undated.sum(axis=1, keepdims=True)], axis=1)
        self.levels[index] = levels = np.flatnonzero(by_year.any(axis=(0, 2)))
        by_year = np.concatenate([by_year, by_year.sum(axis=0, keepdims=True)])[:, levels]
        bins = by_year.shape[2]
        pairs = history.candidates
        candidates = exposure.candidate_sets(self._level_of(index, pairs.asset, pairs.state), len(levels))
        for group in (WEAR, WEATHER, OUTSIDE):
            if not self._may_belong(index, group, slice(None))[self.covered].any():
                continue
            rows = np.flatnonzero(self._may_belong(index, group, self.sample))
            own = self.failures.pick(self.sample[rows])
            named = np.flatnonzero(own.age > 0)
            row = np.arange(len(named)) * len(levels) + self._level_of(
                index, own.asset[named], own.state[named]
            )
            age_bin = np.minimum(own.age[named] / BIN_YEARS, bins - 1).astype(np.int64)
            single = coo_array((np.ones(len(named)), (row, age_bin)), (len(named) * len(levels), bins))
            listed, several = candidates.of(self.sample[rows])
            set_of = own.year.copy()
            set_of[np.append(named, np.flatnonzero(listed))] = (
                self.years + 1 + np.arange(len(named) + listed.sum())
            )
            kept = (set_of > self.years) | (~_placed(own.scope) & by_year.any(axis=(1, 2))[own.year])
            sets = vstack([csr_array(by_year.reshape(-1, bins)), single.tocsr(), several], format="csr")
            prior = (PRIOR_FAILURES, float(len(self.sample)))
            settings = self.settings[index]
            if group == WEAR and settings.shape and settings.stated_scale:
                due = expected_failures(Hazard(settings.shape, settings.stated_scale), history.exposure)
                prior = (STATED_FAILURES, max(float(due @ self.sampled_share), 1e-9))
            self.classes.append(index)
            self.components.append(
                Component(
                    group,
                    group < AGEING,
                    pivot_age(exposure),
                    sets,
                    _ratio_prior(levels),
                    rows[kept],
                    set_of[kept],
                    *prior,
                )
            )

    def _shape_prior(self) -> tuple[Floats, Floats]:
        """The mean and the covariance of the log shapes. A stated shape, or prior_shape, stands by itself."""
        centres, spreads, pools = [], [], []
        for index, component in zip(self.classes, self.components, strict=True):
            if component.ages:
                settings = self.settings[index]
                given = settings.shape or settings.prior_shape if component.group == WEAR else None
                centres.append(given or USUAL_SHAPES[component.group])
                spreads.append(SHAPE_SPREAD if not given else 1e-3 if settings.shape else LEAST_SPREAD)
                pools.append(np.nan if given else component.group)
        return np.log(centres), np.equal.outer(pools, pools) + np.diag(np.square(spreads))

    @cached_property
    def marks(self) -> list[Mark]:
        """Those that can tell components apart, with a value for every failure."""
        failures = self.failures
        asset_class = np.array(self.classes)
        group = np.array([each.group for each in self.components])
        nameless = (failures.recorded_scope < Scope.ASSET) & ~failures.ended_life
        habits = [
            self._mark(failures.group == NO_CAUSE, group, _between(GROUPS, CAUSE_SPREAD)),
            self._mark(failures.recorded_scope, asset_class, _between(len(self.settings), NAMING_SPREAD)),
            self._mark(
                np.where(nameless, failures.asset_class >= 0, -1),
                asset_class,
                _between(len(self.settings), NAMING_SPREAD),
            ),
        ]

        # Owner 0 is every component whose failures do not end lives.
        odds = self._replacement_odds()
        owner = np.where((group == WEAR) & np.isfinite(odds)[asset_class], asset_class + 1, 0)
        centre = np.outer(np.append(RARELY, np.nan_to_num(odds)), [0, 1])
        replaced = np.array([each.replaced for each in self.fleet.classes] + [False])[failures.asset_class]
        events = [self._mark(failures.ended_life & replaced, owner, 0.5 * np.eye(len(centre)), centre)]

        # Storms bring the weather group's failures, and more of them in some classes than in others.
        stormy = _stormy(failures.day, failures.year, self.fleet)
        alike = WIDE**2 + 0.25 * np.equal.outer(group, group) + np.diag(np.where(group == WEATHER, 1.0, 0.02))
        events.append(
            self._mark(stormy, np.arange(len(group)), alike, np.outer(group == WEATHER, [0, IN_STORMS]))
        )

        customers = np.nan_to_num(failures.sizes[:, CUSTOMERS]) * ~failures.size_estimated
        most = np.zeros(len(self.fleet.feeders))
        np.maximum.at(most, failures.feeder, customers)
        telling = (failures.recorded_scope != Scope.ZONE) & (failures.feeder > 0) & (customers > 0)
        for size in (failures.duration, np.where(telling, ratio(customers, most[failures.feeder]), np.nan)):
            bins = self._bins(np.where(stormy, np.nan, size))
            events.append(self._mark(bins, asset_class, _between(len(self.settings), SIZE_SPREAD)))
        return [self._as_habit(mark) for mark in habits if mark] + [mark for mark in events if mark]

    def _mark(
        self, values: np.ndarray, owner: Integers, covariance: Floats, centre: Floats | None = None
    ) -> Mark | None:
        """A mark with only the values and the owners that occur. None if there is only one of either."""
        values = values.astype(np.int64)
        used = np.setdiff1d(values[self.sample], -1)
        owners, owner = np.unique(owner, return_inverse=True)
        if len(used) < 2 or len(owners) < 2:
            return None
        codes = np.where(np.isin(values, used), np.searchsorted(used, values), -1)
        centre = np.zeros((len(owners), len(used))) if centre is None else centre[np.ix_(owners, used)]
        return Mark(
            codes, owner, covariance[np.ix_(owners, owners)], centre, np.zeros((self.years, len(used)))
        )

    def _as_habit(self, mark: Mark) -> Mark:
        """What crews write down changes over the years, so each year's own frequencies move the odds."""
        rows = np.flatnonzero(self.covered & (mark.values >= 0))
        values = mark.centre.shape[1]
        cell = self.failures.year[rows] * values + mark.values[rows]
        counts = np.bincount(cell, None, self.years * values).reshape(-1, values)
        usual = counts.sum(axis=0) / counts.sum()
        frequencies = (counts + HABIT_FAILURES * usual) / (counts.sum(axis=1, keepdims=True) + HABIT_FAILURES)
        return mark._replace(by_year=np.log(frequencies / usual))

    def _bins(self, sizes: Floats) -> Integers:
        """A size tells only the class, so it is of use only where some failure's class is in doubt."""
        known = np.isfinite(sizes) & self.covered
        if not np.any(known & (self.failures.possible.sum(axis=1) > 1)):
            return np.full(len(sizes), -1)
        edges = np.quantile(sizes[known], np.arange(1, SIZE_BINS) / SIZE_BINS)
        return np.where(known, np.searchsorted(edges, sizes), -1)

    def _replacement_odds(self) -> Floats:
        """By class: the prior log odds that a failure by wear is seen to end a life. NaN if none is.

        The more retirements follow no known failure, the more may be failures that were recorded late.
        """
        odds = np.full(len(self.fleet.classes), np.nan)
        for index, history in enumerate(self.fleet.classes):
            if history.replaced and (forced := history.forced.sum()):
                ended = history.retired[(history.retired < NEVER) & ~history.forced]
                others = self.fleet.calendar.covers(ended.astype("datetime64[D]")).sum()
                odds[index] = np.log(forced / (others * min(CHANCE_MATCHES * others / forced, 1) + 1))
        return odds

    @cached_property
    def mixture(self) -> Mixture:
        marks = [mark._replace(values=mark.values[self.sample]) for mark in self.marks]
        year = self.failures.year[self.sample]
        return Mixture(self.components, year, self.years, marks, *self._shape_prior())

    @cached_property
    def fit(self) -> tuple[Floats, MixtureTerms]:
        return self.mixture.fit()

    def _hazard(self, position: int) -> tuple[Hazard, Floats]:
        """A component's hazard by condition state, apart from its level, and the ratio of each of LEVELS."""
        curve = self.fit[0][self.mixture.curves[position]]
        component = self.components[position]
        ratios = np.ones(LEVELS)
        if component.ages:
            ratios[self.levels[self.classes[position]]] = np.exp(curve[2:])
        return Hazard(np.exp(curve[1]) if component.ages else 1.0, component.pivot, ratios[:STATES]), ratios

    @cached_property
    def by_place(self) -> list[dict[Scope, Floats]]:
        """By component: the share of its expected failures in each zone and on each feeder."""
        sizes = {Scope.FEEDER: len(self.fleet.feeders), Scope.ZONE: self.fleet.sharing.zone_frailty.shape[1]}
        found = []
        for position, index in enumerate(self.classes):
            history = self.fleet.classes[index]
            hazard, ratios = self._hazard(position)
            if self.components[position].ages:
                expected = expected_by_asset([hazard], history, self.fleet.calendar)
                expected[history.imputed] *= ratios[STATES] / ratios[0]
            else:
                expected = exposure_by_asset(history, self.fleet.calendar)
            expected /= expected.sum()
            found.append(
                {scope: np.bincount(history.place(scope), expected, size) for scope, size in sizes.items()}
            )
        return found

    def _rates(self, position: int, rows: Integers) -> Floats:
        """In proportion to a component's share of these failures, whose candidates need not be listed.

        A zone or a feeder is taken to have the same share of the component's failures in every year.
        """
        parameters = self.fit[0]
        component = self.components[position]
        failures = self.failures
        year = failures.year[rows]
        exposure = np.exp(self.mixture.sums(parameters, position).logs[: self.years]) / self.sampled_share
        rates = exposure[year]
        for scope in (Scope.ZONE, Scope.FEEDER):
            if len(own := np.flatnonzero(failures.scope[rows] == scope)):
                rates[own] *= self.by_place[position][scope][failures.place(scope)[rows[own]]]
        named = np.flatnonzero(failures.age[rows] > 0)
        hazard, ratios = self._hazard(position)
        imputed = self.fleet.classes[self.classes[position]].imputed[failures.asset[rows[named]]]
        rates[named] = (failures.age[rows[named]] / component.pivot) ** (hazard.shape - 1)
        rates[named] *= ratios[np.where(imputed, STATES, failures.state[rows[named]])]
        logs = (
            parameters[self.mixture.curves[position][0]]
            + parameters[self.mixture.year_effects[component.group]][year]
        )
        for mark, chances in zip(self.marks, self.mixture.log_chances(parameters)[position], strict=True):
            logs += chances[year, mark.values[rows]]
        return rates * np.exp(logs) + 1e-300

    def shares(self) -> Shares:
        """Those of every failure. One that has no candidate in any component keeps what its record gives."""
        count = len(self.covered)
        recorded = self.fleet.shares
        fitted = np.zeros(count, dtype=bool)
        for component in self.components:
            fitted[self.sample[component.failures]] = True
        certain = (self.failures.asset_class >= 0) & (self.failures.group != NO_CAUSE)
        open_ = self.covered & ~certain
        parts = []
        for position, (index, component) in enumerate(zip(self.classes, self.components, strict=True)):
            listed = self.sample[component.failures]
            others = np.flatnonzero(self._may_belong(index, component.group, slice(None)) & open_ & ~fitted)
            rows = np.append(listed[open_[listed]], others)
            weights = np.append(self.fit[1].shares[position][open_[listed]], self._rates(position, others))
            parts.append((rows, np.full(len(rows), index * GROUPS + component.group), weights))
        failure, component, share = map(np.concatenate, zip(*parts, strict=True))
        share /= np.bincount(failure, share, count)[failure]
        totals = np.bincount(component, share, recorded.components)
        shown = totals >= min(LEAST_FAILURES, 0.1 * totals.sum())
        shown[recorded.component[~open_]] = True
        largest = np.zeros(count)
        np.maximum.at(largest, failure, share)
        kept = (share == largest[failure]) | ((share >= LEAST_SHARE) & shown[component])
        failure, component, share = failure[kept], component[kept], share[kept]
        share /= np.bincount(failure, share, count)[failure]
        rest = recorded.take(largest == 0)
        whole = [np.concatenate(each) for each in zip((failure, component, share), rest[:3], strict=True)]
        return Shares(*whole, recorded.components).take(np.argsort(whole[0], kind="stable"))

    def doubts(self, sharing: SharingFit, shares: Shares) -> SharingFit:
        """`sharing`, with what the fit says about the shapes, the levels and the places."""
        parameters, terms = self.fit
        mixture = self.mixture
        observed = terms.complete - terms.missing
        covariance = inverse_information(observed + mixture.precision)[0]
        if_known = inverse_information(terms.complete + mixture.precision)[0]
        frailty, variances = self._place_frailties(shares)

        information, slope = mixture.shape_information(parameters, observed)
        certainty = ratio(information, mixture.shape_information(parameters, terms.complete)[0].clip(0))
        certainty = certainty.clip(LEAST_CERTAINTY, 1)
        # Shares of failures outside the sample carry its error, which more of them do not reduce.
        named = np.count_nonzero(self.covered & (self.failures.asset >= 0) & ~self.failures.sampled)
        certainty /= 1 + (1 - certainty) ** 2 * named / len(self.sample)
        influence = terms.scores @ covariance[:, mixture.shapes]
        certainty /= 1 + self._between_places(influence, variances) / covariance.diagonal()[mixture.shapes]

        cells = (np.array(self.classes), np.array([each.group for each in self.components]))
        ageing = tuple(each[cells[1] < AGEING] for each in cells)
        found = [each.copy() for each in sharing[:3]]
        found[0][ageing] = certainty
        found[1][ageing] = slope / np.exp(parameters[mixture.shapes])
        for position, curve in enumerate(mixture.curves):
            slopes = mixture.sums(parameters, position).slopes[self.years]
            added = slopes @ (covariance - if_known)[np.ix_(curve, curve)] @ slopes
            found[2][cells[0][position], cells[1][position]] = np.sqrt(np.clip(added, 0, 1))
        return SharingFit(*found, sharing.outliers, frailty[Scope.FEEDER], frailty[Scope.ZONE])

    def _place_frailties(self, shares: Shares) -> tuple[dict[Scope, Floats], dict[Scope, float]]:
        """What each feeder's and each zone's own record says, and the variance between them of ageing causes.

        Units that are replaced when they fail have no lasting record, so their failures are left out.
        """
        failures = self.failures
        sharing = self.fleet.sharing
        factors = {Scope.FEEDER: sharing.feeder_frailty.copy(), Scope.ZONE: sharing.zone_frailty.copy()}
        variances = dict.fromkeys(factors, 0.0)
        feeder_of = np.zeros(factors[Scope.ZONE].shape[1], dtype=np.int64)
        for history in self.fleet.classes:
            feeder_of[history.zone] = history.feeder
        for scope, by_kind in factors.items():
            if not np.any(_placed(failures.recorded_scope) & (failures.recorded_scope >= scope)):
                continue
            place = failures.place(scope) * (self.covered & (failures.scope >= scope))
            sums = shares.sums(place, by_kind.shape[1])
            for kind, ages in enumerate((True, False)):
                expected = np.zeros(by_kind.shape[1])
                member = np.zeros(shares.components)
                for position, (index, each) in enumerate(zip(self.classes, self.components, strict=True)):
                    if each.ages == ages and not self.fleet.classes[index].replaced:
                        member[index * GROUPS + each.group] = 1
                        own = self.by_place[position][scope]
                        expected += own * ratio(sums[1:, index * GROUPS + each.group].sum(), own[1:].sum())
                if scope is Scope.ZONE:
                    expected *= factors[Scope.FEEDER][kind, feeder_of]
                # A sum of shares varies less by chance than a count of the same size does.
                by_failure = np.bincount(shares.failure, shares.share * member[shares.component])
                if expected[1:].any():
                    observed = sums[1:] @ member * ratio(by_failure.sum(), by_failure @ by_failure)
                    by_kind[kind, 1:], variance = frailties(observed, expected[1:])
                    variances[scope] += variance * ages
        return factors, variances

    def _between_places(self, influence: Floats, variances: dict[Scope, float]) -> Floats:
        """The variance that lasting differences between feeders and zones add to each log shape.

        Failures of one place pull a shape the same way. With a frailty of variance v, the products of their
        pulls add up to (1 + v) / v times what the frailty adds.
        """
        sample = self.failures.pick(self.sample)
        added = np.zeros(influence.shape[1])
        placed = _placed(sample.scope)
        for column, pulls in enumerate(influence.T):
            means = ratio(np.bincount(sample.year, pulls * placed), np.bincount(sample.year, placed))
            pulls = pulls - means[sample.year]
            for scope, variance in variances.items():
                own = placed & (sample.place(scope) > 0)
                products = (
                    np.sum(np.bincount(sample.place(scope)[own], pulls[own]) ** 2) - pulls[own] @ pulls[own]
                )
                added[column] += max(products, 0) * variance / (1 + variance)
        return added


def _stormy(day: Integers, year: Integers, fleet: FleetHistory) -> Flags:
    """The failures on days with far more of them than their year's mean can explain."""
    days = np.array([fleet.calendar.days_observed(each) for each in fleet.calendar.years])
    mean = (np.bincount(year, None, len(days)) / days)[year]
    counts = np.bincount(day - day.min())[day - day.min()]
    return (counts > 2 * mean) & (pdtrc(counts - 1, mean) < STORMY)
