"""Where the simulated assets stand. The land is made up, and lies in the open Atlantic."""

from __future__ import annotations

import numpy as np

from gridage.demo.network import SimulatedNetwork
from gridage.schemas.arrays import Floats

LATITUDE, LONGITUDE, KM_PER_DEGREE = 50.0, -20.0, 111.2
FEEDERS_PER_SUBSTATION = 6
SUBSTATION_SPACING_KM, SITE_SPACING_KM = 11.0, 0.07


def positions(network: SimulatedNetwork) -> tuple[Floats, Floats]:
    """Each site's latitude and longitude. Feeders wind outward from substations, region by region eastward.

    Nothing that happens to an asset depends on them, so they take no draws from the utility's own seed.
    """
    rng, feeder = np.random.default_rng(0), network.feeder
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
