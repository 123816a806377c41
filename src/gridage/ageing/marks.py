"""What else on a failure's record tells classes and cause groups apart. The marks are:

- whether the cause is unknown, which gives the share of each cause group that crews leave unknown;
- what the record names, since crews name some classes more readily than others;
- whether the asset was replaced, and whether many others failed that day;
- how long the outage lasted for its zone and, outside a known zone, how much of its feeder it took out.

Sizes go into bins whose chances are free. So the form of their distribution never decides a class.
"""

from __future__ import annotations

import numpy as np
from scipy.special import pdtrc

from gridage.ageing.mixture import Mark
from gridage.history.arrays import changes
from gridage.history.fleet_history import FleetHistory
from gridage.history.places import Scope
from gridage.network.effects import (
    AFTER_REMOTE,
    DEFAULT_REPAIR_MINUTES,
    DEFAULT_SWITCHING_MINUTES,
    UNTIL_REPAIR,
)
from gridage.schemas.arrays import NEVER, Flags, Floats, Integers, ratio
from gridage.schemas.axes import GROUPS, NO_CAUSE, WEAR, WEATHER
from gridage.schemas.metrics import CUSTOMERS

#: The standard deviation of a prior on log odds that is meant to say nothing.
WIDE = 3.0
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


class MarkedFailures:
    """The failures of a history. Those that are `covered` are shared, and those of `sample` are fitted."""

    def __init__(self, fleet: FleetHistory, covered: Flags, sample: Integers) -> None:
        self.fleet = fleet
        self.failures = fleet.failures
        self.covered = covered
        self.sample = sample
        self.years = len(fleet.calendar.years)

    def marks(self, asset_class: Integers, group: Integers) -> list[Mark]:
        """Those that tell the components of these classes and groups apart. Every failure has a value."""
        failures = self.failures
        nameless = (failures.recorded_scope < Scope.ASSET) & ~failures.ended_life
        habits = [
            self._mark(failures.group == NO_CAUSE, group, _between(GROUPS, CAUSE_SPREAD)),
            self._mark(
                failures.recorded_scope, asset_class, _between(len(self.fleet.classes), NAMING_SPREAD)
            ),
            self._mark(
                np.where(nameless, failures.asset_class >= 0, -1),
                asset_class,
                _between(len(self.fleet.classes), NAMING_SPREAD),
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

        # A size tells only the class, so it is of use only where some failure's class is in doubt.
        unsure = np.flatnonzero(self.covered & (failures.asset_class < 0))
        unsure = unsure[np.count_nonzero(failures.possible[unsure], axis=1) > 1]
        if len(unsure):
            events += [
                self._size_mark(np.where(stormy, np.nan, size), unsure, asset_class) for size in self._sizes()
            ]
        return [self._as_habit(mark) for mark in habits if mark] + [mark for mark in events if mark]

    def _mark(
        self, values: np.ndarray, owner: Integers, covariance: Floats, centre: Floats | None = None
    ) -> Mark | None:
        """A mark with only the values and the owners that occur. None if there is only one of either."""
        values = values.astype(np.int8)
        used = np.setdiff1d(values[self.sample], -1)
        owners, owner = np.unique(owner, return_inverse=True)
        if len(used) < 2 or len(owners) < 2:
            return None
        # The last entry is for the value -1.
        codes = np.full(values.max() + 2, -1, dtype=np.int8)
        codes[used] = np.arange(len(used))
        centre = np.zeros((len(owners), len(used))) if centre is None else centre[np.ix_(owners, used)]
        return Mark(
            codes[values],
            owner,
            covariance[np.ix_(owners, owners)],
            centre,
            np.zeros((self.years, len(used))),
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

    def _sizes(self) -> tuple[Floats, Floats]:
        """Each failure's duration and, outside a known zone, its customers over its feeder's most. Or NaN."""
        failures = self.failures
        customers = np.nan_to_num(failures.sizes[:, CUSTOMERS]) * ~failures.size_estimated
        most = np.zeros(len(self.fleet.feeders))
        np.maximum.at(most, failures.feeder, customers)
        telling = (failures.recorded_scope != Scope.ZONE) & (failures.feeder > 0) & (customers > 0)
        duration = failures.duration / self._usual_durations()
        return duration, np.where(telling, ratio(customers, most[failures.feeder]), np.nan)

    def _usual_durations(self) -> Floats | float:
        """Where switching restores most customers, the outages of every class are short."""
        if not (by_class := self.fleet.cut_off_by_zone):
            return 1.0
        sums = np.sum([each for each, _ in by_class], axis=0)
        waiting = ratio(sums[UNTIL_REPAIR], sums[AFTER_REMOTE], np.nan)[self.failures.zone]
        waiting[np.isnan(waiting)] = ratio(np.nansum(waiting), np.isfinite(waiting).sum())
        return DEFAULT_SWITCHING_MINUTES * (1 - waiting) + DEFAULT_REPAIR_MINUTES * waiting

    def _size_mark(self, sizes: Floats, unsure: Integers, asset_class: Integers) -> Mark | None:
        """The bins of a size. None if no failure whose class is `unsure` has one."""
        known = np.isfinite(sizes) & self.covered
        if not known[unsure].any():
            return None
        edges = np.quantile(sizes[known], np.arange(1, SIZE_BINS) / SIZE_BINS)
        bins = np.where(known, np.searchsorted(edges, sizes), -1)
        return self._mark(bins, asset_class, _between(len(self.fleet.classes), SIZE_SPREAD))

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


def _between(owners: int, spread: float) -> Floats:
    """The prior covariance of log odds that may be anything, but differ between owners by about `spread`."""
    return WIDE**2 + spread**2 * np.eye(owners)


def _stormy(day: Integers, year: Integers, fleet: FleetHistory) -> Flags:
    """The failures on days with far more of them than their year's mean can explain. Days are sorted."""
    days = np.array([fleet.calendar.days_observed(each) for each in fleet.calendar.years])
    firsts = np.flatnonzero(changes(day))
    counts = np.diff(firsts, append=len(day))
    mean = (np.bincount(year, None, len(days)) / days)[year[firsts]]
    return np.repeat((counts > 2 * mean) & (pdtrc(counts - 1, mean) < STORMY), counts)
