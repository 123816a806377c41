"""The simulated utility's feeders: what hangs from what, and who is cut off when a site fails.

This is written with plain loops, and shares nothing with `gridage.network`, so that it can judge it.
"""

from __future__ import annotations

import cmath
import random
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from gridage.schemas.arrays import Floats, Integers

TRUNK_SHARE = 0.55
CONDUCTORS_PER_SPUR = 3
FUSED_SHARE = 0.6
SWITCHES_PER_TRUNK = 2
TIED_SHARE = 0.5
#: How far apart neighbours are drawn on the map.
STEP_KM = 0.16
BREAKER = -1


@dataclass(frozen=True)
class Feeders:
    """Lists by site. A feeder starts at a remote breaker, which is no site and never fails."""

    parent: list[int]
    """The site next upstream, or BREAKER."""
    order: list[int]
    """Every site, each after its parent."""
    connected: list[int]
    """The customers who are fed at the site itself."""
    place: list[complex]
    """Km from the substation, for a feeder that leaves it eastward."""
    devices: dict[int, str]
    """The sites that are a fuse or a switch. None is remote."""
    ties: dict[int, bool]
    """The sites at whose far end an open switch leads to a healthy supply, and whether that is remote."""
    added: tuple[tuple[int, str, bool], ...] = ()
    """New devices: the site that each stands just upstream of, its kind, and whether it is remote."""

    def with_devices(self, new: Iterable[tuple[int, str, bool, bool]]) -> Feeders:
        """With these devices, each given as its site, its kind, and whether it is remote and open."""
        added = list(self.added)
        ties = dict(self.ties)
        for site, kind, remote, normally_open in new:
            if normally_open:
                ties[site] = remote or ties.get(site, False)
            else:
                added.append((site, kind, remote))
        return replace(self, added=tuple(added), ties=ties)

    def opened(self) -> list[int]:
        """For each site, the device that opens when it fails, or BREAKER."""
        protective = {site for site, kind in self.devices.items() if kind != "switch"}
        protective |= {site for site, kind, _ in self.added if kind != "switch"}
        return self._failure_heads(protective)

    def cut_off(self, feeder: Integers) -> Floats:
        """For each site's failure, the customers who wait for a crew, and those who wait for the repair."""
        below = self._sums(self.connected)
        of_feeder = np.bincount(feeder, self.connected)[feeder].tolist()
        every = set(self.devices) | {site for site, _, _ in self.added}
        remote = {site for site, _, is_remote in self.added if is_remote}
        opened = self.opened()

        def fed_by_ties(devices: set[int], ties: list[int]) -> dict[int, int]:
            """The customers in the tied branches that hang from the part that each device heads."""
            marks = [0] * len(below)
            for site in ties:
                marks[site] = 1
            tied = self._sums(marks)
            heads = self._heads(devices)
            fed: dict[int, int] = {}
            for site in devices:
                if tied[site]:
                    head = name(heads[self.parent[site]], site)
                    fed[head] = fed.get(head, 0) + below[site]
            return fed

        def name(head: int, site: int) -> int:
            """Each breaker gets a number of its own."""
            return -1 - feeder[site] if head == BREAKER else head

        def size(head: int, site: int) -> float:
            return of_feeder[site] if head == BREAKER else below[head]

        # Nobody behind a blown fuse is restored from the control room.
        by_remote = fed_by_ties(remote, [site for site, is_remote in self.ties.items() if is_remote])
        waiting_for_crew = [
            size(head, site) - by_remote.get(name(head, site), 0)
            if opened[site] == BREAKER or opened[site] in remote
            else below[opened[site]]
            for site, head in enumerate(self._failure_heads(remote))
        ]
        by_crew = fed_by_ties(every, list(self.ties))
        waiting_for_repair = [
            size(head, site) - by_crew.get(name(head, site), 0)
            for site, head in enumerate(self._failure_heads(every))
        ]
        return np.array([waiting_for_crew, waiting_for_repair], dtype=float)

    def _sums(self, values: list[int]) -> list[int]:
        sums = [*values, 0]
        for site in reversed(self.order):
            sums[self.parent[site]] += sums[site]
        return sums[:-1]

    def _heads(self, devices: set[int]) -> list[int]:
        """The nearest of these devices at or above each site. The last entry is for BREAKER."""
        heads = [BREAKER] * (len(self.parent) + 1)
        for site in self.order:
            heads[site] = site if site in devices else heads[self.parent[site]]
        return heads

    def _failure_heads(self, devices: set[int]) -> list[int]:
        """The same for a failure, which a device cannot clear by itself."""
        heads = self._heads(devices)
        return [heads[parent if site in self.devices else site] for site, parent in enumerate(self.parent)]


def wire(feeder: Integers, classes: list[str], customers_per_site: int, rng: Generator) -> Feeders:
    """Join each feeder's sites into a trunk with spurs. `classes` names each site's class.

    Every spur ends at a transformer. Switchgear gives the trunk its switches and some spurs their fuses, and
    the rest of it hangs on the trunk.
    """
    draw = random.Random(int(rng.integers(2**32)))
    count = len(feeder)
    wired = Feeders([BREAKER] * count, [], [0] * count, [0j] * count, {}, {})

    def string(sites: list[int], start: int, heading: float) -> None:
        for site in sites:
            heading += draw.gauss(0, 0.12)
            step = STEP_KM if classes[site] in ("overhead_line", "cable") else STEP_KM / 4
            wired.parent[site] = start
            wired.place[site] = (0 if start == BREAKER else wired.place[start]) + cmath.rect(step, heading)
            wired.order.append(site)
            start = site

    def sideways() -> float:
        return draw.choice([-1.3, 1.3])

    for own in np.split(np.arange(count), np.flatnonzero(np.diff(feeder)) + 1):
        sites = own.tolist()
        transformers = [site for site in sites if classes[site] == "transformer"] or sites[-1:]
        others = [site for site in sites if site not in transformers]
        switchgear = [site for site in others if classes[site] == "switchgear"]
        conductors = [site for site in others if classes[site] != "switchgear"]
        shares = [draw.gammavariate(2, 1) for _ in transformers]
        for site in transformers:
            wired.connected[site] = 1
        for site in draw.choices(transformers, shares, k=customers_per_site * len(sites) - len(transformers)):
            wired.connected[site] += 1

        spurs = []
        shortest_trunk = TRUNK_SHARE * len(conductors)
        while len(transformers) > 1 and len(conductors) - CONDUCTORS_PER_SPUR >= shortest_trunk:
            spurs.append([conductors.pop() for _ in range(CONDUCTORS_PER_SPUR)] + [transformers.pop()])
        trunk = list(conductors)
        for step in range(min(SWITCHES_PER_TRUNK, len(switchgear), len(conductors) // 4), 0, -1):
            trunk.insert(step * len(conductors) // (SWITCHES_PER_TRUNK + 1), switch := switchgear.pop())
            wired.devices[switch] = "switch"
        string(trunk, BREAKER, 0)
        if trunk and draw.random() < TIED_SHARE:
            wired.ties[trunk[-1]] = False
        taps = conductors or [BREAKER]
        for spur in spurs:
            if switchgear and draw.random() < FUSED_SHARE:
                spur.insert(0, switchgear.pop())
                wired.devices[spur[0]] = "fuse"
            string(spur, draw.choice(taps), sideways())
        string([transformers.pop()], taps[-1], sideways())
        for site in transformers + switchgear:
            string([site], draw.choice(taps), sideways())
    return wired
