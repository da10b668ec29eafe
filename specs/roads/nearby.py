"""The nodes near each recent target on a large map, from searches that go only as far as asked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, view
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.roadmap import Ints, Longs, Roads
from specs.roads.search import Search, search_nearest

# Beyond so many nodes, it is quicker to look up each vehicle's time.
_LONGEST_LIST = 16_384


class Listed(Record):
    start: int  # in cells since the ring was new
    count: Int32
    radius: Int32  # that was asked for


@dataclass(frozen=True, eq=False)
class Nearby(Bundle):
    """The lists lie in a ring, where the newest overwrites the oldest."""

    lists: Table[Listed]  # by target
    nodes: Ints
    seconds: NDArray[np.uint16]
    written: Longs  # one cell


def new_nearby(nodes: int, cap_bytes: int) -> Nearby:
    size = max(2, cap_bytes // 6)
    ring = np.empty(size, np.int32), np.empty(size, np.uint16)
    return Nearby(new_table(Listed, nodes), *ring, np.zeros(1, np.int64))


@view
def nearby_of(
    nearby: Nearby, into: Roads, search: Search, target: int, radius: int
) -> tuple[Ints, NDArray[np.uint16]]:
    """Nodes and their times, nearest first. Unless too many are near, the last is past `radius`."""
    listed = nearby.lists[target]
    is_held = listed.count > 0 and listed.start + len(nearby.nodes) >= nearby.written[0]
    if not is_held or listed.radius < radius:
        _list(nearby, into, search, target, radius)
    start = listed.start % len(nearby.nodes)
    return nearby.nodes[start : start + listed.count], nearby.seconds[start : start + listed.count]


@inner
def _list(nearby: Nearby, into: Roads, search: Search, target: int, radius: int) -> None:
    size, listed = len(nearby.nodes), nearby.lists[target]
    most = min(_LONGEST_LIST, size - 1)
    search_nearest(into, search, target, radius, most)
    found, start = min(search.count[0], most), nearby.written[0] % size
    if start + found >= size:
        nearby.written[0], start = nearby.written[0] + size - start, 0
    for at in range(found):
        nearby.nodes[start + at] = search.found[at]
        nearby.seconds[start + at] = search.seconds[search.found[at]]
    nearby.nodes[start + found], nearby.seconds[start + found] = target, radius + 1
    listed.start, listed.count, listed.radius = nearby.written[0], found + (found < most), radius
    nearby.written[0] += found + 1
