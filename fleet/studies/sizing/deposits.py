"""The paper's deposits: few nodes from which every pick-up is near, by set cover."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from specs.compiled.jit import kernel
from specs.roads.districts import districts
from specs.roads.roadmap import Ints, Longs, RoadMap, Roads
from specs.roads.search import Search, explore, new_search

# One program for all of Manhattan takes minutes, so larger maps are covered district by district.
DISTRICT_NODES = 400
_MOST_BRANCHES = 100


def deposits_for(roadmap: RoadMap, nodes: Longs, radius: int) -> tuple[Longs, Longs]:
    """The deposits, and for each of the distinct `nodes` the seconds from the nearest one."""
    first, sources, away = _within(roadmap.into, new_search(roadmap), nodes, radius)
    reach = csr_array((np.ones(len(sources)), sources, first), (len(nodes), len(roadmap)))
    chosen = np.zeros(len(roadmap), bool)
    rows = np.arange(len(nodes))
    for district in districts(roadmap.lat_lon[nodes], rows, np.ones_like(rows), DISTRICT_NODES):
        uncovered = reach[district[reach[district] @ chosen == 0]]
        if len(candidates := np.unique(uncovered.indices)):
            found = milp(
                np.ones(len(candidates)),
                constraints=LinearConstraint(uncovered[:, candidates], lb=1),
                integrality=1,
                bounds=Bounds(0, 1),
                options={"node_limit": _MOST_BRANCHES},
            )
            chosen[candidates if found.x is None else candidates[found.x > 0.5]] = True
    approach = np.minimum.reduceat(np.where(chosen[sources], away, radius), first[:-1])
    return np.flatnonzero(chosen), approach.astype(np.int64)


@kernel
def _within(into: Roads, search: Search, nodes: Longs, radius: int) -> tuple[Longs, Ints, Ints]:
    """The nodes that reach each of `nodes` in time, and their seconds, as a sparse table."""
    first = np.zeros(len(nodes) + 1, np.int64)
    for at, node in enumerate(nodes):
        first[at + 1] = first[at] + len(explore(into, search, node, radius))
    sources, away = np.empty(first[-1], np.int32), np.empty(first[-1], np.int32)
    for at, node in enumerate(nodes):
        for rank, source in enumerate(explore(into, search, node, radius)):
            sources[first[at] + rank], away[first[at] + rank] = source, search.seconds[source]
    return first, sources, away
