"""The simulated network's layout. A site holds one asset at a time, and keeps its id when that is replaced.

Throughout the simulator, time is in days since 1 January 1970 on the local clock.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from gridage.demo.feeders import Feeders, wire
from gridage.demo.laws import ClassLaw
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.vocabulary import DAYS_PER_YEAR

FIRST_BUILT = 1950
LAST_YEAR = 2025
REGIONS = ("Coast", "West", "Central", "East", "Uplands")
#: Where regions differ: how many years later each was built, and the factor on its failures from weather.
REGION_DELAYS = np.array([-6, 12, 0, -12, 8])
REGION_WEATHER = np.array([2.0, 1.2, 0.3, 0.7, 1.8])
VOLTAGE_LEVELS = ("11 kV", "33 kV")
SITES_PER_FEEDER = 80
CUSTOMERS_PER_SITE = 5
#: The land is made up, and lies in the open Atlantic.
LATITUDE = 50.0
LONGITUDE = -20.0
KM_PER_DEGREE = 111.2
FEEDERS_PER_SUBSTATION = 6
SUBSTATION_SPACING_KM = 11.0
SITE_SPACING_KM = 0.07

#: Build-out waves: the middle year, the spread in years and the share of the network.
WAVES = np.array([(1966, 5, 0.24), (1979, 5, 0.33), (1995, 6, 0.25), (2010, 8, 0.18)])
#: The share of each class, in the order of the laws, on rural and on urban feeders.
CLASS_MIX = np.array([(0.54, 0.07, 0.24, 0.15), (0.065, 0.52, 0.19, 0.225)])


def new_year(year: ArrayLike) -> Any:
    """The day on which a year, or each of an array of years, starts."""
    return (np.asarray(year) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


@dataclass(frozen=True, eq=False)
class SimulatedNetwork:
    """Every array has a place for each site. `kind` is a position in `laws`, and `weight` is km, or 1."""

    laws: dict[str, ClassLaw]
    kind: Integers
    weight: Floats
    built: Floats
    feeder: Integers
    region: Integers
    voltage: Integers
    customers: Floats
    regions_differ: bool = False
    feeders: Feeders | None = None
    """With them, `customers` are those who wait for a crew when the site fails."""
    until_repair: Floats | None = None
    """With feeders, the customers who then wait for the repair."""

    def __len__(self) -> int:
        return len(self.kind)

    def by_class(self, attribute: str) -> NDArray[Any]:
        """An attribute of the laws, as an array to index with `kind`."""
        return np.array([getattr(law, attribute) for law in self.laws.values()])

    def customers_served(self, year: int) -> int:
        """It grows with the network, and stays level after the last year. With feeders it never changes."""
        return CUSTOMERS_PER_SITE * max(int(self._serving(year).sum()), 1)

    def customers_by_region(self, year: int) -> Integers:
        """The same for each of REGIONS."""
        return CUSTOMERS_PER_SITE * np.bincount(self.region[self._serving(year)], minlength=len(REGIONS))

    def wired(self, rng: Generator) -> SimulatedNetwork:
        """The same sites, joined into feeders that decide whom each failure cuts off."""
        classes = np.array(list(self.laws), dtype=object)[self.kind].tolist()
        feeders = wire(self.feeder, classes, CUSTOMERS_PER_SITE, rng)
        customers, until_repair = feeders.cut_off(self.feeder)
        return replace(self, feeders=feeders, customers=customers, until_repair=until_repair)

    def _serving(self, year: int) -> Flags:
        return self.built < new_year((LAST_YEAR if self.feeders else min(year, LAST_YEAR)) + 1)


def lay_out(
    sites: int, laws: dict[str, ClassLaw], rng: Generator, regions_differ: bool = False
) -> SimulatedNetwork:
    """Feeders are rural or urban, and most of a feeder dates from one wave."""
    feeders = max(sites // SITES_PER_FEEDER, len(REGIONS))
    size = rng.gamma(6, size=feeders)
    feeder = np.repeat(np.arange(feeders), rng.multinomial(sites, size / size.sum()))
    urban = _evenly([0.6, 0.4], feeders, rng)[feeder]
    voltage = _evenly([0.88, 0.12], feeders, rng)[feeder]
    kind = (rng.random(sites)[:, None] > CLASS_MIX.cumsum(axis=1)[urban, :-1]).sum(axis=1)

    mean_length = np.array([law.mean_length_km or np.nan for law in laws.values()])[kind]
    length = np.round(0.02 + (mean_length - 0.02) * skewed(0.6, sites, rng), 3)
    median_customers = np.array([law.median_customers for law in laws.values()])[kind]
    customers = median_customers * np.where(voltage, 2.0, 0.9) * rng.lognormal(0, 0.7, sites)
    region = feeder * len(REGIONS) // feeders
    return SimulatedNetwork(
        laws=laws,
        kind=kind,
        weight=np.where(np.isnan(length), 1.0, length),
        built=_build_days(
            _evenly(WAVES[:, 2], feeders, rng)[feeder], REGION_DELAYS[region] * regions_differ, rng
        ),
        feeder=feeder,
        region=region,
        voltage=voltage,
        customers=np.minimum(np.ceil(customers), CUSTOMERS_PER_SITE * sites),
        regions_differ=regions_differ,
    )


def skewed(sigma: float, count: int, rng: Generator) -> Floats:
    """Lognormal draws with a mean of 1."""
    return rng.lognormal(-(sigma**2) / 2, sigma, count)


def _evenly(shares: ArrayLike, count: int, rng: Generator) -> Integers:
    """Shuffled categories in the given shares, so that a small network has the make-up of a large one."""
    return rng.permutation(np.searchsorted(np.cumsum(shares), (np.arange(count) + 0.5) / count))


def _build_days(feeder_wave: Integers, delay: Integers, rng: Generator) -> Floats:
    sites = len(feeder_wave)
    any_wave = rng.choice(len(WAVES), sites, p=WAVES[:, 2])
    wave = np.where(rng.random(sites) < 0.75, feeder_wave, any_wave)
    day = np.floor((rng.normal(WAVES[wave, 0], WAVES[wave, 1]) + delay - 1970) * DAYS_PER_YEAR)
    first = new_year(FIRST_BUILT)
    last = new_year(LAST_YEAR + 1) - 1
    return last - np.abs(last - first - np.abs(day - first))  # The tails fold back inside the span.


def positions(network: SimulatedNetwork) -> tuple[Floats, Floats]:
    """Each site's latitude and longitude. Feeders wind outward from substations, region by region eastward.

    Nothing that happens to an asset depends on them, so they take no draws from the utility's own seed.
    """
    rng = np.random.default_rng(0)
    feeder = network.feeder
    substation = feeder // FEEDERS_PER_SUBSTATION
    count = int(substation.max()) + 1
    rows = max(round((count / 1.7) ** 0.5), 1)
    grid = np.arange(count) // rows + 1j * (np.arange(count) % rows)
    homes = SUBSTATION_SPACING_KM * (grid + rng.normal(0, 0.2, count) + 1j * rng.normal(0, 0.2, count))

    def along(steps: np.ndarray) -> np.ndarray:
        """Running sums that start again on each feeder, whose sites stand next to each other."""
        sums = np.cumsum(steps)
        return sums - sums[np.searchsorted(feeder, feeder)]

    heading = 2 * np.pi * feeder / FEEDERS_PER_SUBSTATION + substation
    if network.feeders:
        km = homes[substation] + np.array(network.feeders.place) * np.exp(1j * heading)
    else:
        heading = heading + along(rng.normal(0, 0.09, len(feeder)))
        km = homes[substation] + along(SITE_SPACING_KM * np.exp(1j * heading))
    east = km.real / np.cos(np.radians(LATITUDE))
    return np.round(LATITUDE + km.imag / KM_PER_DEGREE, 5), np.round(LONGITUDE + east / KM_PER_DEGREE, 5)
