"""Routes requests to their ends, each as if it had a vehicle to itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from specs.formula.automaton import Automaton, automaton_of, automaton_to
from specs.formula.parser import parse
from specs.product import Route, quickest_route
from specs.request import Request
from specs.roads.roadmap import NEVER, RoadMap
from specs.roads.travel import TravelTimes, table_of


class Ride(NamedTuple):
    """A request served alone. A task ends where it begins."""

    pickup: int
    end: int
    driving: int
    route: Route | None = None  # if it was sought in the product


def goal_of(roadmap: RoadMap, spec: str, ends: Sequence[int]) -> Automaton:
    """The automaton of a formula or, if there is none, of a trip to any of `ends`."""
    return automaton_of(parse(spec, roadmap), roadmap) if spec else automaton_to(ends)


def busy_seconds(driving: int, dwell: int, seats: int) -> int:
    """How long a request keeps a vehicle. A task takes no seat, and dwells once; a ride, twice."""
    return driving + dwell * (2 if seats else 1)


def rides_of(
    requests: Sequence[Request], roadmap: RoadMap, times: TravelTimes
) -> list[Ride | None]:
    """None for a request that has no route. All must be on the map."""
    rides: list[Ride | None] = [None] * len(requests)
    rows_by_goal: dict[tuple[str, str], list[int]] = {}
    for row, request in enumerate(requests):
        rows_by_goal.setdefault((request.spec, request.dropoff), []).append(row)
    for (spec, dropoff), rows in rows_by_goal.items():
        pickups = [roadmap.node_of(requests[row].pickup) for row in rows]
        ends = roadmap.nodes_of(dropoff) if dropoff else ()
        found = _rides_to(roadmap, times, sorted(set(pickups)), spec, ends)
        for row, pickup in zip(rows, pickups, strict=True):
            rides[row] = found.get(pickup)
    return rides


def _rides_to(
    roadmap: RoadMap, times: TravelTimes, pickups: list[int], spec: str, ends: Sequence[int]
) -> dict[int, Ride]:
    if spec or len(ends) > 1:
        goal = goal_of(roadmap, spec, ends)
        routes = {node: quickest_route(roadmap, goal, node, times) for node in pickups}
        return {n: Ride(n, int(r.nodes[-1]), r.seconds, r) for n, r in routes.items() if r}
    if not ends:
        return {node: Ride(node, node, 0) for node in pickups}
    driving = table_of(times, np.array(pickups), np.array(ends))[:, 0].tolist()
    return {n: Ride(n, ends[0], s) for n, s in zip(pickups, driving, strict=True) if s < NEVER}
