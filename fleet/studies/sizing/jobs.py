"""Turns requests into jobs: stops with time windows, which a vehicle makes in order.

A trip has two stops and a task has one. A formula has a waypoint wherever quickest legs would
otherwise leave its route.
"""

from dataclasses import dataclass

import numpy as np

from agents.events import REASONS
from agents.state.automata import Automata, Packed, pack
from fleet.results.history import NONE
from fleet.scenario import Scenario
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, kernel, wide
from specs.compiled.records import Int32, Record, Table, as_table, new_record, new_table
from specs.formula.automaton import DONE, TRAP, Automaton
from specs.formula.letters import letter_of
from specs.product import Route
from specs.request import Reason, Request
from specs.roads.roadmap import Longs, Roads
from specs.roads.travel import TravelTimes, first_road, seconds
from specs.routing import busy_seconds, goal_of, rides_of


class JobStop(Record):
    """It begins from `earliest` to `deadline`. With a `road`, it must be reached by that one."""

    node: Int32
    job: Int32
    earliest: int
    deadline: int
    dwell: Int32
    seats: Int32  # taken here; negative if freed
    road: Int32


class Job(Record):
    row: Int32  # of its request
    first: Int32  # its stops are `first` to `last`
    last: Int32
    seats: Int32
    time: int
    ends: int  # when it frees its vehicle, if it is served at once and alone
    travel: int
    formula: bool


@dataclass(frozen=True, eq=False)
class Jobs(Bundle):
    rows: Table[Job]  # by time; of equal times, those that take no time come first
    stops: Table[JobStop]
    automata: Automata  # by job; it has no cells if no job is a formula


@dataclass(frozen=True)
class Workload:
    """The last two go by the requests' rows, and hold NONE where they do not apply."""

    jobs: Jobs
    direct_seconds: Longs
    reason: Longs


def workload_of(scenario: Scenario, times: TravelTimes) -> Workload:
    requests, roadmap, order = scenario.demand.requests, scenario.roadmap, scenario.request_order
    direct, reason = np.full((2, len(requests)), NONE, np.int64)
    reason[[request.off_map for request in requests]] = REASONS.index(Reason.OFF_MAP)
    servable, rides = [], rides_of([requests[row] for row in order], roadmap, times)
    for row, ride in zip(order, rides, strict=True):
        if ride is None:
            reason[row] = REASONS.index(Reason.UNREACHABLE)
            continue
        direct[row] = ride.driving + requests[row].dwell
        if requests[row].seats_taken > scenario.settings.seats:
            reason[row] = REASONS.index(Reason.TOO_MANY_SEATS)
        else:
            servable.append((row, ride))
    servable.sort(key=lambda pair: (requests[pair[0]].time, bool(direct[pair[0]])))
    specs = [requests[row].spec for row, _ in servable]
    goals = {spec: goal_of(roadmap, spec, ()) for spec in dict.fromkeys(specs) if spec}
    rows, stops = [], list[tuple[int, ...]]()
    for job, (row, ride) in enumerate(servable):
        request, first = requests[row], len(stops)
        after = [(ride.end, -1, ride.driving)] * bool(request.seats_taken)
        if request.spec and ride.route:
            after = _waypoints(times, roadmap.out, goals[request.spec], ride.route) or after
        stops += _stops_of(job, request, ride.pickup, after)
        time, seats = request.time, request.seats_taken
        ends = time + busy_seconds(ride.driving, request.dwell, seats)
        rows.append(
            (row, first, len(stops) - 1, seats, time, ends, ride.driving, bool(request.spec))
        )
    jobs = Jobs(as_table(Job, rows), as_table(JobStop, stops), _automata(specs, goals))
    return Workload(jobs, direct, reason)


def _stops_of(
    job: int, request: Request, pickup: int, after: list[tuple[int, int, int]]
) -> list[tuple[int, ...]]:
    """`after` has each later stop's node, its prescribed road or -1, and the driving so far."""
    time, dwell, seats = request.time, request.dwell, request.seats_taken
    deadline = time + min(request.max_wait, request.max_delay)
    stops: list[tuple[int, ...]] = [(pickup, job, time, deadline, dwell, seats, -1)]
    for at, (node, road, driven) in enumerate(after, 1):
        last, deadline = at == len(after), time + request.max_delay + dwell + driven
        stops.append((node, job, time, deadline, dwell * last, -seats * last, road))
    return stops


def _automata(specs: list[str], goals: dict[str, Automaton]) -> Automata:
    """Jobs with the same formula share its cells."""
    rows = new_table(Packed, 2 ** len(specs).bit_length() if goals else 1)
    cells, packed, used = [np.zeros(0, np.int32)], {spec: new_record(Packed) for spec in goals}, 0
    for spec, row in packed.items():
        cells.append(pack(row, goals[spec]))
        row.base, used = used, used + row.size
    for job, spec in enumerate(specs):
        if spec:
            rows[job] = packed[spec]
    return Automata(rows, np.concatenate(cells), np.array([sum(map(len, cells))]))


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
        state = automaton.step[state, letter_of(automaton, node)]
    return int(state)
