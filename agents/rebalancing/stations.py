"""Stations: a thinned-out map on which rebalancing is cheap, whatever the number of nodes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.rebalancing.safety import is_safe, safe_parts
from specs.compiled.bundle import Bundle
from specs.compiled.jit import kernel
from specs.roads.roadmap import NEVER, Ints, RoadMap, Roads
from specs.roads.search import Search, explore, new_search

MOST_IN_REACH = 600
FEWEST_IN_REACH = 16


@dataclass(frozen=True, eq=False)
class Stations(Bundle):
    nodes: Ints
    of_node: Ints  # the station that stands for each node
    reach: Roads  # from each station to itself and to others, nearest first


@lru_cache(maxsize=1)
def stations_of(roadmap: RoadMap, spacing: int, reach: int) -> Stations:
    """Every node is within `spacing` seconds of its station, in the same connected part."""
    search, parts = new_search(roadmap), safe_parts(roadmap)
    nodes, of_node = cover(roadmap, spacing)
    first, others, times = map(np.array, _lists(roadmap.out, parts, search, nodes, of_node, reach))
    return Stations(nodes, of_node, Roads(first, others, times, np.zeros(len(nodes), bool)))


def cover(roadmap: RoadMap, spacing: int) -> tuple[Ints, Ints]:
    """The nodes of stations with this spacing, and the station of each node."""
    return _cover(roadmap.out, safe_parts(roadmap), new_search(roadmap), spacing)


@kernel
def _cover(out: Roads, parts: Ints, search: Search, spacing: int) -> tuple[Ints, Ints]:
    nodes, of_node, away = np.full((3, len(parts)), NEVER, np.int32)
    count = 0
    for turn in range(2 * len(parts)):  # stop-only nodes come last, and only if they must
        node = turn % len(parts)
        if away[node] < NEVER or out.stop_only[node] != (turn >= len(parts)):
            continue
        for other in explore(out, search, node, spacing):
            if parts[other] == parts[node] and search.seconds[other] < away[other]:
                of_node[other], away[other] = count, search.seconds[other]
        nodes[count] = node
        count += 1
    return nodes[:count], of_node


@kernel
def _lists(
    out: Roads, parts: Ints, search: Search, nodes: Ints, of_node: Ints, reach: int
) -> tuple[Ints, Ints, Ints]:
    first = np.zeros(len(nodes) + 1, np.int32)
    others, times = np.empty((2, len(nodes) * min(len(nodes), MOST_IN_REACH)), np.int32)
    likely = reach  # as far as the station before had to look, and a little more
    for station in range(len(nodes)):
        radius, start = likely, first[station]
        while True:
            count = start
            for node in explore(out, search, nodes[station], radius):
                wanted = nodes[of_node[node]] == node and is_safe(parts, nodes[station], node)
                if wanted and count - start < MOST_IN_REACH:
                    others[count], times[count] = of_node[node], search.seconds[node]
                    count += 1
            # Where roads are long, look further, or a vehicle would never see anywhere to go.
            enough = MOST_IN_REACH if radius < reach else FEWEST_IN_REACH
            if count - start >= enough or radius >= 8 * reach:
                break
            radius = reach if radius < reach else 2 * radius
        first[station + 1] = count
        is_full = count - start == MOST_IN_REACH
        likely = min(reach, times[count - 1] * 17 // 16) if is_full else reach
    return first, others[: first[-1]], times[: first[-1]]
