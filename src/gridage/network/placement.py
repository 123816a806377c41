"""The best places for new devices.

The loss to be cut is Σ weights[stage, position] · (customers off in that stage when that position fails).
A device is credited only for its own feeder's failures, so all feeders are searched side by side.
Each round adds the best device to every feeder that is still worth one. Then each device in turn is moved to
its best place, until none moves: the best place for one device is seldom the best for one of two. A feeder
with few devices is then searched once more, from another first place.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from gridage.network.effects import AFTER_REMOTE, HEALTHY, INTERRUPTED, STAGES, UNTIL_REPAIR, Layout, Ties
from gridage.network.tree import Tree
from gridage.schemas.arrays import Flags, Floats, Integers

#: A gain below this share of its feeder's loss is rounding.
ROUNDING = 1e-7
#: An estimated gain may be too high. Up to this many places are then traced in a round.
MOST_TRIES = 6
#: A feeder's devices are moved after each of this many rounds, and else once at the end. Moving the first few
#: tells what a feeder's next device is truly worth, against that of another feeder.
SETTLED_ROUNDS = 3


class Kind(NamedTuple):
    """A kind of new device."""

    device: str
    remote: bool
    normally_open: bool = False

    def placed(self, layout: Layout, at: Integers) -> Layout:
        """The layout with one of these at each position."""
        if self.normally_open:
            return layout.with_ties(at, remote=self.remote)
        return layout.with_devices(at, protects=self.device != "switch", remote=self.remote)


@dataclass(frozen=True, eq=False)
class Feeders:
    """What the search needs to know of each position, apart from the devices."""

    feeder: Integers
    """A number from 0."""
    customers: Floats
    weights: Floats
    """[stage, position]: the loss for each customer who is off in that stage after that position fails."""
    count: int
    """How many feeders there are."""

    def losses(self, layout: Layout) -> Floats:
        """The loss from each feeder's failures."""
        by_position = (self.weights * layout.off(self.customers)).sum(axis=0)
        return np.bincount(self.feeder, by_position, self.count).astype(float)

    def only(self, layout: Layout, chosen: Flags) -> tuple[Feeders, Layout, Integers]:
        """These feeders with all that they feed, their layout, and the positions that they had."""
        keep = layout.tree.above(chosen[self.feeder].astype(float)) > 0
        weights = self.weights[:, keep] * keep[layout.fails_at[keep]]
        return (
            Feeders(self.feeder[keep], self.customers[keep], weights, self.count),
            layout.only(keep),
            np.flatnonzero(keep),
        )


def best_places(
    layout: Layout, feeders: Feeders, kind: Kind, allowed: Flags, count: int | None, cost: float
) -> Integers:
    """The best `count` of the allowed positions, or with no count all whose gain is above `cost`.

    There are fewer than `count` if no more would gain anything.
    """
    least = cost if count is None else 0.0
    first = np.zeros(feeders.count)
    np.maximum.at(first, feeders.feeder, _estimated_gains(layout, feeders, kind) * allowed)
    # Twice as many feeders as devices stay in, since an estimate may be too high.
    active = (first > least) & (first >= _nth_largest(first, count and 2 * count))
    if not active.any():
        return np.zeros(0, dtype=np.int64)
    feeders, layout, positions = feeders.only(layout, active)
    search = _Search(layout, feeders, kind, allowed[positions])

    # After round n, plans[n] has each feeder's n devices as [device, feeder], with -1 for none.
    plans = [np.zeros((0, feeders.count), dtype=np.int64)]
    gains = np.zeros((0, feeders.count))
    while active.any() and len(gains) != count:
        added, gain = search.best_addition(plans[-1], active)
        places = np.vstack([plans[-1], added])
        if 1 < len(places) <= SETTLED_ROUNDS:
            gain += search.settle(places, added >= 0)
        plans.append(places)
        gains = np.minimum.accumulate(np.vstack([gains, gain]))
        active = (gains[-1] > least) & (gains[-1] >= _nth_largest(gains.ravel(), count))

    ranked = np.argsort(-gains.ravel(), kind="stable")[: np.count_nonzero(gains > least)][:count]
    devices = np.bincount(ranked % feeders.count, minlength=feeders.count)
    places = np.full(plans[-1].shape, -1)
    for number, plan in enumerate(plans):
        places[:number, devices == number] = plan[:, devices == number]
    search.settle(places, devices > SETTLED_ROUNDS)
    search.restart(places, (devices > 1) & (devices <= SETTLED_ROUNDS))
    return positions[places[places >= 0]]


def gains_of(layout: Layout, feeders: Feeders, kind: Kind, at: Integers) -> Floats:
    """What each new device takes off the loss, given those of its feeder that come before it in `at`."""
    feeder = feeders.feeder[at]
    order = np.argsort(feeder, kind="stable")
    turns = np.empty(len(at), dtype=np.int64)
    turns[order] = np.arange(len(at)) - np.searchsorted(feeder[order], feeder[order])
    feeders, layout, positions = feeders.only(layout, np.bincount(feeder, minlength=feeders.count) > 0)
    at = np.searchsorted(positions, at)
    losses = [
        feeders.losses(kind.placed(layout, at[turns < turn])) for turn in range(turns.max(initial=0) + 2)
    ]
    return np.subtract(losses[:-1], losses[1:])[turns, feeder]


def _nth_largest(values: Floats, n: int | None) -> float:
    return float(np.partition(values, -n)[-n]) if n and n <= len(values) else 0.0


class _Search(NamedTuple):
    """Places are [device, feeder], with -1 for none. Each step traces only the feeders that it needs."""

    layout: Layout
    feeders: Feeders
    kind: Kind
    allowed: Flags

    def settle(self, places: Integers, moving: Flags) -> Floats:
        """Move each device of the `moving` feeders to its best place, until none moves.

        Gives each feeder's gain. The last device is taken to stand in its best place already.
        """
        gains = np.zeros(self.feeders.count)
        present = places >= 0
        # How many of each feeder's devices are still to be tried, since the last one moved.
        others = present.sum(axis=0) - 1
        untried = np.where(moving, others, 0)
        for turn in cycle(range(len(places))):
            if not (untried > 0).any():
                break
            if (due := (untried > 0) & present[turn]).any():
                place, gain = self.best_addition(np.delete(places, turn, axis=0), due, places[turn])
                untried = np.where(place != places[turn], others, untried - due)
                places[turn] = place
                gains += gain
        return gains

    def restart(self, places: Integers, moving: Flags) -> None:
        """Start the `moving` feeders afresh from another first place, and keep the result where it is better.

        That finds devices which are only good together, such as two switches that isolate part of a ring.
        """
        if not moving.any():
            return
        present = (places >= 0) & moving
        allowed = self.allowed.copy()
        allowed[places[present]] = False
        others = np.full(places.shape, -1)
        for turn in np.flatnonzero(present.any(axis=1)):
            search = self if turn else self._replace(allowed=allowed)
            others[turn], _ = search.best_addition(others, present[turn])
        self.settle(others, moving)
        now, afresh = (
            self.feeders.losses(self.kind.placed(self.layout, each[each >= 0])) for each in (places, others)
        )
        better = moving & (afresh < now * (1 - ROUNDING))
        places[:, better] = others[:, better]

    def best_addition(
        self, places: Integers, active: Flags, held: Integers | None = None
    ) -> tuple[Integers, Floats]:
        """The best further place on each active feeder, or -1, and its gain over any `held` place."""
        kind = self.kind
        feeders, layout, positions = self.feeders.only(kind.placed(self.layout, places[places >= 0]), active)
        best = np.full(feeders.count, -1) if held is None else held.copy()
        before = feeders.losses(layout)
        start = np.zeros(feeders.count)
        if held is not None:
            start = before - feeders.losses(kind.placed(layout, np.searchsorted(positions, held[active])))
        gain = start.copy()
        margin = ROUNDING * before + np.finfo(float).tiny
        estimates = _estimated_gains(layout, feeders, kind) * (
            self.allowed[positions] & active[feeders.feeder]
        )
        for _ in range(MOST_TRIES):
            highest = np.zeros(feeders.count)
            np.maximum.at(highest, feeders.feeder, estimates)
            hopeful = (
                estimates
                >= np.where(highest > gain + margin, highest * (1 - ROUNDING), np.inf)[feeders.feeder]
            )
            if not hopeful.any():
                break
            # Among equals, a tie goes to the far end of the line, and any other device to the first place.
            candidates = np.flatnonzero(hopeful)[::-1]
            if kind.normally_open:
                depth = layout.tree.above(np.ones(len(hopeful)))
                candidates = candidates[np.argsort(depth[candidates], kind="stable")]
            tried = np.full(feeders.count, -1)
            tried[feeders.feeder[candidates]] = candidates
            found = before - feeders.losses(kind.placed(layout, tried[tried >= 0]))
            better = (tried >= 0) & (found > gain + margin)
            best[better] = positions[tried[better]]
            gain[better] = found[better]
            estimates[hopeful] = 0
        return best, gain - start


def _estimated_gains(layout: Layout, feeders: Feeders, kind: Kind) -> Floats:
    """The gain of one new device at each position. It leaves out supply through two ties in a row.

    In each stage, the devices that can be worked part the feeder into blocks. A new device at v parts its
    block in two. With w the weight of the failures, and c the customers who are off after them,

        gain = w(below v) · [c(block) − c(below v) + c(the branches below v that are tied to the rest)]
             + w(rest of the block) · c(below v) · [a tie from below v leads out of the block]

    A new tie gains, for each device above it that has no tie below, w(the block above) · c(below the device).
    """
    tree = layout.tree
    below = tree.below(feeders.customers)
    protects = kind.device != "switch" and not kind.normally_open
    can_reclose = layout.remote[tree.nearest(layout.protects)]
    blocks = (layout.protects, layout.protects | layout.remote, layout.isolates)
    acts = (protects, protects or kind.remote, True)
    gains = np.zeros(len(tree))
    for stage in (stage for stage in STAGES if acts[stage]):
        head = tree.nearest(blocks[stage])
        weight = _in_block(tree, head, np.bincount(layout.fails_at, feeders.weights[stage], len(tree)))
        outage = layout.outages[stage]
        failed = layout.heads[outage.failed]
        fed = layout.heads[outage.fed][head[failed] == failed]
        can_open = (layout.isolates if stage == UNTIL_REPAIR else layout.remote) & (tree.parent >= 0)
        if kind.normally_open:
            unfed = can_open.copy()
            unfed[fed] = False
            gains += tree.above(unfed * weight[head[tree.parent]] * below)
            continue
        off = below - _in_block(tree, head, np.bincount(tree.parent[fed], below[fed], len(tree)))
        spared = off[head] - off
        if stage != INTERRUPTED:
            ties = layout.ties if stage == UNTIL_REPAIR else layout.ties.pick(layout.ties.remote)
            reach = _reach(tree, ties, feeders.feeder)
            # A branch whose ties lead back into the block is fed if the new device stands between their ends.
            ring = np.setdiff1d(
                np.flatnonzero(can_open & (reach <= tree.parent) & (reach >= head[tree.parent])), fed
            )
            ends = np.bincount(tree.parent[ring], below[ring], len(tree)) - np.bincount(
                reach[ring], below[ring], len(tree)
            )
            spared += _in_block(tree, head, ends)
            if stage == UNTIL_REPAIR or kind.remote:
                gains += (weight[head] - weight) * off * (reach < head)
        if stage == AFTER_REMOTE and not protects:
            spared *= can_reclose
        gains += weight * spared
    return np.maximum(gains, 0)


def _in_block(tree: Tree, head: Integers, values: np.ndarray) -> Floats:
    """For each position, the sum of `values` over what is at or below it and has the same head."""
    inner = np.flatnonzero((head == np.arange(len(tree))) & (tree.parent >= 0))
    totals = np.bincount(head, values, len(tree))
    return tree.below(values - np.bincount(tree.parent[inner], totals[inner], len(tree)))


def _reach(tree: Tree, ties: Ties, feeder: Integers) -> Integers:
    """For each position, the highest one at which the two ends of a tie from below it meet.

    That is -1 if such a tie leads out of its feeder, and past the last position if there is none.
    """
    reach = np.full(len(tree), len(tree))
    ties = ties.pick(np.argsort(ties.near))
    meeting = np.full(len(ties.near), -1)
    within = (ties.far != HEALTHY) & (feeder[ties.near] == feeder[ties.far])
    first, last = np.sort([ties.near[within], ties.far[within]], axis=0)
    # In depth-first order, two positions meet at the highest parent of those after the first, up to the last.
    meeting[within] = np.minimum(first, _least_between(tree.parent, first + 1, last + 1))
    tied = np.flatnonzero(tree.below(np.bincount(ties.near, minlength=len(tree))))
    reach[tied] = _least_between(meeting, *np.searchsorted(ties.near, [tied, tree.end[tied]]))
    return reach


def _least_between(values: Integers, start: Integers, stop: Integers) -> Integers:
    """The least of each values[start:stop]."""
    return np.minimum.reduceat(np.append(values, 0), np.column_stack([start, stop]).ravel())[::2]
