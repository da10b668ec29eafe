"""Quickest travel times, as rows of "seconds from every node to this one".

A row is computed when it is first needed, and kept under a memory cap. On a small map the rows
add up to an all-pairs table, but nothing depends on that: the cap changes speed, never a result.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from specs.bundle import Bundle
from specs.jit import Records, inlined, inner, view
from specs.roadmap import NEVER, Ints, Longs, RoadMap, Roads
from specs.search import Search, explore, new_search

# Rows are 16 bits wide, to fit caches. This cell stands for "18 hours or more, or never".
FAR = 65_535
SLOT = np.dtype([("target", "i4"), ("used", "?"), ("overflows", "?")], align=True)


@dataclass(frozen=True, eq=False)
class TravelTimes(Bundle):
    table: NDArray[np.uint16]
    slot_of: Ints  # for each target; -1 if its row is not held
    slots: Records
    into: Roads
    search: Search
    hand: Longs  # one cell: the slot that is next in line to be reused


def new_travel_times(roadmap: RoadMap, cap_bytes: int) -> TravelTimes:
    count = max(2, min(len(roadmap), cap_bytes // (2 * len(roadmap))))
    slots = np.zeros(count, SLOT)
    slots["target"] = -1
    table = np.empty((count, len(roadmap)), np.uint16)
    slot_of, hand = np.full(len(roadmap), -1, np.int32), np.zeros(1, np.int64)
    return TravelTimes(table, slot_of, slots, roadmap.into, new_search(roadmap), hand)


@inlined
def seconds(times: TravelTimes, source: int, target: int) -> int:
    """The quickest time from `source` to `target`, or NEVER."""
    slot = times.slot_of[target]
    if slot >= 0:
        times.slots[slot].used = True
        cell: int = times.table[slot, source]
        if cell != FAR:
            return np.int64(cell)  # type: ignore[return-value]
    return _seconds_the_long_way(times, source, target)


@view
def row_to(times: TravelTimes, target: int) -> NDArray[np.uint16]:
    """Seconds from every node to `target`, capped at FAR. The next look-up may overwrite it."""
    if times.slot_of[target] < 0:
        _fill(times, target)
    row: NDArray[np.uint16] = times.table[times.slot_of[target]]
    return row


@inner
def _seconds_the_long_way(times: TravelTimes, source: int, target: int) -> int:
    cell = np.int64(row_to(times, target)[source])
    if cell != FAR:
        return cell  # type: ignore[return-value]
    if not times.slots[times.slot_of[target]].overflows:
        return NEVER
    if times.search.found[0] != target:
        explore(times.into, times.search, target, NEVER)
    return np.int64(times.search.seconds[source])  # type: ignore[return-value]


@inner
def _fill(times: TravelTimes, target: int) -> None:
    search = times.search
    # Second-chance eviction: pass over the slots that were read since the hand last came by.
    at = times.hand[0]
    while times.slots[at].used:
        times.slots[at].used = False
        at = (at + 1) % len(times.slots)
    times.hand[0] = (at + 1) % len(times.slots)
    slot = times.slots[at]
    if slot.target >= 0:
        times.slot_of[slot.target] = -1
    times.slot_of[target] = at
    farthest = explore(times.into, search, target, NEVER)[-1]
    slot.target, slot.used, slot.overflows = target, True, search.seconds[farthest] >= FAR
    for node in range(len(search.seconds)):
        times.table[at, node] = min(search.seconds[node], FAR)


@inlined
def first_road(times: TravelTimes, out: Roads, source: int, target: int) -> int:
    """The road that starts a quickest path. `target` must be reachable, and not `source`."""
    left = seconds(times, source, target)
    for road in range(out.first[source], out.first[source + 1] - 1):
        if out.seconds[road] + seconds(times, out.far_end[road], target) == left:
            return road
    last: int = out.first[source + 1] - 1
    return last
