"""Dijkstra's search on the road map alone."""

from dataclasses import dataclass

import numpy as np

from specs.bundle import Bundle
from specs.heap import pop, push
from specs.jit import inner, view
from specs.roadmap import NEVER, Ints, Longs, RoadMap, Roads


@dataclass(frozen=True, eq=False)
class Search(Bundle):
    """Room for one search at a time, and its result."""

    seconds: Ints  # for each node; NEVER if the search did not reach it
    found: Ints  # the nodes reached, nearest first
    count: Longs  # one cell: how many were reached
    heap: Longs


def new_search(roadmap: RoadMap) -> Search:
    return Search(
        seconds=np.full(len(roadmap), NEVER, np.int32),
        found=np.zeros(len(roadmap), np.int32),
        count=np.zeros(1, np.int64),
        heap=np.zeros(len(roadmap.out.far_end) + 2, np.int64),
    )


@view
def explore(roads: Roads, search: Search, source: int, radius: int) -> Ints:
    """The nodes within `radius` seconds of `source`, nearest first."""
    _dijkstra(roads, search, source, radius)
    return search.found[: search.count[0]]


@inner
def _dijkstra(roads: Roads, search: Search, source: int, radius: int) -> None:
    best, heap = search.seconds, search.heap
    for node in search.found[: search.count[0]]:
        best[node] = NEVER
    count = 0
    best[source] = 0
    push(heap, 0, source)
    while heap[0]:
        seconds, node = pop(heap)
        if seconds > best[node]:
            continue
        search.found[count] = node
        count += 1
        for road in range(roads.first[node], roads.first[node + 1]):
            other, arrival = roads.far_end[road], seconds + roads.seconds[road]
            if arrival < best[other] and arrival <= radius:
                best[other] = arrival
                push(heap, arrival, other)
    search.count[0] = count
