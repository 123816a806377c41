"""What each row of a register is joined to, and what an export by nodes leaves unsaid about that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.network.tree import components
from gridage.schemas.arrays import Flags, Floats, Integers
from gridage.schemas.inputs import DEVICES
from gridage.schemas.outcome import MOST_EXAMPLES, Finding, examples_of

SOURCE, BREAKER, RECLOSER, FUSE = map(DEVICES.index, ("source", "breaker", "recloser", "fuse"))
NO_DEVICE = -1

#: If more than this share of the node names are used by several feeders, each feeder numbers its own nodes.
MOST_SHARED_NODES = 0.3


class Links(NamedTuple):
    """What each row is joined to, or -1. Rows and nodes are the vertices of one graph, the rows first."""

    parent: Integers
    nodes: Integers
    """[end, row]. A row with one node has it first."""
    vertices: int


def devices_of(assets: pd.DataFrame) -> Integers:
    """Each row's index into DEVICES, or NO_DEVICE."""
    return _codes(_text(assets, "device"), pa.array(DEVICES))


def links_of(
    assets: pd.DataFrame, live: Flags, device: Integers, is_open: Flags
) -> tuple[Links, Flags, list[Finding]]:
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
    first, second = (each.is_valid().to_numpy() for each in ends)
    has_node, has_both = first | second, first & second
    nodes = np.full((2, count), -1)
    findings: list[Finding] = []
    # Where most lines have both a parent and nodes, the parents are used, unless a source has a node.
    by_parent = (parent >= 0).any() and 2 * (parent[has_both] < 0).sum() <= has_both.sum()
    if (has_node & ((device == SOURCE) | (not by_parent))).any():
        nodes, findings = _nodes(assets, ends, live)
        nodes[0, (nodes[1] < 0) & (parent >= 0) & (device != SOURCE)] = -1
        parent[nodes[0] >= 0] = -1
        unknown &= nodes[0] < 0
        points = _points(nodes, parent, device, is_open)
        if points.any():
            nodes = _with_two_sides(nodes, points, is_open, live)
        is_line = live & has_both & (numbers(assets, "length_km") > 0)
        findings += finding(
            assets,
            (nodes[0] >= 0) & (nodes[1] < 0) & (is_line | (points & ~is_open)),
            "network_loops",
            "repeated nodes",
            "Lines or closed devices that do not have two different nodes: {}. Each hangs at its one node,"
            " so it carries and switches nothing. Give it the node at its other end.",
        )

    # A retired asset with no links of its own stood where the asset that now has its id stands.
    if (bare := ~live & (parent < 0) & (nodes[0] < 0)).any():
        heir = np.append(np.flatnonzero(live), -1)[_codes(ids.filter(bare), ids.filter(live))]
        parent[bare] = np.where(heir < 0, -1, parent[heir])
        nodes[:, bare] = np.where(heir < 0, -1, nodes[:, heir])
    return Links(parent, np.where(nodes < 0, -1, nodes + count), count + nodes.max() + 1), unknown, findings


def _nodes(assets: pd.DataFrame, ends: list[pa.ChunkedArray], live: Flags) -> tuple[Integers, list[Finding]]:
    """The numbers of each row's nodes as [end, row], and a warning if feeders share their names."""
    codes, distinct = _factorized(pa.chunked_array(ends[0].chunks + ends[1].chunks))
    nodes = codes.reshape(2, -1)
    nodes[0] = np.where(nodes[0] < 0, nodes[1], nodes[0])
    nodes[1, nodes[0] == nodes[1]] = -1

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
        findings = finding(
            assets,
            shared.any(axis=0),
            "network_loops",
            "repeated nodes",
            "Several feeders use the same names for their nodes, so each feeder is traced alone. A source"
            " needs its feeder_id, and no tie between feeders is seen. Give every node a name of its own."
            " Assets at a node whose name another feeder uses: {}.",
        )
        named = nodes >= 0
        nodes[named] = pd.factorize((nodes * (feeders + 1) + feeder + 1)[named])[0]
        return nodes, findings
    return nodes, []


def _points(nodes: Integers, parent: Integers, device: Integers, is_open: Flags) -> Flags:
    """The devices that a GIS gives as a point: the one node at which their lines meet.

    An open device with one node leads to a healthy supply instead, unless the closed ones are points too.
    """
    is_device = (nodes[0] >= 0) & (device > SOURCE)
    is_device[parent[parent >= 0]] = False
    closed = is_device & ~is_open & (device != BREAKER)
    return is_device & (nodes[1] < 0) & (~is_open | (2 * (nodes[1, closed] < 0).sum() > closed.sum()))


def _with_two_sides(nodes: Integers, points: Flags, is_open: Flags, live: Flags) -> Integers:
    """Give each of the `points` a second node, where it is plain what it stands between.

    That is a line and at most one other asset. An open device must stand between two lines.
    """
    size = nodes.max() + 1
    rows = np.flatnonzero(points)
    node = nodes[0, rows]
    ends = (nodes >= 0) & live
    end, line = np.nonzero(ends & (nodes[1] >= 0))
    lines, others = (np.bincount(each, minlength=size)[node] for each in (nodes[end, line], nodes[ends]))
    alone = np.bincount(node, minlength=size)[node] == 1
    rows = rows[alone & (others <= 3) & (lines > is_open[rows])]
    one_line = np.zeros(size, dtype=np.int64)
    one_line[nodes[end, line]] = np.arange(len(line))
    moved = one_line[nodes[0, rows]]
    nodes = nodes.copy()
    nodes[1, rows] = nodes[end[moved], line[moved]] = size + np.arange(len(rows))
    return nodes


def feeder_heads(links: Links, breakers: Flags, conducts: Flags, has_load: Flags) -> Integers:
    """The breakers at which supply must enter. In `links`, each loses the node on its upper side.

    A feeder's breaker has load on one side only, and a substation on the other. If one connected network
    has two such substations, either may be a switching station, so neither is taken.
    """
    end, row = np.nonzero((links.nodes >= 0) & conducts & ~breakers)
    children = np.flatnonzero((links.parent >= 0) & conducts)
    others = np.append(links.nodes[end, row], links.parent[children])
    region = components(np.append(row, children), others, links.vertices)
    count = region.max() + 1
    loaded = np.bincount(region[: len(has_load)], has_load, count) > 0
    one, other = region[links.nodes[:, breakers]]
    is_head = loaded[one] != loaded[other]
    network = components(one, other, count)
    station = components(one[~is_head], other[~is_head], count)
    bare = np.where(loaded[one], other, one)
    one_of_each = bare[is_head][np.unique(station[bare[is_head]], return_index=True)[1]]
    is_head &= np.bincount(network[one_of_each], minlength=count)[network[bare]] == 1
    heads = np.flatnonzero(breakers)[is_head]
    links.nodes[0, heads] = np.where(loaded[one[is_head]], *links.nodes[:, heads])
    links.nodes[1, heads] = -1
    return heads


def finding(assets: pd.DataFrame, rows: Flags, code: str, subject: str, message: str) -> list[Finding]:
    """A warning about these rows, if there are any. Their count and first ids go at the message's braces."""
    found = np.flatnonzero(rows)
    if not len(found):
        return []
    first = assets.iloc[found[:MOST_EXAMPLES]]
    named = f"{len(found):,}, such as {', '.join(first['asset_id'])}"
    return [Finding(code, subject, message.format(named), examples_of(first))]


def _text(assets: pd.DataFrame, name: str) -> pa.ChunkedArray:
    if name not in assets or assets[name].isna().all():
        return pa.chunked_array([pa.nulls(len(assets), pa.large_string())])
    return pa.chunked_array(pa.table({name: assets[name]})[name].cast(pa.large_string()))


def numbers(assets: pd.DataFrame, name: str) -> Floats:
    """A column of numbers or flags, with NaN where it is blank or absent."""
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
