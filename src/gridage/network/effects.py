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

from gridage.network.tree import Tree, components, ranges
from gridage.schemas.arrays import Flags, Floats, Integers

INTERRUPTED, AFTER_REMOTE, UNTIL_REPAIR = STAGES = range(3)

DEFAULT_SWITCHING_MINUTES: Final = 60.0
#: It only ranks one asset or zone against another. No forecast of minutes rests on it.
DEFAULT_REPAIR_MINUTES: Final = 240.0

#: The far end of a tie that leads to a supply which no failure of this network touches.
HEALTHY: Final = -1
#: A gain below this share of the loss is rounding.
ROUNDING: Final = 1e-7


class Loss(NamedTuple):
    """What devices are to cut: Σ weights[stage, position] · (customers off in that stage when it fails)."""

    customers: Floats
    weights: Floats

    def by_position(self, layout: Layout) -> Floats:
        """The loss from each position's failures."""
        return (self.weights * layout.off(self.customers)).sum(axis=0)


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

    def plus(self, others: Ties) -> Ties:
        """These, and then the others."""
        return Ties._make(map(np.append, self, others))

    def between(self, section: Integers) -> Ties:
        """The same ties, with the section of each position for their ends."""
        far = np.where(self.far == HEALTHY, HEALTHY, section[self.far])
        return self._replace(near=section[self.near], far=far)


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
        sections, _ = self.sections
        none = np.zeros(0, dtype=np.int64)
        remote, by_crew = (self.switching(stage).outage() for stage in (AFTER_REMOTE, UNTIL_REPAIR))
        return Outage(sections.nearest(self.protects[self.heads]), none, none), remote, by_crew

    def switching(self, stage: int) -> Switching:
        """What can be opened and closed by remote control, or in the last stage by a crew."""
        sections, section = self.sections
        ties = self.ties.between(section)
        if stage == UNTIL_REPAIR:
            every = np.arange(len(sections))
            return Switching(sections, every, every, every, ties)
        protects = self.protects[self.heads]
        remote = self.remote[self.heads]
        opened = sections.nearest(protects)
        isolated = sections.nearest(protects | remote)
        # A blown fuse, like any device that is not remote, stays open until the crew comes.
        still_open = np.where(remote[opened], isolated, opened)
        return Switching(sections, isolated, still_open, sections.nearest(remote), ties.pick(ties.remote))

    def excerpts(self, number: Integers, positions: Integers) -> Layout:
        """Excerpts of the tree as separate networks. positions[i] goes into excerpt number[i], both in order.

        The first position of each is its source, and ties that lead out from below it count as healthy. A tie
        at a position that is left out moves up to the last one that is kept before it.
        """
        tree = self.tree
        size = len(tree)
        keys = number * size + positions
        first = np.diff(number, prepend=-1) > 0
        parent = np.where(first, -1, np.searchsorted(keys, number * size + tree.parent[positions]))
        tops = positions[first]
        ties = self.ties.pick(np.argsort(self.ties.near))
        own, tie = ranges(*np.searchsorted(ties.near, [tops, tree.end[tops]]))
        ties = ties.pick(tie)
        near, far = np.searchsorted(keys, own * size + [ties.near, ties.far], "right") - 1
        far = np.where(tree.holds(tops[own], ties.far), far, HEALTHY)
        return Layout(
            Tree(parent, np.searchsorted(keys, number * size + tree.end[positions])),
            self.isolates[positions],
            self.protects[positions],
            self.remote[positions],
            np.arange(len(keys)),
            Ties(near, far, ties.remote, np.full(len(tie), -1)).pick(near != far),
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
        )

    def ties_at(self, at: Integers, *, remote: bool) -> tuple[Ties, Integers]:
        """The ties at these positions, and the place in `at` of each.

        Where an open device stands, they are that device's. Elsewhere they lead to a healthy supply.
        """
        place = np.full(len(self.tree) + 1, -1)
        place[at] = np.arange(len(at))
        old = self.ties.pick(place[self.ties.switch] >= 0)
        near = at[~np.isin(at, old.switch)]
        new = Ties(near, np.full(len(near), HEALTHY), np.full(len(near), remote), np.full(len(near), -1))
        return old._replace(remote=old.remote | remote).plus(new), place[np.append(old.switch, near)]

    def with_ties(self, at: Integers, *, remote: bool) -> Layout:
        """With the `ties_at` these positions."""
        others = self.ties.pick(~np.isin(self.ties.switch, at))
        return replace(self, ties=others.plus(self.ties_at(at, remote=remote)[0]))


class Pieces(NamedTuple):
    """The pieces with a tie in them, into which switching parts the network after each failure.

    They are the dead part, the branches below it, and the part between two devices that are open above it.
    Piece 0 is the healthy rest.
    """

    failed: Integers
    top: Integers
    """Its first section."""
    is_dead: Flags
    ends: Integers
    """[end, link]: the two pieces that a tie can join after one failure."""
    tie: Integers
    """By link."""

    def groups(self, closed: Flags) -> Integers:
        """A number for each piece, which is the same for those that the `closed` ties join."""
        ends = self.ends[:, closed[self.tie] & ~self.is_dead[self.ends].any(axis=0)]
        return components(ends[0], ends[1], len(self.top))


class Switching(NamedTuple):
    """The devices that are worked in one stage, after a failure in each section."""

    sections: Tree
    isolated: Integers
    """The section whose device is opened above the failure."""
    still_open: Integers
    """The highest section whose device is open."""
    block: Integers
    """The nearest section at or above it whose device can be worked in this stage."""
    ties: Ties

    def outage(self) -> Outage:
        """Who is off once the failure is isolated. A piece is fed if ties join it to the healthy rest."""
        every = np.arange(len(self.sections))
        if not len(self.ties.near):
            return Outage(self.still_open, every[:0], every[:0])
        pieces = self.pieces(every)
        group = pieces.groups(np.ones(len(self.ties.near), dtype=bool))
        is_fed = np.flatnonzero(group == group[0])[1:]
        failed = pieces.failed[is_fed]
        fed = pieces.top[is_fed]
        between = fed == self.still_open[failed]
        top = self.still_open.copy()
        top[failed[between]] = self.isolated[failed[between]]
        return Outage(top, failed[~between], fed[~between])

    def pieces(self, failing: Integers) -> Pieces:
        """The pieces after a failure in each of these sections."""
        sections, isolated, still_open, block, ties = self
        count = len(sections)
        order = np.argsort(ties.near)
        tops = still_open[failing]
        failed, tie = ranges(*np.searchsorted(ties.near[order], [tops, sections.end[tops]]))
        failed = failing[failed]
        tie = order[tie]
        branches = np.flatnonzero((block == np.arange(count)) & (sections.parent >= 0))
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
        names = np.where(ends == rest, rest, failed * count + ends)
        names, numbers = np.unique(np.append(rest, names), return_inverse=True)
        failed, top = np.divmod(names, count)
        is_dead = (top == isolated[failed]) & (names != rest)
        return Pieces(failed, top, is_dead, numbers[1:].reshape(2, -1), tie)
