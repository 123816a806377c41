"""Trace a register outward from its sources, through closed devices, and name what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from gridage.network.effects import HEALTHY, INTERRUPTED, Layout, Ties
from gridage.network.tree import depth_first, nearest_marked, sums_below
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.inputs import DEVICES
from gridage.schemas.outcome import MOST_EXAMPLES, Finding, examples_of

SOURCE, BREAKER, RECLOSER, FUSE = map(DEVICES.index, ("source", "breaker", "recloser", "fuse"))
NO_DEVICE = -1

#: If more than this share of the node names are used by several feeders, each feeder numbers its own nodes.
MOST_SHARED_NODES = 0.3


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


class _Links(NamedTuple):
    """What each row is joined to, or -1. Rows and nodes are the vertices of one graph, the rows first."""

    parent: Integers
    nodes: Integers
    """[end, row]. A row with one node has it first."""
    vertices: int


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
    device = np.where(live, _codes(_text(assets, "device"), pa.array(DEVICES)), NO_DEVICE)
    is_open = live & (_numbers(assets, "normally_open") == 1)
    links, unknown_parent, findings = _links(assets, live, device)
    if (links.parent < 0).all() and (links.nodes < 0).all():
        return None, []
    heads_feeder = (device == BREAKER) & (links.parent < 0) & (links.nodes[0] < 0) & (links.parent >= 0).any()
    source = ((device == SOURCE) | heads_feeder) & ~is_open
    findings += _finding(
        assets,
        unknown_parent & live,
        "network_not_reached",
        "unknown parents",
        "Assets whose parent_id is not in the register: {}. Nothing is traced through them, unless they are"
        " breakers, which are taken as sources. Correct the ids, or add the missing assets.",
    )
    if not source.any():
        return None, findings + _finding(
            assets,
            live & (links.parent < 0) & ((links.nodes[0] >= 0) | (links.nodes < 0).all()),
            "network_not_reached",
            "no source",
            "The register says what is connected, but it has no source, so its connectivity is not used."
            ' Add a row with the device "source" where each supply enters. It may stand in a file of its own,'
            " with asset_id, device and from_node. Assets with nothing upstream: {}.",
        )

    links.parent[source] = -1
    conducts = live & ~is_open
    protective = conducts & (device >= BREAKER) & (device <= FUSE)
    vertex, above = _search(links, source, conducts, is_open)
    above, on_loop, closing = _without_loops(links, vertex, above, conducts, protective)

    is_row = vertex < count
    number = np.append(np.cumsum(is_row) - 1, -1)
    row_at_or_above = np.append(number[nearest_marked(above, is_row)], -1)
    tree, placed = depth_first(row_at_or_above[above[is_row]])
    position = np.full(links.vertices + 1, -1)
    position[vertex] = placed[row_at_or_above[:-1]]
    rows = np.empty(len(tree), dtype=np.int64)
    rows[placed] = vertex[is_row]

    stated = _numbers(assets, "remote")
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
    customers, kw = (
        np.nan_to_num(_numbers(assets, name) * live)[rows] for name in ("connected_customers", "connected_kw")
    )
    network = Network(
        layout,
        rows,
        position[:count].copy(),
        device[rows].astype(np.int8),
        is_open[rows],
        on_loop[rows],
        live[rows],
        customers,
        kw,
    )
    findings += _finding(
        assets,
        (closing & ~source) | _own_ancestors(links.parent, ~network.reached),
        "network_loops",
        "loops",
        "Assets that close a loop: {}. A loop counts as one section, and the devices on it do nothing. If a"
        " switch on it is open, set its normally_open. If it is a circle of parents, correct one of them.",
    )
    findings += _finding(
        assets,
        conducts & ~network.reached,
        "network_not_reached",
        "islands",
        "Assets in service that no source reaches: {}. Their failures keep the size that they have without"
        " connectivity. Look for a gap, a missing source, or a switch that is wrongly open.",
    )
    return network, findings


def _text(assets: pd.DataFrame, name: str) -> pa.ChunkedArray:
    if name not in assets or assets[name].isna().all():
        return pa.chunked_array([pa.nulls(len(assets), pa.large_string())])
    return pa.chunked_array(pa.table({name: assets[name]})[name].cast(pa.large_string()))


def _numbers(assets: pd.DataFrame, name: str) -> Floats:
    if name not in assets:
        return np.full(len(assets), np.nan)
    return assets[name].to_numpy(dtype=float, na_value=np.nan)


def _codes(text: pa.ChunkedArray, among: pa.Array | pa.ChunkedArray) -> Integers:
    """Where each text first stands in `among`, or -1."""
    found = pc.index_in(text, among.cast(pa.large_string()), skip_nulls=True)
    return found.fill_null(-1).to_numpy().astype(np.int64)


def _factorized(text: pa.ChunkedArray) -> tuple[Integers, int]:
    """A number for each distinct text, with -1 for none, and how many there are."""
    encoded = text.combine_chunks().dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy().astype(np.int64), len(encoded.dictionary)


def _links(assets: pd.DataFrame, live: Flags, device: Integers) -> tuple[_Links, Flags, list[Finding]]:
    """The links, the rows whose parent is unknown, and warnings about the nodes."""
    count = len(assets)
    ids = _text(assets, "asset_id")
    names = _text(assets, "parent_id")
    named = names.is_valid().to_numpy()
    parent = np.full(count, -1)
    if named.any():
        # An id stands for its row in service, and else for its last row.
        preferred = np.argsort(~live, kind="stable")
        candidates = ids if live.all() else ids.take(preferred)
        found = _codes(names, candidates)
        if (missed := named & (found < 0)).any():
            found[missed] = _codes(pc.utf8_upper(names.filter(missed)), pc.utf8_upper(candidates))
        parent = np.append(preferred, -1)[found]
    unknown = named & (parent < 0) & (parent >= 0).any()
    parent[parent == np.arange(count)] = -1

    ends = [_text(assets, "from_node"), _text(assets, "to_node")]
    has_node = ends[0].is_valid().to_numpy() | ends[1].is_valid().to_numpy()
    nodes = np.full((2, count), -1)
    distinct = 0
    findings: list[Finding] = []
    if has_node.any() and ((parent < 0).all() or (has_node & (device == SOURCE)).any()):
        nodes, distinct, findings = _nodes(assets, ends, live, device)
        nodes[0, (nodes[1] < 0) & (parent >= 0) & (device != SOURCE)] = -1
        parent[nodes[0] >= 0] = -1
        unknown &= nodes[0] < 0

    # A retired asset with no links of its own stood where the asset that now has its id stands.
    if (bare := ~live & (parent < 0) & (nodes[0] < 0)).any():
        heir = np.append(np.flatnonzero(live), -1)[_codes(ids.filter(bare), ids.filter(live))]
        parent[bare] = np.where(heir < 0, -1, parent[heir])
        nodes[:, bare] = np.where(heir < 0, -1, nodes[:, heir])
    return _Links(parent, np.where(nodes < 0, -1, nodes + count), count + distinct), unknown, findings


def _nodes(
    assets: pd.DataFrame, ends: list[pa.ChunkedArray], live: Flags, device: Integers
) -> tuple[Integers, int, list[Finding]]:
    """The numbers of each row's nodes as [end, row], how many nodes there are, and warnings."""
    numbers, distinct = _factorized(pa.chunked_array(ends[0].chunks + ends[1].chunks))
    nodes = numbers.reshape(2, -1)
    same = (nodes[0] == nodes[1]) & (nodes[0] >= 0)
    nodes[0] = np.where(nodes[0] < 0, nodes[1], nodes[0])
    nodes[1, nodes[0] == nodes[1]] = -1
    one_node = (nodes[0] >= 0) & (nodes[1] < 0) & (_numbers(assets, "normally_open") != 1)
    findings = _finding(
        assets,
        live & ((same & (_numbers(assets, "length_km") > 0)) | (one_node & (device > SOURCE))),
        "network_loops",
        "repeated nodes",
        "Lines or closed devices that do not have two different nodes: {}. Each hangs at its one node, so it"
        " carries and switches nothing. Give it the node at its other end.",
    )

    feeder, feeders = _factorized(_text(assets, "feeder_id"))
    placed = (nodes >= 0) & (feeder >= 0) & live
    of_end = np.broadcast_to(feeder, nodes.shape)
    one_feeder = np.full(distinct + 1, -1)
    one_feeder[nodes[placed]] = of_end[placed]
    shared = placed & (one_feeder[nodes] != of_end)
    # Where feeders truly meet, a node has few ends. Names that restart on each feeder pile them up.
    crowded = np.bincount(nodes[placed], minlength=distinct) > 2
    if (crowded & (np.bincount(nodes[shared], minlength=distinct) > 0)).sum() > max(
        MOST_SHARED_NODES * distinct, 2
    ):
        findings += _finding(
            assets,
            shared.any(axis=0),
            "network_loops",
            "repeated nodes",
            "Several feeders use the same names for their nodes, so each feeder is traced alone. Each needs a"
            " source with its feeder_id, and no tie between feeders is seen. Give every node a name of its"
            " own. Assets at a node whose name another feeder uses: {}.",
        )
        named = nodes >= 0
        nodes[named], kept = pd.factorize((nodes * (feeders + 1) + feeder + 1)[named])
        distinct = len(kept)
    return nodes, distinct, findings


def _graph(starts: list[Integers], ends: list[Integers], size: int) -> csr_array:
    start, end = (np.concatenate(each, dtype=np.int32, casting="same_kind") for each in (starts, ends))
    return coo_array((np.ones(len(start)), (start, end)), shape=(size, size)).tocsr()


def _search(links: _Links, source: Flags, conducts: Flags, is_open: Flags) -> tuple[Integers, Integers]:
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
    order, feeds = breadth_first_order(_graph(starts, ends, root + 1), root)
    vertex = order[1:].astype(np.int64)
    place = np.full(root + 1, -1)
    place[vertex] = np.arange(len(vertex))
    return vertex, place[feeds[vertex]]


def _without_loops(
    links: _Links, vertex: Integers, above: Integers, conducts: Flags, protective: Flags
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
    loop = connected_components(_graph([inner, one], [above[inner], other], len(vertex)), directed=False)[1]
    first = np.unique(loop, return_index=True)[1][loop]
    follows = first != np.arange(len(vertex))
    moved[vertex[follows]] = True
    return np.where(follows, first, above), moved, closing


def _ties(links: _Links, position: Integers, is_open: Flags, remote: Flags) -> Ties:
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
        graph = _graph([links.nodes[0, dead]], [links.nodes[1, dead]], links.vertices)
        rows = rows[~both]
        dead_end = links.nodes[ends[:, ~both].argmin(axis=0), rows]
        island = connected_components(graph, directed=False)[1][dead_end]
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
    circle = connected_components(_graph([rows], [parent[rows]], len(parent)), connection="strong")[1]
    return np.bincount(circle)[circle] > 1


def _finding(assets: pd.DataFrame, rows: Flags, code: str, subject: str, message: str) -> list[Finding]:
    """A warning about these rows, if there are any. Their count and first ids go at the message's braces."""
    found = np.flatnonzero(rows)
    if not len(found):
        return []
    first = assets.iloc[found[:MOST_EXAMPLES]]
    named = f"{len(found):,}, such as {', '.join(first['asset_id'])}"
    return [Finding(code, subject, message.format(named), examples_of(first))]
