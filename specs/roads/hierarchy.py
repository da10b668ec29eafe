"""A customizable contraction hierarchy: shortcuts that depend on the map's shape alone.

Nodes are removed in the order of their ranks, and the neighbours that each leaves are joined by
arcs. Some quickest path between any two nodes then climbs along arcs to one of their common
ancestors, and descends from there. New road times only need the arcs to be timed again.
"""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, unsigned
from specs.roads.dissection import Tree, dissect
from specs.roads.roadmap import NEVER, Ints, Longs, Roads

UP, DOWN = 0, 1
# A street grid needs about 30. A graph that needs more than this has no small cuts.
_MOST_ARCS_A_NODE = 100


@dataclass(frozen=True, eq=False)
class Hierarchy(Bundle):
    """Nodes go by their ranks. The arcs up from `rank` are `first[rank]` up to `first[rank + 1]`.

    A stop-only node has two ranks, one that roads only leave and one that they only enter.
    """

    rank_of: Ints  # by `[UP, node]` where a path begins, and by `[DOWN, node]` where it ends
    parent: Ints  # these three are the tree's
    depth: Ints
    size: Ints
    least_depth: Ints  # `[level, rank]`: the least among the 2 ** level ranks from this one on
    first: Longs
    upper: Ints  # each arc's upper end, in rising order
    cell_of: Longs  # for each road of `into`, its place among the arcs' seconds


def no_hierarchy() -> Hierarchy:
    flat, square, long = np.zeros(0, np.int32), np.zeros((2, 0), np.int32), np.zeros(0, np.int64)
    return Hierarchy(square, flat, flat, flat, square, long, flat, long)


def hierarchy_of(into: Roads) -> Hierarchy:
    """It is empty if the map is too unlike a road network to gain from one."""
    nodes = np.arange(len(into.stop_only))
    arrivals = np.where(into.stop_only, len(nodes) + into.stop_only.cumsum() - 1, nodes)
    tails, heads = into.far_end, arrivals.repeat(np.diff(into.first))
    count = len(nodes) + int(into.stop_only.sum())
    first, others = _neighbours(tails, heads, count)
    tree = dissect(first, others)
    rank = tree.node.argsort().astype(np.int32)
    first_arc, upper = np.zeros(count + 1, np.int64), np.empty(_MOST_ARCS_A_NODE * count, np.int32)
    if not _contract(tree, first, rank[others], first_arc, upper, np.full(count, -1)):
        return no_hierarchy()
    upper = upper[: first_arc[-1]].copy()
    arcs = np.arange(count).repeat(np.diff(first_arc)) * count + upper
    low, high = np.sort([rank[tails], rank[heads]], axis=0).astype(np.int64)
    cell_of = arcs.searchsorted(low * count + high) + len(upper) * (rank[tails] > rank[heads])
    ranks = np.array([rank[nodes], rank[arrivals]])
    return Hierarchy(ranks, *tree[1:], _least_depths(tree.depth), first_arc, upper, cell_of)


def _neighbours(tails: Ints, heads: Longs, count: int) -> tuple[Ints, Ints]:
    pairs = np.sort(np.append(tails * np.int64(count) + heads, heads * count + tails))
    near, far = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    return near.searchsorted(np.arange(count + 1)).astype(np.int32), far.astype(np.int32)


def _least_depths(depth: Ints) -> Ints:
    least = np.tile(depth, (len(depth).bit_length(), 1))
    for level in range(1, len(least)):
        half = 2 ** (level - 1)
        least[level, :-half] = np.minimum(least[level - 1, :-half], least[level - 1, half:])
    return least


@kernel
def _contract(
    tree: Tree, first: Ints, others: Ints, first_arc: Longs, upper: Ints, wanted_by: Longs
) -> bool:
    """A node has arcs to its higher neighbours and to its children's. False if they do not fit."""
    count = 0
    for rank in range(len(tree.node)):
        for other in others[first[tree.node[rank]] : first[tree.node[rank] + 1]]:
            wanted_by[other] = rank
        child = rank - 1
        while child > rank - tree.size[rank]:
            for other in upper[first_arc[child] : first_arc[child + 1]]:
                wanted_by[other] = rank
            child -= tree.size[child]
        if count + tree.depth[rank] > len(upper):
            return False
        ancestor = tree.parent[rank]
        while ancestor >= 0:
            upper[count] = ancestor
            count += wanted_by[unsigned(ancestor)] == rank
            ancestor = tree.parent[unsigned(ancestor)]
        first_arc[rank + 1] = count
    return True


def arc_seconds(hierarchy: Hierarchy, into: Roads) -> Ints:
    """By `[UP or DOWN, arc]`: the quickest time between its ends, through lower nodes only."""
    seconds = np.full((2, len(hierarchy.upper)), NEVER, np.int32)
    seconds.reshape(-1)[hierarchy.cell_of] = into.seconds
    _customize(hierarchy, seconds[UP], seconds[DOWN])
    return seconds


@kernel
def _customize(hierarchy: Hierarchy, up: Ints, down: Ints) -> None:
    for rank in range(len(hierarchy.parent)):
        for arc in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
            if min(up[arc], down[arc]) < NEVER:
                _bypass(hierarchy, up, down, arc, hierarchy.first[rank + 1])


@inner
def _bypass(hierarchy: Hierarchy, up: Ints, down: Ints, arc: int, end: int) -> None:
    """Each later arc of the same node makes a triangle with `arc`. Shorten its third side."""
    upper, rise, fall = hierarchy.upper, up[arc], down[arc]
    third = hierarchy.first[upper[arc]]
    for later in range(arc + 1, end):
        second = unsigned(later)
        while upper[unsigned(third)] != upper[second]:
            third += 1
        up[unsigned(third)] = min(up[unsigned(third)], fall + up[second])
        down[unsigned(third)] = min(down[unsigned(third)], down[second] + rise)
        third += 1


@inlined
def common_ancestors(hierarchy: Hierarchy, rank: int, other: int) -> int:
    """How many ancestors two different nodes share. A node counts as its own.

    The ranks from the lower one up to the higher all lie below the last that they share, and
    include one of its children.
    """
    low, high, level = min(rank, other), max(rank, other), 0
    while 2 << level <= high - low:
        level += 1
    least = hierarchy.least_depth
    count: int = min(least[level, unsigned(low)], least[level, unsigned(high - (1 << level))])
    return count
