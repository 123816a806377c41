"""The best places for new devices.

A closed device changes only the failures of its own zone, so the network is cut into parts that are searched
side by side. Each round adds a device to every part that is still worth one, and then moves each device to
its best place until none moves: the best place for one device is seldom the best for one of two. Some devices
are only good together, such as two switches that isolate part of a ring. So a round starts from several
places, and the count is shared out among the parts only at the end.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridage.network.effects import HEALTHY, ROUNDING, Layout, Loss
from gridage.network.estimates import estimated_gains, is_inexact
from gridage.network.ties import best_ties, gains_of_ties
from gridage.network.tree import ranges
from gridage.schemas.arrays import Flags, Floats, Integers

#: A part's devices are moved after each of this many rounds, and else once at the end.
SETTLED_ROUNDS = 3
#: Each of those rounds has one further start, and up to so many if they fit in so many positions.
MOST_STARTS = 16
MOST_POSITIONS = 10_000
#: Where the estimated gains are not exact, a move traces as many places as fit in so many positions.
MOST_TRACED = 20_000


class Kind(NamedTuple):
    """A kind of new device."""

    device: str
    remote: bool
    normally_open: bool = False

    @property
    def protects(self) -> bool:
        """Whether it opens by itself."""
        return self.device != "switch"

    def makes_ties(self, layout: Layout, at: Integers) -> Flags:
        """Whether one of these at each position is a tie. A tie that is there already stays one."""
        return self.normally_open | np.isin(at, layout.ties.switch)

    def placed(self, layout: Layout, at: Integers) -> Layout:
        """The layout with one of these at each position."""
        is_tie = self.makes_ties(layout, at)
        layout = layout.with_devices(at[~is_tie], protects=self.protects, remote=self.remote)
        return layout.with_ties(at[is_tie], remote=self.remote) if is_tie.any() else layout


def best_places(
    layout: Layout, loss: Loss, kind: Kind, allowed: Flags, count: int | None, cost: float
) -> Integers:
    """The best `count` of the allowed positions, or with no count all whose gain is above `cost`.

    There are fewer than `count` if no more would gain anything.
    """
    least = cost if count is None else 0.0
    if kind.normally_open:
        return best_ties(layout, loss, allowed, count, least, remote=kind.remote)
    parts = _Parts.of(layout, loss, kind, allowed)
    estimates, left = parts.estimates(parts.no_places)
    # Twice as many parts as devices stay in. Where gains may rise, only a part's whole loss bounds them.
    hopes = [parts.highest(estimates), left * parts.may_gain_more]
    bar = max(least, _nth_largest(hopes[0], count and 2 * count))
    hopeful = np.flatnonzero(
        (hopes[0] > bar) | (hopes[1] > max(bar, _nth_largest(hopes[1], count and 2 * count)))
    )
    parts = parts.copies(hopeful)

    # plans[n] has the parts of round n with their n devices, and losses[n] every part's loss after it.
    active = np.arange(len(hopeful))
    plans = [(active, parts.no_places)]
    losses = [left[hopeful]]
    while len(active) and len(plans) - 1 != count:
        tried, places = plans[-1]
        places, left = parts.copies(active).extended(places[:, np.isin(tried, active)])
        plans.append((active, places))
        gained = left < losses[-1][active] - ROUNDING * losses[0][active]
        losses.append(losses[-1].copy())
        losses[-1][active[gained]] = left[gained]
        gains = np.minimum.accumulate(-np.diff(losses, axis=0))
        bar = max(least, _nth_largest(gains.ravel(), count))
        hope = np.where(parts.may_gain_more & (len(places) < SETTLED_ROUNDS), losses[-1], gains[-1])
        active = active[hope[active] > bar]

    devices = _shared_out(np.array(losses), count, least)
    places = np.full((len(plans) - 1, len(hopeful)), -1)
    for number, (tried, plan) in enumerate(plans):
        places[:number, devices == number] = plan[:, devices[tried] == number]
    many = np.flatnonzero(devices > SETTLED_ROUNDS)
    places[:, many] = parts.copies(many).settled(places[:, many])[0]
    return np.unique(parts.origin[parts.positions(places)])


def gains_of(layout: Layout, loss: Loss, kind: Kind, at: Integers) -> Floats:
    """What each new device takes off the loss, given those before it in `at`. Any ties must come last."""
    is_tie = kind.makes_ties(layout, at)
    closed = at[~is_tie]
    gains = np.zeros(len(at))
    if is_tie.any():
        gains[is_tie] = gains_of_ties(kind.placed(layout, closed), loss, at[is_tie], remote=kind.remote)
    if len(closed):
        parts = _Parts.of(layout, loss, kind, np.isin(np.arange(len(layout.tree)), closed))
        own = np.flatnonzero(parts.allowed)
        own = own[np.argsort(parts.origin[own])][np.argsort(np.argsort(closed))]
        part = parts.part[own]
        order = np.argsort(part, kind="stable")
        turn = (np.arange(len(part)) - np.searchsorted(part[order], part[order]))[np.argsort(order)]
        places = np.full((turn.max() + 1, len(parts.first)), -1)
        places[turn, part] = own - parts.first[part]
        losses = [parts.losses(places[:number]) for number in range(len(places) + 1)]
        gains[~is_tie] = -np.diff(losses, axis=0)[turn, part]
    return gains


def _nth_largest(values: Floats, n: int | None) -> float:
    """Just under that value, or 0 if there is none."""
    return float(np.partition(values, -n)[-n]) * (1 - ROUNDING) if n and n <= len(values) else 0.0


def _shared_out(losses: Floats, count: int | None, cost: float) -> Integers:
    """How many devices each part gets, where losses[n, part] is its loss with n of them."""
    devices = (losses + cost * np.arange(len(losses))[:, None]).argmin(axis=0)
    if count is None or devices.sum() <= count:
        return devices
    # least[n] is the least loss of the parts so far, with up to n devices among them.
    least = np.append(np.full(len(losses) - 1, np.inf), np.zeros(count + 1))
    with_fewer = sliding_window_view(least, len(losses))[:, ::-1]
    choices = []
    for own in (losses - losses[0]).T:
        totals = with_fewer + own
        choices.append(totals.argmin(axis=1).astype(np.int16))
        least[len(losses) - 1 :] = totals.min(axis=1)
    for part in reversed(range(len(devices))):
        devices[part] = choices[part][count]
        count -= devices[part]
    return devices


@dataclass(frozen=True, eq=False)
class _Parts:
    """Parts of a network as separate trees. Places are [device, part], from its first position, or -1."""

    layout: Layout
    loss: Loss
    kind: Kind
    allowed: Flags
    origin: Integers
    """Each position's own in the whole network."""

    @classmethod
    def of(cls, layout: Layout, loss: Loss, kind: Kind, allowed: Flags) -> _Parts:
        """The parts that have an allowed position. Each part below one is a single load in it.

        A part is a zone. Remote ties below a device that is not remote join its zone to the one above.
        """
        tree = layout.tree
        size = len(tree)
        remote_ties = tree.below(np.bincount(layout.ties.near, layout.ties.remote, size))
        is_head = (tree.parent < 0) | (layout.protects & (layout.remote | (remote_ties == 0)))
        head = tree.nearest(is_head)
        wanted = np.bincount(head, allowed, size) > 0
        lower = np.flatnonzero(is_head & (tree.parent >= 0))
        keys = np.append(head * size + np.arange(size), head[tree.parent[lower]] * size + lower)
        top, positions = np.divmod(np.sort(keys[wanted[keys // size]]), size)
        own = head[positions] == top
        customers = np.where(own, loss.customers[positions], tree.below(loss.customers)[positions])
        weights = [np.bincount(layout.fails_at, each, size)[positions] * own for each in loss.weights]
        excerpts = layout.excerpts(np.cumsum(wanted)[top] - 1, positions)
        return cls(excerpts, Loss(customers, np.array(weights)), kind, allowed[positions] & own, positions)

    @cached_property
    def first(self) -> Integers:
        """The first position of each part."""
        return np.flatnonzero(self.layout.tree.parent < 0)

    @cached_property
    def part(self) -> Integers:
        """The part of each position."""
        return np.cumsum(self.layout.tree.parent < 0) - 1

    @cached_property
    def is_inexact(self) -> Flags:
        """The parts whose estimated gains may be wrong."""
        return is_inexact(self.layout, protects=self.kind.protects, remote=self.kind.remote)

    @cached_property
    def may_gain_more(self) -> Flags:
        """The parts on which a device may gain more than was estimated, or than the one before it."""
        ties = self.layout.ties
        rings = np.bincount(self.part[ties.near], ties.far != HEALTHY, len(self.first))
        return self.is_inexact | (rings > 0)

    @property
    def no_places(self) -> Integers:
        """The plan with no devices."""
        return np.zeros((0, len(self.first)), dtype=np.int64)

    def copies(self, parts: Integers) -> _Parts:
        """These parts, which may repeat."""
        number, positions = ranges(self.first[parts], self.layout.tree.end[self.first[parts]])
        loss = Loss(self.loss.customers[positions], self.loss.weights[:, positions])
        return _Parts(
            self.layout.excerpts(number, positions),
            loss,
            self.kind,
            self.allowed[positions],
            self.origin[positions],
        )

    def positions(self, places: Integers) -> Integers:
        """The positions of these places."""
        return (places + self.first)[places >= 0]

    def losses(self, places: Integers) -> Floats:
        """Each part's loss with devices in these places."""
        return self._total(self.kind.placed(self.layout, self.positions(places)))

    def estimates(self, places: Integers) -> tuple[Floats, Floats]:
        """The estimated gain of a further device at each allowed position, and the `losses` without it."""
        layout = self.kind.placed(self.layout, self.positions(places))
        gains = estimated_gains(layout, self.loss, protects=self.kind.protects, remote=self.kind.remote)
        return gains * self.allowed, self._total(layout)

    def highest(self, values: Floats) -> Floats:
        """The highest of each part's values."""
        return np.maximum.reduceat(values, self.first)

    def _total(self, layout: Layout) -> Floats:
        return np.add.reduceat(self.loss.by_position(layout), self.first)

    def extended(self, places: Integers) -> tuple[Integers, Floats]:
        """The best plan that is found with one more device on each part, and its loss."""
        count = len(self.first)
        added, left = self._best_addition(places, np.full(count, -1), np.full(count, np.inf))
        places = np.vstack([places, added])
        if not 1 < len(places) <= SETTLED_ROUNDS:
            return places, left
        starts = min(MOST_STARTS, 1 + MOST_POSITIONS // len(self.part))
        places = np.tile(places, starts + 1)
        places[-1, count:] = (self._spread(starts) - self.first).ravel()
        places, left = self.copies(np.tile(np.arange(count), starts + 1)).settled(places)
        left = left.reshape(-1, count)
        best = (left <= left.min(axis=0) * (1 + ROUNDING)).argmax(axis=0) * count + np.arange(count)
        return places[:, best], left.ravel()[best]

    def settled(self, places: Integers) -> tuple[Integers, Floats]:
        """The places once each device is moved to its best place until none moves, and their loss."""
        places = places.copy()
        left = self.losses(places)
        present = places >= 0
        # How many of each part's devices are still to be tried, since the last one moved.
        untried = present.sum(axis=0)
        for turn in cycle(range(len(places))):
            if not untried.any():
                break
            if len(due := np.flatnonzero((untried > 0) & present[turn])):
                held = places[turn, due]
                others = np.delete(places[:, due], turn, axis=0)
                places[turn, due], left[due] = self.copies(due)._best_addition(others, held, left[due])
                untried[due] = (
                    np.where(places[turn, due] == held, untried[due], present[:, due].sum(axis=0)) - 1
                )
        return places, left

    def _best_addition(self, places: Integers, held: Integers, left: Floats) -> tuple[Integers, Floats]:
        """The best further place on each part, and its loss. `held` has the loss `left`, and wins a tie."""
        estimates, before = self.estimates(places)
        margin = ROUNDING * before
        best = np.where(left < before - margin, held, -1)
        left = np.minimum(left, before)
        tried = self._to_trace(estimates, before - left + margin)
        if len(tried):
            part = self.part[tried]
            tried = tried - self.first[part]
            found = self.copies(part).losses(np.vstack([places[:, part], tried]))
            least = left.copy()
            np.minimum.at(least, part, found)
            # Among equals, the first place is taken.
            better = np.flatnonzero(found < np.minimum(left - margin, least + margin)[part])[::-1]
            best[part[better]] = tried[better]
            left[part[better]] = found[better]
        return best, left

    def _to_trace(self, estimates: Floats, bar: Floats) -> Integers:
        """Each part's best estimate, if it is above the bar. An inexact part adds places from all over it."""
        best = np.flatnonzero(
            estimates > np.maximum(bar, self.highest(estimates) * (1 - ROUNDING))[self.part]
        )
        best = best[np.unique(self.part[best], return_index=True)[1]]
        if not (size := self.is_inexact[self.part].sum()):
            return best
        return np.union1d(best, self._spread(MOST_TRACED // size)[:, self.is_inexact])

    def _spread(self, count: int) -> Integers:
        """[number, part]: so many of the allowed positions, at even steps through each part."""
        allowed = np.flatnonzero(self.allowed)
        lowest, beyond = np.searchsorted(allowed, [self.first, self.layout.tree.end[self.first]])
        steps = np.outer(np.arange(count) + 0.5, beyond - lowest) / max(count, 1)
        return allowed[lowest + steps.astype(np.int64)]
