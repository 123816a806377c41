"""Who loses supply when one asset fails, and for how long.

Supply comes back in stages:

    INTERRUPTED    The nearest breaker, recloser or fuse upstream opens, and all below it lose supply.
    AFTER_REMOTE   Remote devices isolate the failure, and remote ties close. These are still off.
    UNTIL_REPAIR   A crew does the same with every device. These are still off, and wait for the repair.

Whoever is off in a stage is all that lies below one device, less the branches that ties feed. So each stage
is a sparse matrix of +1 and -1 over the sections, and every figure is a sum up or down the tree.
Ties have no limit of capacity, and protection always works.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridage.network.tree import Tree, ranges
from gridage.schemas.arrays import Flags, Floats, Integers

INTERRUPTED, AFTER_REMOTE, UNTIL_REPAIR = STAGES = range(3)

#: The far end of a tie that leads to a supply which no failure of this network touches.
HEALTHY: Final = -1


class Ties(NamedTuple):
    """Open points. Each is listed once for each end that it can feed."""

    near: Integers
    """The position that it feeds."""
    far: Integers
    """The position that feeds it, or HEALTHY."""
    remote: Flags
    switch: Integers
    """The position of the open device, or -1 for a new one."""

    def pick(self, chosen: Flags | Integers) -> Ties:
        """These of the ties."""
        return Ties(self.near[chosen], self.far[chosen], self.remote[chosen], self.switch[chosen])


class Outage(NamedTuple):
    """Who is off in one stage after a failure in each section: all below `top`, less the `fed` branches."""

    top: Integers
    failed: Integers
    """With `fed`, pairs of a failed section and a section that a tie then feeds, with all below it."""
    fed: Integers


@dataclass(frozen=True, eq=False)
class Layout:
    """The assets that a source reaches, by their position in `tree`, and the devices between them.

    The flags say what stands at the upstream end of each position. A source has all three.
    """

    tree: Tree
    isolates: Flags
    """A closed device of any kind."""
    protects: Flags
    """A breaker, recloser or fuse."""
    remote: Flags
    fails_at: Integers
    """The position whose section its failure takes out. A device cannot clear its own failure, so for a
    device that is the position above it."""
    ties: Ties

    def off(self, load: Floats) -> Floats:
        """How much of `load` is off when each position fails, as [stage, position]."""
        sections, section = self.sections
        below = sections.below(np.bincount(section, load, len(sections)))
        off = [
            below[each.top] - np.bincount(each.failed, below[each.fed], len(below)) for each in self.outages
        ]
        return np.maximum(off, 0).take(section[self.fails_at], axis=1)

    def suffered(self, weights: Floats) -> Floats:
        """For each section, the sum of `weights[stage, failed section]` over the stages that it is off.

        With failure rates as the weights of one stage, that is its interruptions a year.
        """
        sections, _ = self.sections
        count = len(sections)
        at_top = np.zeros(count)
        for outage, total in zip(self.outages, weights, strict=True):
            at_top += np.bincount(outage.top, total, count)
            at_top -= np.bincount(outage.fed, total[outage.failed], count)
        return np.maximum(sections.above(at_top), 0)

    @cached_property
    def sections(self) -> tuple[Tree, Integers]:
        """The tree of the sections between devices, and the section that feeds each position's load."""
        return self.tree.contracted(self.isolates)

    @cached_property
    def heads(self) -> Integers:
        """The position of the device at the head of each section."""
        return np.flatnonzero(self.isolates)

    @cached_property
    def outages(self) -> tuple[Outage, Outage, Outage]:
        """Who is off in each stage."""
        sections, section = self.sections
        protects = self.protects[self.heads]
        remote = self.remote[self.heads]
        every = np.arange(len(sections))
        opened = sections.nearest(protects)
        isolated = sections.nearest(protects | remote)
        far = np.where(self.ties.far == HEALTHY, HEALTHY, section[self.ties.far])
        ties = self.ties._replace(near=section[self.ties.near], far=far)
        # A blown fuse, like any device that is not remote, stays open until the crew comes.
        still_open = np.where(remote[opened], isolated, opened)
        return (
            Outage(opened, every[:0], every[:0]),
            _after_switching(
                sections, isolated, still_open, sections.nearest(remote), ties.pick(ties.remote)
            ),
            _after_switching(sections, every, every, every, ties),
        )

    def only(self, keep: Flags) -> Layout:
        """Some devices as sources, with all that is below them. Ties to the rest count as healthy."""
        before = np.append(0, np.cumsum(keep))
        number = np.append(np.where(keep, before[:-1], -1), -1)
        ties = self.ties.pick(keep[self.ties.near])
        fails_at = number[self.fails_at[keep]]
        return Layout(
            Tree(number[self.tree.parent[keep]], before[self.tree.end[keep]]),
            self.isolates[keep],
            self.protects[keep],
            self.remote[keep],
            np.where(fails_at < 0, np.arange(len(fails_at)), fails_at),
            Ties(number[ties.near], number[ties.far], ties.remote, number[ties.switch]),
        )

    def with_devices(self, at: Integers, *, protects: bool, remote: bool) -> Layout:
        """With a closed device just upstream of each position. One that is there gains its powers."""
        new = np.zeros(len(self.tree), dtype=bool)
        new[at] = True
        return replace(
            self,
            isolates=self.isolates | new,
            protects=self.protects | (new & protects),
            remote=self.remote | (new & remote),
            ties=self.ties._replace(
                remote=self.ties.remote | (np.append(new, False)[self.ties.switch] & remote)
            ),
        )

    def with_ties(self, at: Integers, *, remote: bool) -> Layout:
        """With a tie to a healthy supply at each position. An open device there only gains `remote`."""
        old = self.ties._replace(remote=self.ties.remote | (np.isin(self.ties.switch, at) & remote))
        near = at[~np.isin(at, old.switch)]
        new = Ties(near, np.full(len(near), HEALTHY), np.full(len(near), remote), np.full(len(near), -1))
        return replace(self, ties=Ties._make(map(np.append, old, new)))


def _after_switching(
    sections: Tree, isolated: Integers, still_open: Integers, block: Integers, ties: Ties
) -> Outage:
    """Who is off once a failure in each section is isolated, and the ties are closed.

    `isolated` is the section whose device is opened above the failure, and `still_open` the highest that is
    open. `block` is the nearest section at or above each whose device can be worked in this stage.

    Opening the devices leaves pieces: the branches below the failure, the part between the two open devices,
    and the healthy rest. A piece is fed if ties join it to the rest, directly or through other pieces.
    """
    count = len(sections)
    every = np.arange(count)
    ties = ties.pick(np.argsort(ties.near))
    failed, tie = ranges(*np.searchsorted(ties.near, [still_open, sections.end[still_open]]))
    if not len(tie):
        return Outage(still_open, failed, tie)

    branches = np.flatnonzero((block == every) & (sections.parent >= 0))
    keys = np.append(-1, np.sort(block[sections.parent[branches]] * count + branches))
    rest = -1

    def piece(end: Integers) -> Integers:
        """A piece is named by its first section. What is dead has the name `isolated`."""
        key = keys[np.searchsorted(keys, block[failed] * count + end, "right") - 1]
        in_branch = (key // count == block[failed]) & sections.holds(key % count, end)
        outside = np.where(sections.holds(still_open[failed], end), still_open[failed], rest)
        inside = np.where(in_branch, key % count, isolated[failed])
        return np.where(sections.holds(isolated[failed], end), inside, outside)

    ends = np.array([piece(ties.near[tie]), piece(ties.far[tie])])
    usable = (ends != isolated[failed]).all(axis=0)
    names = np.where(ends == rest, rest, failed * count + ends)[:, usable]
    pieces, numbers = np.unique(np.append(rest, names), return_inverse=True)
    links = coo_array((np.ones(names.shape[1]), numbers[1:].reshape(2, -1)), shape=(len(pieces),) * 2)
    joined = connected_components(links, directed=False)[1]
    failed, fed = np.divmod(pieces[1:][joined[1:] == joined[0]], count)
    between = fed == still_open[failed]
    top = still_open.copy()
    top[failed[between]] = isolated[failed[between]]
    return Outage(top, failed[~between], fed[~between])
