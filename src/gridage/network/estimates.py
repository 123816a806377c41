"""The gain of one new closed device at every position at once, by sums up and down the tree.

In each stage, the devices that can be worked part the network into blocks. A new device at v parts its block
in two. With w the weight of the failures, and c the customers who are off after them today,

    gain = w(below v) · c(all who can be reached without passing v)
         + w(rest of the block) · c(all who can be reached from below v) · [a tie can supply them]
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridage.network.effects import AFTER_REMOTE, INTERRUPTED, STAGES, UNTIL_REPAIR, Layout, Loss
from gridage.network.tree import Tree
from gridage.schemas.arrays import Flags, Floats, Integers


def estimated_gains(layout: Layout, loss: Loss, *, protects: bool, remote: bool) -> Floats:
    """The gain at each position. Each weight must stand at the position whose section it takes out."""
    tree = layout.tree
    below = tree.below(loss.customers)
    can_reclose = layout.remote[tree.nearest(layout.protects)]
    blocks = (layout.protects, layout.protects | layout.remote, layout.isolates)
    acts = (protects, protects or remote, True)
    gains = np.zeros(len(tree))
    for stage in (stage for stage in STAGES if acts[stage]):
        block = _Blocks(tree, tree.nearest(blocks[stage]))
        weight = block.below(loss.weights[stage])
        off, with_any, supplies = below, below, np.zeros(len(tree))
        if stage != INTERRUPTED and len(layout.ties.near):
            off, with_any, supplies = _with_ties(layout, stage, block, below)
        spared = off[block.head] - off
        if stage == AFTER_REMOTE and not protects:
            spared *= can_reclose | (supplies[block.head] > supplies)
        gains += weight * spared
        if stage == UNTIL_REPAIR or remote:
            gains += (weight[block.head] - weight) * with_any * (supplies > 0)
    return np.maximum(gains, 0)


def is_inexact(layout: Layout, *, protects: bool, remote: bool) -> Flags:
    """For each source, whether the estimates below it may be wrong, with any number of such new devices.

    They do not follow remote switching below a device that opens by itself and must be closed by hand.
    """
    tree = layout.tree
    by_hand = layout.protects & ~layout.remote & (tree.end > np.arange(len(tree)) + 1)
    by_remote = layout.remote & ~layout.protects
    by_remote[layout.ties.near[layout.ties.remote]] = True
    by_hand, by_remote = np.logical_or.reduceat([by_hand, by_remote], np.flatnonzero(tree.parent < 0), axis=1)
    return (by_hand | (protects and not remote)) & (by_remote | (remote and not protects))


class _Blocks(NamedTuple):
    tree: Tree
    head: Integers
    """The first position of each position's block."""

    def below(self, values: np.ndarray) -> Floats:
        """For each position, the sum of `values` over what is at or below it in its own block."""
        tree, head = self
        inner = np.flatnonzero((head == np.arange(len(tree))) & (tree.parent >= 0))
        totals = np.bincount(head, values, len(tree))
        return tree.below(values - np.bincount(tree.parent[inner], totals[inner], len(tree)))

    def up_to(self, heads: Integers, positions: Integers) -> Integers:
        """The nearest position at or above each that lies in the block with this head."""
        while (outside := self.head[positions] != heads).any():
            positions = np.where(outside, self.tree.parent[self.head[positions]], positions)
        return positions

    def at(self, positions: Integers, values: np.ndarray) -> Floats:
        """`below`, for values at some positions."""
        return self.below(np.bincount(positions, values, len(self.tree)))


def _with_ties(layout: Layout, stage: int, block: _Blocks, below: Floats) -> tuple[Floats, Floats, Floats]:
    """With a device at v: who is off after a failure below it, who is joined to v, and v's supplies.

    Each group of tied branches touches the failed block at some points. If no tie feeds it, it is off after a
    failure below v if all of those are below v. After one above, it shares the fate of v if any is below v.
    """
    tree = layout.tree
    switching = layout.switching(stage)
    pieces = switching.pieces(np.unique(switching.isolated))
    groups = pieces.groups(np.ones(len(switching.ties.near), dtype=bool))
    failed, top = layout.heads[[switching.isolated[pieces.failed], pieces.top]]
    is_branch = top > failed
    is_branch[0] = False
    roots = block.up_to(failed[is_branch], tree.parent[top[is_branch]])
    customers = np.bincount(groups, below[top] * is_branch)
    customers[groups[0]] = 0
    untied = below - block.at(roots, below[top[is_branch]])

    near = layout.ties.near[layout.ties.remote | (stage == UNTIL_REPAIR)][pieces.tie]
    into = pieces.is_dead[pieces.ends[0]] & ~pieces.is_dead[pieces.ends[1]]
    group = np.append(groups[is_branch], groups[pieces.ends[1, into]])
    point = np.append(roots, block.up_to(failed[pieces.ends[0, into]], near[into]))
    supplies = block.at(point, group == groups[0])

    # In depth-first order, each point of a group meets the ones before it where it meets the last of them.
    group, point = np.divmod(np.unique((group * len(tree) + point)[customers[group] > 0]), len(tree))
    follows = np.flatnonzero(group[1:] == group[:-1]) + 1
    meeting = tree.meeting(point[follows - 1], point[follows])
    above_all = np.full(len(customers), len(tree) - 1)
    np.minimum.at(above_all, np.append(group, group[follows]), np.append(point, meeting))
    with_any = block.at(point, customers[group]) - block.at(meeting, customers[group[follows]])
    return untied + block.at(above_all, customers), untied + with_any, supplies
