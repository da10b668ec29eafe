"""Dijkstra's search on the road map alone."""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, unsigned, view
from specs.compiled.records import Table
from specs.roads.buckets import Entry, empty, new_queue, put, take
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap, Roads


@dataclass(frozen=True, eq=False)
class Search(Bundle):
    """Room for one search at a time, and its result."""

    seconds: Ints  # for each node; NEVER if the search did not reach it
    found: Ints  # the nodes reached, nearest first
    count: Longs  # one cell: how many were reached
    queue: Table[Entry]


def new_search(roadmap: RoadMap) -> Search:
    return search_on(roadmap.out)


def search_on(roads: Roads) -> Search:
    return Search(
        seconds=np.full(len(roads.stop_only), NEVER, np.int32),
        found=np.zeros(len(roads.stop_only), np.int32),
        count=np.zeros(1, np.int64),
        queue=new_queue(len(roads.far_end) + 1),
    )


@view
def explore(roads: Roads, search: Search, source: int, radius: int) -> Ints:
    """The nodes within `radius` seconds of `source`, nearest first."""
    search_nearest(roads, search, source, radius, NEVER)
    return search.found[: search.count[0]]


@inner
def search_nearest(roads: Roads, search: Search, source: int, radius: int, most: int) -> None:
    """Only the first `most` of the nodes that it finds are sure to have their quickest times."""
    best, queue = search.seconds, search.queue
    for node in search.found[: search.count[0]]:
        best[unsigned(node)] = NEVER
    best[source] = 0
    used, count, now = put(queue, empty(queue), source, 0), 0, 0
    while True:
        node, now = take(queue, now)
        if now == NEVER:
            break
        if best[node] < now:
            continue
        search.found[count] = node
        count += 1
        if count >= most or (roads.stop_only[node] and node != source):
            continue
        for road in range(roads.first[node], roads.first[node + 1]):
            other = unsigned(roads.far_end[unsigned(road)])
            arrival = now + roads.seconds[unsigned(road)]
            if arrival < best[other] and arrival <= radius:
                best[other] = arrival
                used = put(queue, used, other, arrival)
    search.count[0] = count
