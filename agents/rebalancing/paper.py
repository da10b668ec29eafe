"""Rebalancing by potential utility as the paper's Algorithm 2 has it: each idle vehicle on its own.

A node's potential is the chance of a request there, times its mean utility, over one more than
the idle vehicles nearby. The first two factors are in proportion to the fares seen there.
"""

from dataclasses import dataclass

import numpy as np

from agents.messages import Idle
from agents.rebalancing.safety import is_safe, safe_parts
from agents.state.vehicles import Vehicles, row_of
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, kernel
from specs.compiled.records import Table
from specs.roads.roadmap import Ints, Longs, RoadMap, Roads
from specs.roads.search import Search, explore, new_search

WINDOW_ROADS = 10
SLACK_PERCENT = 120
NEARBY_PERCENT_OF_WAIT = 40


@dataclass(frozen=True, eq=False)
class _Field(Bundle):
    out: Roads
    parts: Ints
    fares: Longs
    rivals: Longs
    ring: Ints  # scratch: how many roads away each node is
    queue: Ints


class PaperRebalancer:
    is_quiet = False

    def __init__(self, roadmap: RoadMap, usual_wait: int) -> None:
        fares, rivals = np.zeros((2, len(roadmap)), np.int64)
        ring, queue = np.full((2, len(roadmap)), -1, np.int32)
        self._field = _Field(roadmap.out, safe_parts(roadmap), fares, rivals, ring, queue)
        self._search = new_search(roadmap)
        self._nearby = usual_wait * NEARBY_PERCENT_OF_WAIT // 100

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        np.add.at(self._field.fares, pickups, np.maximum(fares, 1))

    def pick(
        self, idle: Table[Idle], soon_free: Table[Idle], vehicles: Vehicles, groups: int
    ) -> Table[Idle]:
        _pick(self._field, self._search, self._nearby, idle, vehicles)
        return idle


@kernel
def _pick(
    field: _Field, search: Search, nearby: int, idle: Table[Idle], vehicles: Vehicles
) -> None:
    field.rivals.fill(0)
    for idler in idle:
        for node in explore(field.out, search, idler.node, nearby):
            field.rivals[node] += 1
    for idler in idle:
        if row_of(vehicles, idler.vehicle) >= 0:
            idler.target = pick_target(field, idler.node)


@inner
def pick_target(field: _Field, start: int) -> int:
    """Go outwards ring by ring. A ring's best node must beat the target so far by the slack."""
    target, first, count = start, 0, 1
    field.queue[0], field.ring[start] = start, 0
    for ring in range(1, WINDOW_ROADS + 1):
        inner_ring, first, best = field.queue[first:count], count, -1
        for node in inner_ring:
            for head in field.out.far_end[field.out.first[node] : field.out.first[node + 1]]:
                if field.ring[head] < 0:
                    field.queue[count], field.ring[head] = head, ring
                    count += 1
                    wanted = field.fares[head] and is_safe(field.parts, start, head)
                    if wanted and (best < 0 or not _at_least(field, best, head, 100)):
                        best = head
        if best >= 0 and _at_least(field, best, target, SLACK_PERCENT):
            target = best
    for node in field.queue[:count]:
        field.ring[node] = -1
    return target


@inner
def _at_least(field: _Field, node: int, other: int, percent: int) -> bool:
    """Whether the potential of `node` is at least `percent` of the other's."""
    ours = field.fares[node] * (1 + field.rivals[other])
    enough: bool = 100 * ours >= percent * field.fares[other] * (1 + field.rivals[node])
    return enough
