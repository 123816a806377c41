"""Sums up and down a forest, with no loop over its vertices or its levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from gridage.schemas.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Tree:
    """A forest in depth-first order, so that what is at or below vertex v is the range from v to end[v]."""

    parent: Integers
    """The vertex next above, or -1 for a root."""
    end: Integers

    def __len__(self) -> int:
        return len(self.parent)

    def below(self, values: np.ndarray) -> Floats:
        """For each vertex, the sum of `values` over it and all that is below it."""
        running = np.zeros(len(self) + 1)
        np.cumsum(values, out=running[1:])
        return running[self.end] - running[:-1]

    def above(self, values: np.ndarray) -> Floats:
        """For each vertex, the sum of `values` over it and all that is above it."""
        return np.cumsum(values - np.bincount(self.end, values, len(self) + 1)[:-1])

    def holds(self, top: Integers, vertex: Integers) -> Flags:
        """Whether each vertex is at or below its top."""
        return (vertex >= top) & (vertex < self.end[top])

    def meeting(self, first: Integers, last: Integers) -> Integers:
        """The lowest vertex at or above both of each pair. They are in one tree, and first < last."""
        bounds = np.column_stack([first, last]).ravel() + 1
        return np.minimum.reduceat(np.append(self.parent, 0), bounds)[::2]

    def nearest(self, marked: Flags) -> Integers:
        """The nearest marked vertex at or above each vertex. A root counts as marked."""
        return nearest_marked(self.parent, marked)

    def contracted(self, marked: Flags) -> tuple[Tree, Integers]:
        """The tree of the marked vertices, and the vertex of that tree to which each of these belongs.

        Every root must be marked.
        """
        before = np.append(0, np.cumsum(marked))
        group = before[self.nearest(marked)]
        above = self.parent[marked]
        return Tree(np.where(above < 0, -1, group[above]), before[self.end[marked]]), group


def nearest_marked(parent: Integers, marked: Flags) -> Integers:
    """The nearest marked vertex at or above each vertex, or its root. Each pass doubles the reach."""
    found = np.where(marked | (parent < 0), np.arange(len(parent)), parent)
    while not np.array_equal(further := found[found], found):
        found = further
    return found


def sums_below(parent: Integers, values: Integers) -> Integers:
    """`Tree.below` for vertices in any order. Each pass doubles the number of levels that are summed."""
    sums = np.append(values, 0)
    above = np.append(parent, -1)
    while above.max() >= 0:
        np.add.at(sums, above, sums.copy())
        above = above[above]
    return sums[:-1]


def depth_first(parent: Integers) -> tuple[Tree, Integers]:
    """The forest with these parents, and the position that each vertex has in it."""
    count = len(parent)
    size = sums_below(parent, np.ones(count, dtype=np.int64))
    siblings = np.argsort(parent, kind="stable")
    before = np.cumsum(size[siblings]) - size[siblings]
    eldest = np.diff(parent[siblings], prepend=-2) != 0
    # A vertex follows its parent and all that is below its elder siblings.
    position = np.zeros(count + 1, dtype=np.int64)
    position[siblings] = before - np.maximum.accumulate(before * eldest) + (parent[siblings] >= 0)
    above = np.append(parent, -1)
    while above.max() >= 0:
        position += position[above]
        above = above[above]
    position[-1] = -1
    tree = Tree(np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64))
    tree.parent[position[:-1]] = position[parent]
    tree.end[position[:-1]] = position[:-1] + size
    return tree, position[:-1]


def ranges(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """Every number from first[i] up to but not including last[i], as the pairs (i, number)."""
    counts = last - first
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(len(owner)) + (last - np.cumsum(counts))[owner]


def graph(starts: Integers, ends: Integers, size: int) -> csr_array:
    """The graph with a link from each start to its end."""
    return coo_array(
        (np.ones(len(starts)), (starts.astype(np.int32), ends.astype(np.int32))), shape=(size, size)
    ).tocsr()


def components(starts: Integers, ends: Integers, size: int) -> Integers:
    """A number for each vertex, which is the same for those that these links join."""
    return connected_components(graph(starts, ends, size), directed=False)[1].astype(np.int64)
