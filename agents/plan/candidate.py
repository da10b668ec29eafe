"""Writes down a plan road by road, running every formula's automaton on the actual path.

Both planners end here, so a plan counts only if this walk keeps every promise.
"""

from agents.plan.workspace import Candidate
from agents.state.requests import RequestTable, advance, itinerary_of, rider_of
from agents.state.stops import FINISH, PICKUP
from specs.compiled.jit import Record, Records, inlined, inner
from specs.formula.automaton import DONE, START, TRAP
from specs.roads.roadmap import Roads


@inner
def begin(candidate: Candidate, requests: RequestTable, vehicle: Record, plan: Records) -> None:
    """Start where the vehicle is. The party is the riders aboard who have a formula."""
    pen = candidate.pen
    pen.node, pen.time = vehicle.node, vehicle.ready
    pen.roads = pen.stops = pen.party = pen.late = 0
    for stop in plan:
        if stop.kind == FINISH and rider_of(requests, stop.request).aboard:
            _join(candidate, stop.request, rider_of(requests, stop.request).state)
    _let_off(candidate, requests)


@inner
def drive_road(candidate: Candidate, requests: RequestTable, out: Roads, road: int) -> None:
    pen = candidate.pen
    candidate.roads[pen.roads] = road
    pen.roads += 1
    pen.node, pen.time = out.far_end[road], pen.time + out.seconds[road]
    if pen.party:
        for member in candidate.party[: pen.party]:
            if member.state != TRAP:
                member.state = advance(
                    requests, rider_of(requests, member.request), member.state, pen.node
                )
        _let_off(candidate, requests)


@inner
def serve(candidate: Candidate, requests: RequestTable, stop: Record) -> None:
    """Make `stop` at the present node."""
    pen, rider = candidate.pen, rider_of(requests, stop.request)
    _write(candidate, stop, pen.time)
    if stop.kind == PICKUP and rider.formula:
        _join(candidate, stop.request, advance(requests, rider, START, pen.node))
        _let_off(candidate, requests)


@inlined
def keeps_promises(candidate: Candidate) -> bool:
    return not candidate.pen.late and not candidate.pen.party


@inlined
def place_in_party(candidate: Candidate, request: int) -> int:
    """-1 if the request has no formula, or is not aboard."""
    for at in range(candidate.pen.party):
        if candidate.party[at].request == request:
            return at
    return -1


@inlined
def _join(candidate: Candidate, request: int, state: int) -> None:
    member = candidate.party[candidate.pen.party]
    member.request, member.state = request, state
    candidate.pen.party += 1


@inner
def _let_off(candidate: Candidate, requests: RequestTable) -> None:
    """Every satisfied formula finishes now. The dwells follow one after another."""
    pen = candidate.pen
    now, kept = pen.time, 0
    for member in candidate.party[: pen.party]:
        if member.state == DONE:
            _write(candidate, itinerary_of(requests, member.request)[-1], now)
        else:
            candidate.party[kept] = member
            kept += 1
    pen.party = kept


@inlined
def _write(candidate: Candidate, stop: Record, time: int) -> None:
    pen = candidate.pen
    candidate.stops[pen.stops] = stop
    made = candidate.stops[pen.stops]
    made.node, made.time, made.at = pen.node, time, pen.roads
    pen.stops += 1
    pen.time += stop.dwell
    pen.late |= time > stop.deadline
