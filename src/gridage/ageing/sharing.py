"""Share each failure among the classes and cause groups that it may belong to.

One fit of all classes together (see `mixture`) gives the shares, and says how much less they tell than known
failures would. Each class is then fitted to its own shares, and its bounds widen by that much.

The fit learns from the ages and classes of each failure's candidates, and from its `marks`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from gridage.ageing.class_exposure import ClassExposure, is_placed
from gridage.ageing.frailty import find_outliers, frailties
from gridage.ageing.likelihood import USUAL_SHAPE
from gridage.ageing.marks import MarkedFailures
from gridage.ageing.mixture import Component, Mark, Mixture, MixtureTerms
from gridage.ageing.model import expected_by_asset, expected_failures, exposure_by_asset
from gridage.ageing.pooling import LEAST_SPREAD
from gridage.history.exposure import BIN_YEARS
from gridage.history.fleet_history import ClassHistory, FleetHistory, Shares, SharingFit
from gridage.history.places import Scope
from gridage.lifetimes.model import MIN_FAILURES, Hazard
from gridage.lifetimes.newton import inverse_information
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.axes import AGEING, GROUPS, NO_CAUSE, OUTSIDE, WEAR, WEATHER
from gridage.schemas.config import Config
from gridage.schemas.config.network import AssetClass
from gridage.schemas.vocabulary import STATES

#: The cause groups among which an unknown cause is shared.
SHARED_GROUPS = (WEAR, WEATHER, OUTSIDE)
#: The median of the prior on the shapes of each ageing group. Its logarithm has a spread of 1 that all
#: classes share, and one of SHAPE_SPREAD between them.
USUAL_SHAPES = {WEAR: USUAL_SHAPE, WEATHER: 1.3}
SHAPE_SPREAD = 0.3
#: A level's prior counts as this many failures, or as the second number where the curve is stated.
PRIOR_FAILURES = 1.0
STATED_FAILURES = 100.0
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
    # A stated curve would swallow them, so there the forecast gives it only as many as it lacks.
    stated = any(config.asset_class(each.name).stated_scale for each in fleet.classes)
    covered = (failures.scope > Scope.NETWORK) | (failures.asset_class >= 0)
    if covered.sum() >= MIN_FAILURES and not stated:
        covered = failures.scope > Scope.UNCOVERED
    covered &= ~apart
    in_doubt = (failures.asset_class < 0) | (failures.group == NO_CAUSE) | is_placed(failures.scope)
    if not np.any(covered & in_doubt):
        return fleet
    sharer = _Sharer(fleet, config, covered, most)
    if not sharer.components:
        return fleet
    shares = sharer.shares()
    sharing = sharer.doubts(shares)
    if stated:
        shares = _within_stated_curves(shares, fleet, config)
    return replace(fleet, shares=shares, sharing=sharing)


def _stated_failures(history: ClassHistory, settings: AssetClass) -> Floats | None:
    """The failures that a curve which is stated in full gives in each observed year."""
    if not (settings.shape and settings.stated_scale):
        return None
    return expected_failures(Hazard(settings.shape, settings.stated_scale), history.exposure)


def _within_stated_curves(shares: Shares, fleet: FleetHistory, config: Config) -> Shares:
    """A stated curve takes only as many failures of unknown class or cause as it lacks.

    Its forecast does not follow its failures, so any more would vanish. No model covers them.
    """
    failures = fleet.failures
    in_doubt = ((failures.asset_class < 0) | (failures.group == NO_CAUSE))[shares.failure]
    excess = np.zeros(len(shares.share))
    for index, history in enumerate(fleet.classes):
        if (due := _stated_failures(history, config.asset_class(history.name))) is not None:
            own = shares.component == index * GROUPS + WEAR
            beyond = ratio(shares.share[own].sum() - due.sum(), shares.share[own & in_doubt].sum())
            excess[own & in_doubt] = shares.share[own & in_doubt] * np.clip(beyond, 0, 1)
    uncovered = shares._replace(component=np.full(len(excess), shares.components - 1), share=excess)
    rest = shares._replace(share=shares.share - excess)
    return _joined(rest.take(rest.share > 0), uncovered.take(excess > 0))


def _adding_up_to_one(rates: Shares) -> Shares:
    return rates._replace(share=rates.share / np.bincount(rates.failure, rates.share)[rates.failure])


def _joined(first: Shares, second: Shares) -> Shares:
    """The entries of both, in order of failure."""
    order = np.argsort(np.append(first.failure, second.failure), kind="stable")
    failure, component, share = (np.append(*both)[order] for both in zip(first[:3], second[:3], strict=True))
    return Shares(failure, component, share, first.components)


def _ratio_prior(levels: Integers) -> Floats:
    """The prior covariance of these levels' log ratios. Each state is a step from the one before."""
    steps = np.minimum.outer(levels, levels) - 1.0
    inspected = (levels > 0) & (levels < STATES)
    own = np.where(np.outer(inspected, inspected), steps, 0.0)
    return own + np.diag(np.where(inspected, 0.01, 2.0))


class _Sharer:
    """The mixture of one history, and what follows from its fit."""

    def __init__(self, fleet: FleetHistory, config: Config, covered: Flags, most: int | None) -> None:
        assert fleet.sharing
        self.fleet = fleet
        self.sharing = fleet.sharing
        self.failures = failures = fleet.failures
        self.covered = covered
        self.years = len(fleet.calendar.years)
        self.settings = [config.asset_class(each.name) for each in fleet.classes]
        sample = np.flatnonzero(covered & failures.sampled)
        if most and len(sample) > most:
            sample = sample[np.arange(most) * len(sample) // most]
        self.sample = sample
        sampled = np.bincount(failures.year[sample], None, self.years).clip(0.5)
        self.sampled_share = ratio(sampled, np.bincount(failures.year[covered], None, self.years), 1.0)
        self.components: list[Component] = []
        self.classes: list[int] = []
        self.levels: dict[int, Integers] = {}
        for index, history in enumerate(fleet.classes):
            if history.exposure.any() and failures.possible[covered, index].any():
                self._add_class(index)
        self.groups = np.array([each.group for each in self.components], dtype=np.int64)

    def _may_belong(self, index: int, group: int, rows: Integers | slice) -> Flags:
        """Which of these failures may belong to a class and a cause group."""
        recorded = self.failures.group[rows]
        return self.failures.possible[rows, index] & ((recorded == group) | (recorded == NO_CAUSE))

    def _level_of(self, index: int, asset: np.ndarray, state: np.ndarray) -> Integers:
        """The position, among the class's own levels, of these assets in these states."""
        level = np.where(self.fleet.classes[index].imputed[asset], STATES, state)
        return np.searchsorted(self.levels[index], level).clip(max=len(self.levels[index]) - 1)

    def _prior_mean(self, index: int) -> float:
        """The prior mean of the sampled failures in each cause group of a class.

        They are those that name the class, and a share of all by its exposure. Lengths are compared with one
        another. Units are compared with lengths too, so that a few of them do not rival a network of lines.
        """
        own = self.fleet.classes[index]
        rivals = [
            each
            for each in self.fleet.classes
            if each is own or (not each.only_switches and (each.by_length or not own.by_length))
        ]
        share = own.exposure.sum() / sum(each.exposure.sum() for each in rivals) / len(SHARED_GROUPS)
        named = np.count_nonzero(self.failures.asset_class[self.sample] == index)
        return float(named + share * len(self.sample))

    def _add_class(self, index: int) -> None:
        exposure = ClassExposure(self.fleet, index)
        history = exposure.history
        dated, undated, _ = history.exposure_by_dating * self.sampled_share[:, None, None]
        by_year = np.concatenate([dated, undated.sum(axis=1, keepdims=True)], axis=1)
        self.levels[index] = levels = np.flatnonzero(by_year.any(axis=(0, 2)))
        by_year = np.concatenate([by_year, by_year.sum(axis=0, keepdims=True)])[:, levels]
        bins = by_year.shape[2]
        pairs = history.candidates
        candidates = exposure.candidate_sets(self._level_of(index, pairs.asset, pairs.state), len(levels))
        settings = self.settings[index]
        priors = dict.fromkeys(SHARED_GROUPS, (PRIOR_FAILURES, self._prior_mean(index)))
        if (due := _stated_failures(history, settings)) is not None:
            priors[WEAR] = (STATED_FAILURES, max(float(due @ self.sampled_share), 1e-9))
        for group, prior in priors.items():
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
            kept = (set_of > self.years) | (~is_placed(own.scope) & (by_year.sum(axis=(1, 2)) > 0)[own.year])
            sets = vstack([csr_array(by_year.reshape(-1, bins)), single.tocsr(), several], format="csr")
            self.classes.append(index)
            self.components.append(
                Component(
                    group,
                    group < AGEING,
                    exposure.pivot_age,
                    sets,
                    _ratio_prior(levels),
                    rows[kept],
                    set_of[kept],
                    *prior,
                )
            )

    def _shape_prior(self) -> tuple[Floats, Floats]:
        """The mean and the covariance of the log shapes. A stated shape, or prior_shape, stands by itself."""
        centres = []
        spreads = []
        pools = []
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
        return MarkedFailures(self.fleet, self.covered, self.sample).marks(
            np.array(self.classes), self.groups
        )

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
    def by_place(self) -> list[dict[Scope, np.ndarray]]:
        """By component: the share of its expected failures in each zone and on each feeder."""
        sizes = {Scope.FEEDER: len(self.fleet.feeders), Scope.ZONE: self.sharing.zone_frailty.shape[1]}
        found = []
        for index in dict.fromkeys(self.classes):
            history = self.fleet.classes[index]
            own = [position for position, each in enumerate(self.classes) if each == index]
            curves = [self._hazard(position) for position in own if self.components[position].ages]
            by_curve = expected_by_asset([hazard for hazard, _ in curves], history, self.fleet.calendar)
            for expected, (_, ratios) in zip(by_curve, curves, strict=True):
                expected[history.imputed] *= ratios[STATES] / ratios[0]
            steady = [exposure_by_asset(history, self.fleet.calendar)] if len(own) > len(curves) else []
            for expected in (*by_curve, *steady):
                total = expected.sum()
                found.append(
                    {
                        scope: np.bincount(history.place(scope), expected, size) / total
                        for scope, size in sizes.items()
                    }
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

    def _rates_in_doubt(self, in_doubt: Flags) -> Shares:
        """In proportion to the shares of the failures whose class or cause is in doubt, in no order."""
        fitted = np.zeros(len(in_doubt), dtype=bool)
        for each in self.components:
            fitted[self.sample[each.failures]] = True
        unfitted = in_doubt & ~fitted
        rows = []
        rates = []
        for position, (index, each) in enumerate(zip(self.classes, self.components, strict=True)):
            listed = self.sample[each.failures]
            others = np.flatnonzero(self._may_belong(index, each.group, slice(None)) & unfitted)
            rows.append(np.append(listed[in_doubt[listed]], others))
            rates.append(
                np.append(self.fit[1].shares[position][in_doubt[listed]], self._rates(position, others))
            )
        component = np.array(self.classes) * GROUPS + self.groups
        return Shares(
            np.concatenate(rows),
            np.repeat(component, [len(own) for own in rows]),
            np.concatenate(rates),
            self.fleet.shares.components,
        )

    def shares(self) -> Shares:
        """Those of every failure. One that has no candidate in any component keeps what its record gives."""
        recorded = self.fleet.shares
        in_doubt = self.covered & ((self.failures.asset_class < 0) | (self.failures.group == NO_CAUSE))
        shares = _adding_up_to_one(self._rates_in_doubt(in_doubt))
        totals = shares.totals
        shown = totals >= min(LEAST_FAILURES, 0.1 * totals.sum())
        shown[recorded.component[~in_doubt]] = True
        largest = np.zeros(len(in_doubt))
        np.maximum.at(largest, shares.failure, shares.share)
        kept = (shares.share >= LEAST_SHARE) & shown[shares.component]
        shares = _adding_up_to_one(shares.take(kept | (shares.share == largest[shares.failure])))
        return _joined(shares, recorded.take(largest == 0))

    def doubts(self, shares: Shares) -> SharingFit:
        """What the fit says about the shapes, the levels and the places."""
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

        found = self.sharing._replace(
            certainty=self.sharing.certainty.copy(),
            shape_slope=self.sharing.shape_slope.copy(),
            level_error=self.sharing.level_error.copy(),
            feeder_frailty=frailty[Scope.FEEDER],
            zone_frailty=frailty[Scope.ZONE],
        )
        classes = np.array(self.classes)
        groups = self.groups
        ageing = (classes[groups < AGEING], groups[groups < AGEING])
        found.certainty[ageing] = certainty
        found.shape_slope[ageing] = slope / np.exp(parameters[mixture.shapes])
        for position, curve in enumerate(mixture.curves):
            slopes = mixture.sums(parameters, position).slopes[self.years]
            added = slopes @ (covariance - if_known)[np.ix_(curve, curve)] @ slopes
            found.level_error[classes[position], groups[position]] = np.sqrt(np.clip(added, 0, 1))
        return found

    def _place_frailties(self, shares: Shares) -> tuple[dict[Scope, Floats], dict[Scope, float]]:
        """What each feeder's and each zone's own record says, and the variance between them of ageing causes.

        Units that are replaced when they fail have no lasting record, so their failures are left out.
        """
        failures = self.failures
        sharing = self.sharing
        factors = {Scope.FEEDER: sharing.feeder_frailty.copy(), Scope.ZONE: sharing.zone_frailty.copy()}
        variances = dict.fromkeys(factors, 0.0)
        feeder_of = np.zeros(factors[Scope.ZONE].shape[1], dtype=np.int64)
        for history in self.fleet.classes:
            feeder_of[history.zone] = history.feeder
        for scope, by_kind in factors.items():
            if not np.any(is_placed(failures.recorded_scope) & (failures.recorded_scope >= scope)):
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
                if expected[1:].any():
                    # A sum of shares varies less by chance than a count of the same size does.
                    by_failure = np.bincount(shares.failure, shares.share * member[shares.component])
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
        placed = is_placed(sample.scope)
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
