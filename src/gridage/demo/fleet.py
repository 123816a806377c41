"""The assets in service, moved through time: they worsen, fail and are replaced.

Failure times are drawn in continuous time by thinning: candidates come at the highest
hazard that an asset reaches in the span, and each is kept with the ratio of the true hazard to that one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gridage.demo.laws import Season
from gridage.demo.network import REGION_WEATHER, SimulatedNetwork
from gridage.demo.weather import Weather, row_of
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.vocabulary import CAUSE_GROUPS, DAYS_PER_YEAR, SYSTEM, SYSTEM_OFFSET

STORM_DELAY = 2.0  # How many times longer repairs take in a storm.
SHORTEST_MINUTES = 6
#: With feeders: a crew's median time to switch, and a repair's time over the class's `median_minutes`.
SWITCHING_MINUTES = 40
REPAIR_FACTOR = 2.0


class SimulatedFailures(NamedTuple):
    """`group` is a position in CAUSE_GROUPS."""

    site: Integers
    time: Floats
    group: Integers
    in_storm: Flags


class Lives(NamedTuple):
    """`onsets` has the times at which each asset enters states 2, 3 and 4. `retired` is inf in service."""

    site: Integers
    installed: Floats
    retired: Floats
    onsets: Floats
    frailty: Floats


FailuresOrLives = TypeVar("FailuresOrLives", SimulatedFailures, Lives)


def stack(parts: list[FailuresOrLives]) -> FailuresOrLives:
    """The rows of all the parts, one after another."""
    return type(parts[0])(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def pick(rows: FailuresOrLives, which: NDArray) -> FailuresOrLives:
    """The rows that a mask or a list of positions chooses."""
    return type(rows)(*(column[which] for column in rows))


def state_at(onsets: Floats, time: Floats | float) -> Integers:
    """The true condition state, 1 to 4."""
    return 1 + (onsets[:, 0] <= time).astype(np.int64) + (onsets[:, 1] <= time) + (onsets[:, 2] <= time)


@dataclass(eq=False)
class SimulatedFleet:
    """The asset now at each site, and the lives that have ended. An asset can fail from its second day."""

    network: SimulatedNetwork
    frailty_variance: float
    rng: Generator
    installed: Floats
    onsets: Floats
    frailty: Floats
    ended: list[Lives] = field(default_factory=list)
    level_walk: float = 0.0

    @classmethod
    def as_built(cls, network: SimulatedNetwork, frailty_variance: float, rng: Generator) -> SimulatedFleet:
        """Each site with its first asset."""
        sites = len(network)
        fleet = cls(network, frailty_variance, rng, np.empty(sites), np.empty((sites, 3)), np.ones(sites))
        fleet._install(np.arange(sites), network.built)
        return fleet

    def branch(self, day: float, rng: Generator) -> SimulatedFleet:
        """A copy with the same ages, states and frailties on `day`, and a future of its own."""
        ahead = self.onsets > day
        waits = self._waits(np.arange(len(self.network)), rng)
        onsets = np.where(ahead, day + np.cumsum(waits * ahead, axis=1), self.onsets)
        return replace(
            self,
            rng=rng,
            installed=self.installed.copy(),
            onsets=onsets,
            frailty=self.frailty.copy(),
            ended=[],
        )

    def lives(self) -> Lives:
        """Every life, by site and then by date."""
        lives = stack([*self.ended, self._lives_at(np.arange(len(self.network)), np.inf)])
        return pick(lives, np.argsort(lives.site, kind="stable"))

    def renew(self, sites: Integers, day: Floats | float) -> None:
        """End the life of the asset at each site, and install a new one."""
        self.ended.append(self._lives_at(sites, day))
        self._install(sites, day)

    def refurbish(self, sites: Integers, day: Floats | float) -> None:
        """Put these assets back in state 1. Their ages stay."""
        self.onsets[sites] = np.reshape(day, (-1, 1)) + np.cumsum(self._waits(sites, self.rng), axis=1)

    def advance(self, first_day: int, end_day: int, weather: Weather) -> SimulatedFailures:
        """The failures in [first_day, end_day). Units are replaced as they fail."""
        return self._advance(np.arange(len(self.network)), CAUSE_GROUPS, first_day, end_day, weather)

    def age_unseen(self, first_day: int, end_day: int, weather: Weather) -> None:
        """Pass the years before the records, of which nothing remains but the replacements' dates."""
        units = np.flatnonzero(self.network.by_class("replaced")[self.network.kind])
        self._advance(units, (SYSTEM,), first_day, end_day, weather)
        self.ended.clear()

    def _advance(
        self, sites: Integers, groups: tuple[str, ...], first_day: int, end_day: int, weather: Weather
    ) -> SimulatedFailures:
        replaced = self.network.by_class("replaced")
        found = []
        while True:
            sites = sites[self.installed[sites] + 1 < end_day]
            failures = stack([self._draw(group, sites, first_day, end_day, weather) for group in groups])
            fatal = (failures.group == CAUSE_GROUPS.index(SYSTEM)) & replaced[
                self.network.kind[failures.site]
            ]
            death = np.full(len(self.network), np.inf)
            np.minimum.at(death, failures.site[fatal], failures.time[fatal])
            found.append(pick(failures, failures.time <= death[failures.site]))
            sites = np.flatnonzero(np.isfinite(death))
            if not len(sites):
                return stack(found)
            self.renew(sites, np.floor(death[sites]))

    def _draw(
        self, group: str, sites: Integers, first_day: int, end_day: int, weather: Weather
    ) -> SimulatedFailures:
        """One cause group's failures, as if none ended a life. No hazard falls, so each peaks at the end."""
        network = self.network
        laws = self.network.laws.values()
        season = np.array([get_args(Season).index(law.seasons.get(group, "flat")) for law in laws])
        row = row_of(season[network.kind[sites]], network.region[sites])
        start = weather.stress_at(row, np.maximum(self.installed[sites] + 1, first_day))
        span = weather.stress_at(row, end_day) - start
        peak = self._hazard(group, sites, end_day)

        of = np.repeat(np.arange(len(sites)), self.rng.poisson(peak * span))
        time = weather.time_at(row[of], start[of] + span[of] * self.rng.random(len(of)))
        kept = self.rng.random(len(of)) * peak[of] < self._hazard(group, sites[of], time)
        of = of[kept]
        time = time[kept]
        return SimulatedFailures(
            sites[of], time, np.full(len(of), CAUSE_GROUPS.index(group)), weather.in_storm(row[of], time)
        )

    def _hazard(self, group: str, sites: Integers, time: Floats | float) -> Floats:
        kind = self.network.kind[sites]
        shape, scale = np.array([law.hazards[group] for law in self.network.laws.values()]).T
        hazard = self.network.weight[sites] * (shape / scale**shape)[kind]
        if shape.max() > 1:
            hazard *= ((time - self.installed[sites]) / DAYS_PER_YEAR) ** (shape - 1)[kind]
        if group == SYSTEM:
            state = state_at(self.onsets[sites], time)
            hazard *= self.network.by_class("ratios")[kind, state - 1] * self.frailty[sites]
        if group == SYSTEM_OFFSET and self.network.regions_differ:
            hazard *= REGION_WEATHER[self.network.region[sites]]
        return hazard

    def _install(self, sites: Integers, day: Floats | float) -> None:
        self.installed[sites] = day
        self.refurbish(sites, day)
        if self.frailty_variance:
            lines = sites[~self.network.by_class("replaced")[self.network.kind[sites]]]
            self.frailty[lines] = self.rng.gamma(1 / self.frailty_variance, self.frailty_variance, len(lines))

    def _waits(self, sites: Integers, rng: Generator) -> Floats:
        """Days spent in states 1, 2 and 3."""
        rates = self.network.by_class("worsening")[self.network.kind[sites]]
        return rng.standard_exponential(rates.shape) * DAYS_PER_YEAR / rates

    def _lives_at(self, sites: Integers, retired: Floats | float) -> Lives:
        retired = np.broadcast_to(np.asarray(retired, dtype=float), sites.shape)
        return Lives(sites, self.installed[sites], retired, self.onsets[sites], self.frailty[sites])


def consequences(
    network: SimulatedNetwork, failures: SimulatedFailures, rng: Generator, cut_off: Floats | None = None
) -> tuple[Floats, Floats]:
    """The customers cut off, and the whole minutes for which they are on average.

    With no feeders they are a share of the asset's own. With feeders, a crew restores some by switching.
    `cut_off` is for a network with new devices: who waits for the crew and for the repair, by failure.
    """
    count = len(failures.site)
    customers = np.ceil(network.customers[failures.site] * rng.beta(2.0, 1.0, count))
    median = network.by_class("median_minutes")[network.kind[failures.site]]
    minutes = median * np.where(failures.in_storm, STORM_DELAY, 1.0) * rng.lognormal(0, 0.7, count)
    if network.until_repair is not None:
        if cut_off is None:
            cut_off = np.array([network.customers[failures.site], network.until_repair[failures.site]])
        customers, until_repair = cut_off
        switching = SWITCHING_MINUTES * rng.lognormal(0, 0.4, count)
        repair = np.maximum(REPAIR_FACTOR * minutes, switching)
        minutes = switching + (repair - switching) * until_repair / np.maximum(customers, 1)
    return customers, SHORTEST_MINUTES + np.floor(minutes)
