"""Trace a register outward from its sources, through closed devices, and name what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, connected_components

from gridage.network.effects import HEALTHY, INTERRUPTED, Layout, Ties
from gridage.network.links import (
    BREAKER,
    FUSE,
    NO_DEVICE,
    RECLOSER,
    SOURCE,
    Links,
    devices_of,
    feeder_heads,
    finding,
    links_of,
    numbers,
)
from gridage.network.tree import components, depth_first, graph, nearest_marked, sums_below
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.outcome import Finding


@dataclass(frozen=True, eq=False)
class Network:
    """A traced register. Arrays by row follow the register's rows, and hold -1 or NaN where none is reached.

    A retired asset hangs where it stood, and neither switches nor feeds anything.
    """

    layout: Layout
    rows: Integers
    """The row at each position of the layout."""
    position: Integers
    """The position of each row."""
    device: NDArray[np.int8]
    """By position: an index into DEVICES, or NO_DEVICE."""
    is_open: Flags
    """By position."""
    on_loop: Flags
    """By position: it lies on a closed loop, so a device there would do nothing."""
    in_service: Flags
    """By position."""
    customers: Floats
    """By position: the customers that are fed at the asset itself."""
    kw: Floats

    @property
    def reached(self) -> Flags:
        """By row: whether a source reaches it."""
        return self.position >= 0

    @cached_property
    def protected_by(self) -> Integers:
        """By row: the row of the device that opens when it fails, or of its source if there is none."""
        layout = self.layout
        _, section = layout.sections
        by_section = self.rows[layout.heads[layout.outages[INTERRUPTED].top]]
        return self.by_row(by_section[section[layout.fails_at]], -1)

    @cached_property
    def feeder(self) -> Integers:
        """By row: the row of the nearest breaker at or above it, or of its source if there is none."""
        heads = (self.device == BREAKER) & self.layout.protects
        return self.by_row(self.rows[self.layout.tree.nearest(heads)], -1)

    @property
    def customers_off(self) -> Floats:
        """The customers who are off when each row fails, as [stage, row]. See `effects` for the stages."""
        return self.by_row(self.layout.off(self.customers), np.nan)

    @cached_property
    def cut_off(self) -> Floats:
        """`customers_off`, but NaN too on a feeder for which the register gives no customers at all."""
        off = self.customers_off
        off[:, self.customers_below[self.feeder] == 0] = np.nan
        return off

    @property
    def fed_from(self) -> Integers:
        """By row: the row next upstream."""
        return self.by_row(np.append(self.rows, -1)[self.layout.tree.parent], -1)

    @property
    def customers_below(self) -> Floats:
        """By row: the customers who are fed through it."""
        return self.by_row(self.layout.tree.below(self.customers), np.nan)

    @property
    def load_points(self) -> Integers:
        """The positions at which customers or load are fed."""
        return np.flatnonzero((self.customers > 0) | (self.kw > 0))

    def by_row(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """Values whose last axis is by position, put in the order of the rows."""
        if len(self.rows) == len(self.position):
            return values.take(self.position, axis=-1)
        padding = np.full((*values.shape[:-1], 1), otherwise)
        return np.concatenate([values, padding], axis=-1).take(self.position, axis=-1)

    def summary(self) -> dict[str, int]:
        """How much was reached: assets in service, sources, feeders, zones, sections, ties and customers."""
        layout = self.layout
        devices = self.device > SOURCE
        return {
            "assets": int(self.in_service.sum()),
            "sources": int((layout.tree.parent < 0).sum()),
            "feeders": int((layout.protects & (self.device == BREAKER)).sum()),
            "zones": int((layout.protects & devices).sum()),
            "sections": int((layout.isolates & devices).sum()),
            "ties": len(np.unique(layout.ties.switch)),
            "customers": int(self.customers.sum()),
        }


def trace(assets: pd.DataFrame, on: np.datetime64 | None = None) -> tuple[Network | None, list[Finding]]:
    """The network of a register, and what is wrong with it. It is None if nothing can be traced.

    `assets` has `asset_id`, and any of the register's other columns. The network is that of the day `on`. By
    default it is made of the rows with no `retired_on`.
    """
    if not any(
        name in assets and assets[name].notna().any() for name in ("parent_id", "from_node", "to_node")
    ):
        return None, []
    count = len(assets)
    live = np.ones(count, dtype=bool)
    if "retired_on" in assets:
        retired = assets["retired_on"]
        live = (retired.isna() if on is None else ~(retired <= on)).to_numpy()
    device = np.where(live, devices_of(assets), NO_DEVICE)
    is_open = live & (numbers(assets, "normally_open") == 1)
    links, unknown_parent, findings = links_of(assets, live, device, is_open)
    if (links.parent < 0).all() and (links.nodes < 0).all():
        return None, []
    heads_feeder = (device == BREAKER) & (links.parent < 0) & (links.nodes[0] < 0) & (links.parent >= 0).any()
    source = ((device == SOURCE) | heads_feeder) & ~is_open
    findings += finding(
        assets,
        unknown_parent & live,
        "network_not_reached",
        "unknown parents",
        "Assets whose parent_id is not in the register: {}. Nothing is traced through them, unless they are"
        " breakers, which are taken as sources. Correct the ids, or add the missing assets.",
    )
    links.parent[source] = -1
    conducts = live & ~is_open
    customers, kw = (
        np.nan_to_num(numbers(assets, name) * live) for name in ("connected_customers", "connected_kw")
    )
    vertex, above = _search(links, source, conducts, is_open)
    breakers = conducts & (device == BREAKER) & (links.nodes[1] >= 0)
    breakers[vertex[vertex < count]] = False
    if breakers.any():
        has_load = customers + kw > 0
        if not has_load.any():
            has_load = conducts & (device == NO_DEVICE)
        source[feeder_heads(links, breakers, conducts, has_load)] = True
        vertex, above = _search(links, source, conducts, is_open)
    if not source.any():
        return None, findings + finding(
            assets,
            live & (links.parent < 0) & ((links.nodes[0] >= 0) | (links.nodes < 0).all()),
            "network_not_reached",
            "no source",
            "The register says what is connected, but it has no source, and no breaker shows where supply"
            " enters. So its connectivity is not used. Add the feeders' breakers, or a row with the device"
            ' "source" for each supply. Those may stand in a file of their own, with asset_id, device and'
            " from_node. Assets with nothing upstream: {}.",
        )

    protective = conducts & (device >= BREAKER) & (device <= FUSE)
    above, on_loop, closing = _without_loops(links, vertex, above, conducts, protective)

    is_row = vertex < count
    number = np.append(np.cumsum(is_row) - 1, -1)
    row_at_or_above = np.append(number[nearest_marked(above, is_row)], -1)
    tree, placed = depth_first(row_at_or_above[above[is_row]])
    position = np.full(links.vertices + 1, -1)
    position[vertex] = placed[row_at_or_above[:-1]]
    rows = np.empty(len(tree), dtype=np.int64)
    rows[placed] = vertex[is_row]

    stated = numbers(assets, "remote")
    remote = np.where(np.isnan(stated), (device == BREAKER) | (device == RECLOSER), stated == 1)
    root = tree.parent < 0
    works = (conducts & (device > SOURCE) & ~on_loop[:count])[rows]
    layout = Layout(
        tree,
        isolates=works | root,
        protects=(works & protective[rows]) | root,
        remote=(works & remote[rows]) | (root & ~works),
        fails_at=np.where(works & ~root, tree.parent, np.arange(len(tree))),
        ties=_ties(links, position, is_open, remote),
    )
    network = Network(
        layout,
        rows,
        position[:count].copy(),
        device[rows].astype(np.int8),
        is_open[rows],
        on_loop[rows],
        live[rows],
        customers[rows],
        kw[rows],
    )
    findings += finding(
        assets,
        (closing & ~source) | _own_ancestors(links.parent, ~network.reached),
        "network_loops",
        "loops",
        "Assets that close a loop: {}. A loop counts as one section, and the devices on it do nothing. If a"
        " switch on it is open, set its normally_open. If it is a circle of parents, correct one of them.",
    )
    findings += finding(
        assets,
        conducts & ~network.reached,
        "network_not_reached",
        "islands",
        "Assets in service that no source reaches: {}. Their failures keep the size that they have without"
        " connectivity. Look for a gap, a missing source, or a switch that is wrongly open.",
    )
    return network, findings


def _search(links: Links, source: Flags, conducts: Flags, is_open: Flags) -> tuple[Integers, Integers]:
    """The vertices that a source reaches, nearest first, and the place in that list of what feeds each."""
    root = links.vertices
    children = np.flatnonzero((links.parent >= 0) & ~is_open[links.parent])
    starts = [np.full(source.sum(), root), links.parent[children]]
    ends = [np.flatnonzero(source), children]
    for nodes in links.nodes:
        joined = np.flatnonzero(nodes >= 0)
        through = joined[conducts[joined]]
        starts += [nodes[joined], through]
        ends += [joined, nodes[through]]
    order, feeds = breadth_first_order(graph(np.concatenate(starts), np.concatenate(ends), root + 1), root)
    vertex = order[1:].astype(np.int64)
    place = np.full(root + 1, -1)
    place[vertex] = np.arange(len(vertex))
    return vertex, place[feeds[vertex]]


def _without_loops(
    links: Links, vertex: Integers, above: Integers, conducts: Flags, protective: Flags
) -> tuple[Integers, Flags, Flags]:
    """Hang all of each closed loop from its first vertex, so that it is one section.

    Feeders that are closed onto one another keep one of their breakers, since all of those open together.
    Returns the new `above`, the vertices that were moved, and the rows that close a loop.
    """
    moved = np.zeros(links.vertices, dtype=bool)
    closing = np.zeros(len(conducts), dtype=bool)
    place = np.full(links.vertices + 1, -1)
    place[vertex] = np.arange(len(vertex))
    end, row = np.nonzero((links.nodes >= 0) & conducts & (place[: len(conducts)] >= 0))
    one = place[row]
    other = place[links.nodes[end, row]]
    spare = (above[one] != other) & (above[other] != one)
    if not spare.any():
        return above, moved, closing
    closing[row[spare]] = True
    one = one[spare]
    other = other[spare]

    # Each spare link adds a random number at one end, and takes it off at the other. The sum below a vertex
    # is then 0, unless a loop runs through the link above it.
    marks = np.random.default_rng(0).integers(1, 2**62, len(one))
    flow = np.zeros(len(vertex), dtype=np.int64)
    np.add.at(flow, one, marks)
    np.subtract.at(flow, other, marks)
    looped = (sums_below(above, flow) != 0) & (above >= 0)
    protects = np.append(protective, np.zeros(links.vertices - len(protective), dtype=bool))[vertex]
    first_protection = protects & ~protects[nearest_marked(above, protects)[above]]
    inner = np.flatnonzero(looped & ~first_protection)
    loop = components(np.append(inner, one), np.append(above[inner], other), len(vertex))
    first = np.unique(loop, return_index=True)[1][loop]
    follows = first != np.arange(len(vertex))
    moved[vertex[follows]] = True
    return np.where(follows, first, above), moved, closing


def _ties(links: Links, position: Integers, is_open: Flags, remote: Flags) -> Ties:
    """The open devices that can feed something. One with a parent or a single node has a healthy supply."""
    rows = np.flatnonzero(is_open & (position[: len(is_open)] >= 0))
    single = rows[links.nodes[1, rows] < 0]
    rows = rows[links.nodes[1, rows] >= 0]
    ends = position[links.nodes[:, rows]]
    both = (ends >= 0).all(axis=0)
    direct = rows[both]
    near = [position[single], ends[0, both], ends[1, both]]
    far = [np.full(len(single), HEALTHY), ends[1, both], ends[0, both]]
    switch = [single, direct, direct]
    by_remote = [remote[each] for each in switch]

    # A spare line that is open at both ends is not reached, but it joins its open devices to one another.
    if (~both).sum() > 1:
        dead = np.flatnonzero((links.nodes[1] >= 0) & (position[links.nodes] < 0).all(axis=0))
        rows = rows[~both]
        dead_end = links.nodes[ends[:, ~both].argmin(axis=0), rows]
        island = components(links.nodes[0, dead], links.nodes[1, dead], links.vertices)[dead_end]
        order = np.argsort(island, kind="stable")
        for step in (1, 2):
            alike = island[order[step:]] == island[order[:-step]]
            pair = rows[order[step:][alike]], rows[order[:-step][alike]]
            near += [position[pair[0]], position[pair[1]]]
            far += [position[pair[1]], position[pair[0]]]
            switch += pair
            by_remote += [remote[pair[0]] & remote[pair[1]]] * 2
    return Ties._make([*map(np.concatenate, (near, far, by_remote)), position[np.concatenate(switch)]])


def _own_ancestors(parent: Integers, unreached: Flags) -> Flags:
    """The rows on a circle of parents."""
    rows = np.flatnonzero(unreached & (parent >= 0))
    if not len(rows):
        return np.zeros(len(parent), dtype=bool)
    circle = connected_components(graph(rows, parent[rows], len(parent)), connection="strong")[1]
    return np.bincount(circle)[circle] > 1
