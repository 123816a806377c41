"""The best places for ties, and for remote control of those that are there.

After a failure, switching may leave a group of pieces that no tie feeds. Any one new tie into that group
saves its whole loss, whether the failure is on the tie's own feeder or at the substation. So the best ties
are those that cover the most loss.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from gridage.network.effects import AFTER_REMOTE, ROUNDING, UNTIL_REPAIR, Layout, Loss
from gridage.network.tree import ranges
from gridage.schemas.arrays import Flags, Floats, Integers


class _Groups(NamedTuple):
    """The groups of pieces after every failure, and the links that some new ties would make between them."""

    loss: Floats
    is_fed: Flags
    ends: Integers
    """[end, link]: the group that is fed, and the one that feeds it."""
    place: Integers
    """By link: the number of its tie."""


def best_ties(
    layout: Layout, loss: Loss, allowed: Flags, count: int | None, least: float, *, remote: bool
) -> Integers:
    """Up to `count` of the allowed positions, each with a gain above `least`."""
    at = _far_ends(layout, allowed, remote=remote)
    groups = _groups(layout, loss, at, remote=remote)
    feeds = groups.is_fed[groups.ends[1]] & ~groups.is_fed[groups.ends[0]]
    links = (np.ones(feeds.sum()), (groups.place[feeds], groups.ends[0, feeds]))
    by_tie = coo_array(links, shape=(len(at), len(groups.loss))).tocsr()
    by_group = by_tie.T.tocsr()
    gains = by_tie @ groups.loss
    margin = ROUNDING * gains.max(initial=0)
    covered = np.zeros(len(groups.loss), dtype=np.int64)

    def cover(tie: int, step: int) -> None:
        own = by_tie.indices[by_tie.indptr[tie] : by_tie.indptr[tie + 1]]
        covered[own] += step
        changed = own[covered[own] == (step > 0)]
        group, entry = ranges(by_group.indptr[changed], by_group.indptr[changed + 1])
        np.subtract.at(gains, by_group.indices[entry], step * groups.loss[changed[group]])

    # Add the best, and whenever none is left to add, move each to its best place or take it away.
    chosen: list[int] = []
    settled: list[int] | None = None
    while len(at) and chosen != settled:
        while len(chosen) != count and gains.max() > least + margin:
            chosen.append(int(gains.argmax()))
            cover(chosen[-1], 1)
        settled, chosen = chosen, []
        for tie in settled:
            cover(tie, -1)
            best = int(gains.argmax()) if gains.max() > gains[tie] + margin else tie
            if gains[best] > least + margin / 2:
                chosen.append(best)
                cover(best, 1)
    return at[chosen]


def gains_of_ties(layout: Layout, loss: Loss, at: Integers, *, remote: bool) -> Floats:
    """What each tie takes off the loss, given those that come before it in `at`."""
    groups = _groups(layout, loss, at, remote=remote)
    # The tie with which each group is first fed, directly or through other groups.
    fed_by = np.where(groups.is_fed, -1, len(at))
    while ((sooner := np.maximum(groups.place, fed_by[groups.ends[1]])) < fed_by[groups.ends[0]]).any():
        np.minimum.at(fed_by, groups.ends[0], sooner)
    return np.bincount(fed_by + 1, groups.loss, len(at) + 2)[1:-1].astype(float)


def _far_ends(layout: Layout, allowed: Flags, *, remote: bool) -> Integers:
    """The allowed positions that no other outdoes: the open devices, and then the far ends of lines."""
    tree = layout.tree
    sections, section = layout.sections
    is_open = np.isin(np.arange(len(tree)), layout.ties.switch)
    at = np.flatnonzero(allowed & ~is_open)
    depth = tree.above(np.ones(len(tree)))
    at = at[np.argsort(-depth[at], kind="stable")]
    own, first = np.unique(section[at], return_index=True)
    # A tie further out feeds all that this one would, unless a remote device between them can cut it off.
    block = layout.switching(AFTER_REMOTE).block if remote else np.zeros(len(sections), dtype=np.int64)
    order = np.argsort(block[own], kind="stable")
    own = own[order]
    outdone = (block[own[:-1]] == block[own[1:]]) & sections.holds(own[:-1], own[1:])
    return np.append(
        np.flatnonzero(allowed & is_open), at[np.sort(np.delete(first[order], np.flatnonzero(outdone)))]
    )


def _groups(layout: Layout, loss: Loss, at: Integers, *, remote: bool) -> _Groups:
    sections, section = layout.sections
    below = sections.below(np.bincount(section, loss.customers, len(sections)))
    new, place = layout.ties_at(at, remote=remote)
    stages: list[_Groups] = []
    for stage in [AFTER_REMOTE, UNTIL_REPAIR] if remote else [UNTIL_REPAIR]:
        switching = layout.switching(stage)
        failing = switching.isolated[section[layout.fails_at]]
        weight = np.bincount(failing, loss.weights[stage], len(sections))
        old = len(switching.ties.near)
        pieces = switching._replace(ties=switching.ties.plus(new.between(section))).pieces(
            np.flatnonzero(weight)
        )
        group = pieces.groups(np.arange(old + len(place)) < old)
        between = pieces.top == switching.still_open[pieces.failed]
        customers = below[pieces.top] - between * below[switching.isolated[pieces.failed]]
        losses = np.bincount(group, weight[pieces.failed] * customers).astype(float)
        is_new = (pieces.tie >= old) & ~pieces.is_dead[pieces.ends].any(axis=0)
        ends = group[pieces.ends[:, is_new]] + sum(len(each.loss) for each in stages)
        stages.append(
            _Groups(losses, np.arange(len(losses)) == group[0], ends, place[pieces.tie[is_new] - old])
        )
    return _Groups._make(np.concatenate(each, axis=-1) for each in zip(*stages, strict=True))
