"""Lower bounds for the verifier's searches on a large map, from the times to and from a few nodes.

Each landmark gives every node two heights: its time from the landmark, and minus its time to it.
No path gains more height than it takes seconds.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fleet.audit.monitor import SATISFIED, VIOLATED, Monitor
from specs.compiled.jit import inlined, kernel, wide
from specs.roads.roadmap import NEVER, Ints, Longs, Roads

_LANDMARKS = 16


class Guide(NamedTuple):
    heights: Ints  # by node, and then by landmark and direction; with no columns, it says nothing
    lowest: Ints  # the same by kind of node, with the least among that kind
    after: Longs  # `[state, kind]`: the least time that is left, if reading it is the next change


def heights_on(out: Roads) -> Ints:
    """Each landmark is as far as can be from the others, within a large connected part."""
    nodes, order = np.arange(len(out.stop_only), dtype=np.int32), out.far_end.argsort()
    first = out.far_end[order].searchsorted(np.append(nodes, len(nodes))).astype(np.int32)
    back = Roads(first, nodes.repeat(np.diff(out.first))[order], out.seconds[order], out.stop_only)
    trips = (_times_from(out, n) + _times_from(back, n) for n in nodes[:: len(nodes) // 4 + 1])
    apart = max(trips, key=lambda trip: int((trip < NEVER).sum()))
    apart[apart >= NEVER] = -1
    heights = np.empty((len(nodes), _LANDMARKS, 2), np.int32)
    for column in range(_LANDMARKS):
        away, home = (_times_from(way, nodes[apart.argmax()]) for way in (out, back))
        heights[:, column, 0], heights[:, column, 1] = away, -home
        apart = np.minimum(apart, away + home)
    return heights.reshape(len(nodes), -1)


@kernel
def _times_from(roads: Roads, source: int) -> Ints:
    """Through stop-only nodes too, as a formula that names them may go."""
    best = np.full(len(roads.stop_only), NEVER, np.int32)
    best[source], queue = 0, [wide(source)]
    while queue:
        entry = heapq.heappop(queue)
        seconds, node = entry >> 32, entry & 0xFFFFFFFF
        if seconds > best[node]:
            continue
        for road in range(roads.first[node], roads.first[node + 1]):
            other, arrival = roads.far_end[road], seconds + roads.seconds[road]
            if arrival < best[other]:
                best[other] = arrival
                heapq.heappush(queue, arrival << 32 | other)
    return best


def no_guide() -> Guide:
    empty = np.zeros((0, 0), np.int32)
    return Guide(empty, empty, np.zeros((0, 0), np.int64))


def guide_for(monitor: Monitor, heights: Ints) -> Guide:
    """The bounds go from one kind of node to the next. Nodes of kind 0 could be anywhere."""
    table, kinds = monitor.table, monitor.kind[monitor.named]
    lowest = np.full((table.shape[1], heights.shape[1]), -NEVER, np.int32)
    highest = -lowest
    for kind in range(1, len(lowest)):
        among = heights[monitor.named[kinds == kind]]
        lowest[kind], highest[kind] = among.min(axis=0), among.max(axis=0)
    gaps = (lowest[None] - highest[:, None]).max(axis=2).clip(0)
    is_onward = (table != np.arange(len(table))[:, None]) & (table != VIOLATED)
    after = np.where(table == SATISFIED, 0, NEVER)
    while True:
        onward = (gaps + after[table.clip(0)]).min(axis=2)
        sooner = is_onward & (onward < after)
        if not sooner.any():
            return Guide(heights, lowest, after)
        after[sooner] = onward[sooner]


@inlined
def least_left(guide: Guide, state: int, node: int) -> int:
    least = NEVER if len(guide.lowest) else 0
    for kind in range(len(guide.lowest)):
        if guide.after[state, kind] < least:
            climb = 0
            for column in range(guide.heights.shape[1]):
                climb = max(climb, guide.lowest[kind, column] - guide.heights[node, column])
            least = min(least, climb + guide.after[state, kind])
    return least
