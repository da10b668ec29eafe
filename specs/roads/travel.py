"""Quickest travel times. What is kept under the memory cap changes speed, never a result.

A small map has rows of "seconds from every node to this one". Each is computed when it is first
needed, and they add up to an all-pairs table. A large map has hub labels instead.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, unsigned, view
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.hierarchy import Hierarchy, hierarchy_of, no_hierarchy
from specs.roads.labels import Labels, new_labels, seconds_by_labels
from specs.roads.nearby import Nearby, nearby_of, new_nearby
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap, Roads
from specs.roads.search import Search, explore, search_on

# The most that the travel times of one CPU's hosts may take.
CAP_BYTES = 2 * 2**30
# Rows are 16 bits wide, to fit caches. This cell stands for "18 hours or more, or never".
FAR = 65_535
NEAREST = 1024
MOST_NODES_OF_A_SMALL_MAP = 8_000
_LABEL_BYTES_A_NODE = 4096


class Slot(Record):
    target: Int32
    used: bool
    overflows: bool


@dataclass(frozen=True, eq=False)
class TravelTimes(Bundle):
    table: NDArray[np.uint16]
    nearest: Ints  # for each row, the nodes nearest to its target, in order
    nearest_seconds: NDArray[np.uint16]  # and their cells of the row
    slot_of: Ints  # for each target; -1 if its row is not held
    slots: Table[Slot]
    into: Roads
    search: Search
    hand: Longs  # one cell: the slot that is next in line to be reused
    cap_bytes: int
    has_labels: bool  # if so, rows are made only for `row_to`
    labels: Labels
    nearby: Nearby


def new_travel_times(roadmap: RoadMap, cap_bytes: int) -> TravelTimes:
    return travel_times_on(roadmap.into, cap_bytes)


def travel_times_on(into: Roads, cap_bytes: int) -> TravelTimes:
    """Given a map's `out`, these are the times on that map with every road turned round."""
    hierarchy = hierarchy_of(into) if is_large(into) else no_hierarchy()
    return _travel_times(into, hierarchy, cap_bytes)


def retimed(times: TravelTimes, roadmap: RoadMap, cap_bytes: int | None = None) -> TravelTimes:
    """New travel times for the same map with other seconds. `times` stays as it is."""
    cap_bytes = times.cap_bytes if cap_bytes is None else cap_bytes
    return _travel_times(roadmap.into, times.labels.hierarchy, cap_bytes)


def is_large(roads: Roads) -> bool:
    """Whether work and memory for each request must not grow with the map."""
    return len(roads.stop_only) > MOST_NODES_OF_A_SMALL_MAP


def _travel_times(into: Roads, hierarchy: Hierarchy, cap_bytes: int) -> TravelTimes:
    nodes, ranks = len(into.stop_only), len(hierarchy.parent)
    label_bytes = min(cap_bytes // 2, _LABEL_BYTES_A_NODE * ranks)
    nearby_bytes, nearest = label_bytes // 16, min(nodes, NEAREST)
    rows = (cap_bytes - label_bytes - nearby_bytes) // (2 * nodes + 6 * nearest)
    slots = new_table(Slot, max(2, min(nodes, rows)))
    slots["target"] = -1
    return TravelTimes(
        table=np.empty((len(slots), nodes), np.uint16),
        nearest=np.empty((len(slots), nearest), np.int32),
        nearest_seconds=np.empty((len(slots), nearest), np.uint16),
        slot_of=np.full(nodes, -1, np.int32),
        slots=slots,
        into=into,
        search=search_on(into),
        hand=np.zeros(1, np.int64),
        cap_bytes=cap_bytes,
        has_labels=ranks > 0,
        labels=new_labels(hierarchy, into, label_bytes),
        nearby=new_nearby(ranks, nearby_bytes),
    )


@inlined
def seconds(times: TravelTimes, source: int, target: int) -> int:
    """The quickest time from `source` to `target`, or NEVER."""
    slot = times.slot_of[unsigned(target)]
    if slot >= 0:
        times.slots[unsigned(slot)].used = True
        cell: int = times.table[unsigned(slot), unsigned(source)]
        if cell != FAR:
            return cell
    return _seconds_the_long_way(times, source, target)


@kernel
def table_of(times: TravelTimes, sources: Longs, targets: Longs) -> Ints:
    """The quickest times, by `[source, target]`."""
    table = np.empty((len(sources), len(targets)), np.int32)
    for column in range(len(targets)):
        for row in range(len(sources)):
            table[row, column] = seconds(times, sources[row], targets[column])
    return table


@view
def row_to(times: TravelTimes, target: int) -> NDArray[np.uint16]:
    """The times to `target`, cut off at FAR. The next look-up may overwrite them."""
    if times.slot_of[target] < 0:
        _fill(times, target)
    times.slots[times.slot_of[target]].used = True
    row: NDArray[np.uint16] = times.table[times.slot_of[target]]
    return row


@view
def nearest_to(times: TravelTimes, target: int, radius: int) -> tuple[Ints, NDArray[np.uint16]]:
    """The nodes nearest to `target`, and their times. The next look-up may overwrite them.

    They include all within `radius`, which is below FAR, if a greater time follows those.
    """
    if times.has_labels:
        return nearby_of(times.nearby, times.into, times.search, target, radius)
    if times.slot_of[target] < 0:
        _fill(times, target)
    slot = times.slot_of[target]
    return times.nearest[slot], times.nearest_seconds[slot]


@inner
def _seconds_the_long_way(times: TravelTimes, source: int, target: int) -> int:
    if times.has_labels:
        return seconds_by_labels(times.labels, source, target)
    if times.slot_of[target] < 0:
        _fill(times, target)
    cell: int = times.table[times.slot_of[target], source]
    if cell != FAR:
        return cell
    if not times.slots[times.slot_of[target]].overflows:
        return NEVER
    if times.search.found[0] != target:
        explore(times.into, times.search, target, NEVER)
    exact: int = times.search.seconds[source]
    return exact


@inner
def _fill(times: TravelTimes, target: int) -> None:
    search = times.search
    # Second-chance eviction: pass over the slots that were read since the hand last came by.
    at: int = times.hand[0]
    while times.slots[at].used:
        times.slots[at].used = False
        at = (at + 1) % len(times.slots)
    times.hand[0] = (at + 1) % len(times.slots)
    slot = times.slots[at]
    if slot.target >= 0:
        times.slot_of[slot.target] = -1
    times.slot_of[target] = at
    found = explore(times.into, search, target, NEVER)
    for rank in range(times.nearest.shape[1]):
        times.nearest[at, rank] = node = found[min(rank, len(found) - 1)]
        times.nearest_seconds[at, rank] = min(search.seconds[node], FAR)
    slot.target, slot.used, slot.overflows = target, True, search.seconds[found[-1]] >= FAR
    row = times.table[at]
    for node in range(len(row)):
        row[node] = min(search.seconds[node], FAR)


@inlined
def first_road(times: TravelTimes, out: Roads, source: int, target: int) -> int:
    """The road that starts a quickest path. `target` must be reachable, and not `source`."""
    left = seconds(times, source, target)
    if out.first[source + 1] - out.first[source] == len(times.slot_of) - 1:
        straight: int = out.first[source] + target - (target > source)
        if out.seconds[straight] == left:  # a drone does not call at nodes that lie on its way
            return straight
    for road in range(out.first[source], out.first[source + 1] - 1):
        head = out.far_end[road]
        passable = head == target or not out.stop_only[head]
        if passable and out.seconds[road] + seconds(times, head, target) == left:
            return road
    last: int = out.first[source + 1] - 1
    return last


@inner
def quickest_path(times: TravelTimes, out: Roads, node: int, target: int, roads: Ints) -> int:
    """Write the roads of a quickest path. Returns how many, or -1 if there is none or no room."""
    if seconds(times, node, target) >= NEVER:
        return -1
    count = 0
    while node != target:
        if count == len(roads):
            return -1
        roads[count] = first_road(times, out, node, target)
        node = out.far_end[roads[count]]
        count += 1
    return count
