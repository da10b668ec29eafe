"""Turns requests into jobs: stops with time windows, which a vehicle makes in order.

A trip has two stops and a task has one. A formula has a waypoint wherever quickest legs would
otherwise leave its route.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.state.events import REASONS
from fleet.results.history import NONE
from fleet.scenario import Scenario
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Records, inner, kernel, wide
from specs.formula.automaton import DONE, TRAP, Automaton, automaton_of, automaton_to
from specs.formula.parser import parse
from specs.product import Route, quickest_route
from specs.request import Reason, Request
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap, Roads
from specs.roads.travel import TravelTimes, first_road, seconds

# A stop begins from `earliest` to `due`. With a `road`, it must be reached by that one.
_ASKED = [
    *(("node", "i4"), ("job", "i4"), ("earliest", "i8"), ("due", "i8")),
    *(("dwell", "i4"), ("boarding", "i4"), ("road", "i4")),
]
ASKED_STOP = np.dtype(_ASKED, align=True)
# A job's stops are `first` to `last`. Served at once and alone, it frees its vehicle at `ends`.
# A formula's tables begin at `letters` and `steps`, and have `width` letters.
JOB = np.dtype(
    [
        *(("row", "i4"), ("first", "i4"), ("last", "i4"), ("seats", "i4")),
        *(("time", "i8"), ("ends", "i8"), ("travel", "i8")),
        *(("letters", "i8"), ("steps", "i8"), ("width", "i8")),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Jobs(Bundle):
    rows: Records  # by time; of equal times, those that take no time come first
    stops: Records
    tables: Ints


@dataclass(frozen=True)
class Workload:
    """The last two go by the requests' rows, and hold NONE where they do not apply."""

    jobs: Jobs
    direct_seconds: Longs
    reason: Longs


@dataclass(frozen=True)
class _Way:
    """From a pick-up on: the node, the road if it is prescribed, and the seconds driven so far."""

    stops: list[tuple[int, int, int]]
    tables: tuple[int, int, int] = (0, 0, 0)


def workload_of(scenario: Scenario, times: TravelTimes) -> Workload:
    requests, router = scenario.demand.requests, _Router(scenario.roadmap, times)
    direct, reason = np.full((2, len(requests)), NONE, np.int64)
    reason[[request.off_map for request in requests]] = REASONS.index(Reason.OFF_MAP)
    servable: list[tuple[int, bool, int, int, _Way]] = []
    for row, way in zip(scenario.request_order, router.ways(scenario), strict=True):
        request = requests[row]
        if way is None:
            reason[row] = REASONS.index(Reason.UNREACHABLE)
            continue
        direct[row] = way.stops[-1][2] + request.dwell
        if request.seats_taken > scenario.settings.seats:
            reason[row] = REASONS.index(Reason.TOO_MANY_SEATS)
        else:
            servable.append((request.time, bool(direct[row]), len(servable), row, way))
    rows, stops = [], list[tuple[int, ...]]()
    for job, (*_, row, way) in enumerate(sorted(servable)):
        request, first, travel = requests[row], len(stops), way.stops[-1][2]
        stops += _stops_of(job, request, way)
        ends = request.time + travel + request.dwell * min(2, len(way.stops))
        span = first, len(stops) - 1
        rows.append((row, *span, request.seats_taken, request.time, ends, travel, *way.tables))
    jobs = Jobs(np.array(rows, JOB), np.array(stops, ASKED_STOP), router.tables())
    return Workload(jobs, direct, reason)


def _stops_of(job: int, request: Request, way: _Way) -> list[tuple[int, ...]]:
    time, dwell, seats = request.time, request.dwell, request.seats_taken
    due = time + min(request.max_wait, request.max_delay)
    stops: list[tuple[int, ...]] = [(way.stops[0][0], job, time, due, dwell, seats, -1)]
    for at, (node, road, driven) in enumerate(way.stops[1:], 2):
        last, due = at == len(way.stops), time + request.max_delay + dwell + driven
        stops.append((node, job, time, due, dwell * last, -seats * last, road))
    return stops


class _Router:
    def __init__(self, roadmap: RoadMap, times: TravelTimes) -> None:
        self._map, self._times = roadmap, times
        self._tables: list[Ints] = [np.zeros(0, np.int32)]
        self._size = 0
        self._formula = lru_cache(maxsize=None)(self._formula_tables)
        self._way = lru_cache(maxsize=None)(self._way_of)

    def tables(self) -> Ints:
        return np.concatenate(self._tables)

    def ways(self, scenario: Scenario) -> list[_Way | None]:
        """For each request number."""
        requests = [scenario.demand.requests[row] for row in scenario.request_order]
        pickups = np.array([self._map.node_of(each.pickup) for each in requests], np.int64)
        dropoffs = np.array([self._map.index.get(each.dropoff, -1) for each in requests], np.int64)
        travel = _plain_seconds(self._times, pickups, dropoffs, np.argsort(dropoffs))
        ways: list[_Way | None] = []
        for request, pickup, dropoff, away in zip(
            requests, pickups.tolist(), dropoffs.tolist(), travel.tolist(), strict=True
        ):
            if dropoff < 0:
                ways.append(self._way(pickup, request.dropoff, request.spec))
            else:
                ways.append(_Way([(pickup, -1, 0), (dropoff, -1, away)]) if away < NEVER else None)
        return ways

    def _way_of(self, pickup: int, place: str, spec: str) -> _Way | None:
        start = pickup, -1, 0
        if not place and not spec:
            return _Way([start])
        if place:
            to_place = automaton_to(self._map.nodes_of(place), self._map)
            route = quickest_route(self._map, to_place, pickup)
            return route and _Way([start, (int(route.nodes[-1]), -1, route.seconds)])
        automaton, tables = self._formula(spec)
        route = quickest_route(self._map, automaton, pickup)
        if route is None:
            return None
        waypoints = _waypoints(self._times, self._map.out, automaton, route)
        return _Way([start, *(waypoints or [start])], tables)

    def _formula_tables(self, spec: str) -> tuple[Automaton, tuple[int, int, int]]:
        automaton = automaton_of(parse(spec, self._map), self._map)
        letters, steps = self._size, self._size + len(automaton.letter)
        self._tables += [automaton.letter, automaton.step.reshape(-1)]
        self._size = steps + automaton.step.size
        return automaton, (letters, steps, automaton.step.shape[1])


@kernel
def _plain_seconds(times: TravelTimes, pickups: Longs, dropoffs: Longs, order: Longs) -> Longs:
    travel = np.zeros(len(pickups), np.int64)
    for at in order:
        if dropoffs[at] >= 0:
            travel[at] = seconds(times, pickups[at], dropoffs[at])
    return travel


@kernel
def _waypoints(
    times: TravelTimes, out: Roads, automaton: Automaton, route: Route
) -> list[tuple[int, int, int]]:
    """Cut the route into the longest pieces that a quickest leg can stand in for."""
    driven = np.zeros(len(route.nodes), np.int64)
    for at in range(len(route.roads)):
        driven[at + 1] = driven[at] + out.seconds[route.roads[at]]
    found, at = [(0, 0, 0)][:0], 0
    while at < len(route.roads):
        end = len(route.roads)
        while end > at and not (
            seconds(times, route.nodes[at], route.nodes[end]) == driven[end] - driven[at]
            and _state_after(times, out, automaton, route, at, end) == route.states[end]
        ):
            end -= 1
        road = route.roads[at] if end == at else -1
        at = max(end, at + 1)
        found.append((wide(route.nodes[at]), wide(road), driven[at]))
    return found


@inner
def _state_after(
    times: TravelTimes, out: Roads, automaton: Automaton, route: Route, at: int, end: int
) -> int:
    node, state = route.nodes[at], route.states[at]
    while node != route.nodes[end]:
        if state in (DONE, TRAP):
            return TRAP
        node = out.far_end[first_road(times, out, node, route.nodes[end])]
        state = automaton.step[state, automaton.letter[node]]
    return int(state)
