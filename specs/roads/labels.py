"""Hub labels: the quickest time between any two nodes of a large map, from two short lists.

A node's label has the seconds up to each of its ancestors in the hierarchy, or down from each,
by depth. The labels near the top are always held. Any other is made from those when it is needed,
and is kept until another takes its slot.
"""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, narrow, unsigned
from specs.roads.hierarchy import DOWN, UP, Hierarchy, arc_seconds, common_ancestors
from specs.roads.roadmap import NEVER, Ints, Longs, Roads

# A node whose subtree is smaller than this is not near the top.
_FEW_BELOW = 8
_NODES_A_SLOT = 8  # more slots than that save no time


@dataclass(frozen=True, eq=False)
class Side(Bundle):
    """The labels of one direction."""

    arc_seconds: Ints
    cells: Ints  # the slots, and then the labels that are always held
    start: Longs  # of each rank's label among the cells; -1 if it is not held
    owners: Ints  # each slot's rank, or -1
    pending: Ints  # scratch, by depth, and as long as a slot


@dataclass(frozen=True, eq=False)
class Labels(Bundle):
    hierarchy: Hierarchy
    up: Side
    down: Side


def new_labels(hierarchy: Hierarchy, into: Roads, cap_bytes: int) -> Labels:
    if not len(hierarchy.parent):
        flat = hierarchy.parent
        unused = Side(flat, flat, hierarchy.first, flat, flat)
        return Labels(hierarchy, unused, unused)
    seconds = arc_seconds(hierarchy, into)
    up, down = (_new_side(hierarchy, seconds[way], cap_bytes // 8) for way in (UP, DOWN))
    return Labels(hierarchy, up, down)


def _new_side(hierarchy: Hierarchy, seconds: Ints, most_cells: int) -> Side:
    lengths, width = hierarchy.depth + 1, int(hierarchy.depth.max()) + 1
    cells_from_size = np.bincount(hierarchy.size, lengths)[::-1].cumsum()[::-1]
    least_size = max(_FEW_BELOW, int((cells_from_size > most_cells * 3 // 4).sum()))
    top = np.flatnonzero(hierarchy.size >= least_size)[::-1].copy()
    held = int(lengths[top].sum())
    slots = max(1, min(len(lengths) // _NODES_A_SLOT, (most_cells - held) // width))
    side = Side(
        seconds,
        cells=np.empty(slots * width + held, np.int32),
        start=np.full(len(lengths), -1),
        owners=np.full(slots, -1, np.int32),
        pending=np.full(width, NEVER, np.int32),
    )
    _hold(hierarchy, side, top, slots * width)
    return side


@kernel
def _hold(hierarchy: Hierarchy, side: Side, ranks: Longs, start: int) -> None:
    for rank in ranks:
        _write(hierarchy, side, rank, start)
        start += hierarchy.depth[rank] + 1


@inlined
def seconds_by_labels(labels: Labels, source: int, target: int) -> int:
    """The quickest time from `source` to `target`, or NEVER."""
    if source == target:
        return 0
    hierarchy, least = labels.hierarchy, narrow(NEVER)
    begin, end = hierarchy.rank_of[UP, source], hierarchy.rank_of[DOWN, target]
    up = labels.up.cells[_start_of(hierarchy, labels.up, begin) :]
    down = labels.down.cells[_start_of(hierarchy, labels.down, end) :]
    for depth in range(common_ancestors(hierarchy, begin, end)):
        least = min(least, narrow(up[depth] + down[depth]))
    return least


@inlined
def _start_of(hierarchy: Hierarchy, side: Side, rank: int) -> int:
    if side.start[unsigned(rank)] < 0:
        _take_slot(hierarchy, side, rank)
    start: int = side.start[unsigned(rank)]
    return start


@inner
def _take_slot(hierarchy: Hierarchy, side: Side, rank: int) -> None:
    slot = rank % len(side.owners)
    if side.owners[slot] >= 0:
        side.start[side.owners[slot]] = -1
    side.owners[slot] = rank
    _write(hierarchy, side, rank, slot * len(side.pending))


@inner
def _write(hierarchy: Hierarchy, side: Side, rank: int, start: int) -> None:
    """Climb from `rank`. An ancestor whose label is held answers for all that lie above it."""
    label, pending = side.cells[start : start + hierarchy.depth[rank] + 1], side.pending
    for depth in range(len(label)):
        label[depth] = NEVER
    node, highest, pending[len(label) - 1] = rank, len(label) - 1, 0
    for depth in range(len(label) - 1, -1, -1):
        away, pending[depth] = pending[depth], NEVER
        if away < label[depth] and side.start[node] >= 0:
            _merge(label[: depth + 1], side.cells[side.start[node] :], away)
        elif away < label[depth]:
            label[depth] = away
            for arc in range(hierarchy.first[node], hierarchy.first[node + 1]):
                above = unsigned(hierarchy.depth[unsigned(hierarchy.upper[unsigned(arc)])])
                pending[above] = min(pending[above], away + side.arc_seconds[unsigned(arc)])
                highest = min(highest, above)
        if depth == highest:
            break
        node = hierarchy.parent[unsigned(node)]
    side.start[rank] = start


@inlined
def _merge(label: Ints, other: Ints, away: int) -> None:
    for depth in range(len(label)):
        label[depth] = min(label[depth], narrow(away + other[depth]))
