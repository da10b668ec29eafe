"""Routes an order of stops, leg by leg. The product is searched only where a formula needs it."""

from agents.plan.candidate import (
    Candidate,
    add_road,
    add_stop,
    begin,
    formula_of,
    judge,
    keeps_promises,
)
from agents.plan.product_search import Members, a_star, visit
from agents.plan.workspace import Workspace
from agents.state.automata import Automata, advance, own_route, packed_for
from agents.state.requests import RequestTable
from agents.state.stops import ANYWHERE, FINISH, FOR_EVER, WAYPOINT, Stop
from agents.state.vehicles import VehicleRow
from agents.traffic.forecast import is_open
from specs.compiled.jit import inlined, inner, wide
from specs.compiled.records import Table
from specs.formula.automaton import DONE, TRAP
from specs.roads.roadmap import NEVER, Ints
from specs.roads.travel import quickest_path, seconds


@inner
def route_stops(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, order: Table[Stop]
) -> bool:
    """Make the candidate a plan with the stops in this order. False if it breaks a promise."""
    if not lay_route(work, requests, vehicle, order):
        return False
    return keeps_promises(work, work.candidate, requests.automata, vehicle)


@inner
def lay_route(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, order: Table[Stop]
) -> bool:
    """The same, but the plan is not judged. False if some leg has no way."""
    candidate = work.candidate
    begin(candidate, requests, vehicle, order)
    for stop in order:
        if _is_moot(candidate, stop):
            continue
        leg = candidate.roads[candidate.end.roads :]
        count = _find_leg(work, requests, vehicle, stop, leg)
        if count < 0:
            return False
        for road in leg[:count]:
            add_road(candidate, requests, work.out, road)
            if _is_moot(candidate, stop):
                break
        if not _is_moot(candidate, stop):
            add_stop(candidate, requests, stop)
    return True


@inlined
def _is_moot(candidate: Candidate, stop: Stop) -> bool:
    """Whether the stop is for a formula that has been satisfied, perhaps sooner than foreseen."""
    return stop.kind in (WAYPOINT, FINISH) and formula_of(candidate, stop.request) < 0


@inner
def _find_leg(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, stop: Stop, leg: Ints
) -> int:
    """Write roads to `stop` that suit every formula aboard. Returns how many, or -1."""
    candidate, automata = work.candidate, requests.automata
    if stop.node == ANYWHERE:
        return _detour(work, requests, vehicle, stop, leg)
    owner = formula_of(candidate, stop.request)
    if owner >= 0:
        count = _own_leg(automata, candidate.end.node, candidate.formulas[owner].state, stop, leg)
        if (
            count >= 0
            and is_open(work.out, leg[:count])
            and _suits(work, automata, stop, leg[:count])
        ):
            return count
    count = quickest_path(work.times, work.out, candidate.end.node, stop.node, leg)
    if count < 0 or not candidate.end.formulas or _suits(work, automata, stop, leg[:count]):
        return count
    return _detour(work, requests, vehicle, stop, leg)


@inner
def _own_leg(automata: Automata, node: int, state: int, stop: Stop, leg: Ints) -> int:
    """The part of the stop's own request's route from here to there, if both lie on it."""
    nodes, states, roads = own_route(automata, stop.request)
    here = -1
    for at in range(len(nodes)):
        if nodes[at] == node and states[at] == state:
            here = at
        if here >= 0 and nodes[at] == stop.node and states[at] == stop.state:
            if at - here > len(leg):
                return -1
            for count in range(at - here):
                leg[count] = roads[here + count]
            return at - here
    return -1


@inner
def _suits(work: Workspace, automata: Automata, stop: Stop, leg: Ints) -> bool:
    """Whether the leg traps no formula, and brings the stop's own to the state that it needs."""
    for formula in work.candidate.formulas[: work.candidate.end.formulas]:
        state = formula.state
        for road in leg:
            state = advance(automata, formula.request, state, work.out.far_end[road])
            if state == TRAP:
                return False
        if not _meets(stop, formula.request, state):
            return False
    return True


@inlined
def _meets(stop: Stop, request: int, state: int) -> bool:
    return request != stop.request or state in (wide(stop.state), DONE)


@inner
def _detour(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, stop: Stop, leg: Ints
) -> int:
    """Search the product with the formulas aboard, guided by the plain travel time to the stop."""
    candidate, automata = work.candidate, requests.automata
    members = work.frontier.members[: candidate.end.formulas]
    for at in range(len(members)):
        member, formula = members[at], candidate.formulas[at]
        member.request, member.next = formula.request, formula.state
        member.waiting = packed_for(automata, formula.request).states
        if formula.request == stop.request or stop.node == ANYWHERE:
            continue
        if advance(automata, formula.request, formula.state, stop.node) == TRAP:
            return -1
    so_far = judge(work, candidate, automata, vehicle)
    if so_far.stop < candidate.end.stops:
        return -1
    return _search(work, requests, stop, members, candidate.end.node, so_far.free, leg)


@inlined
def _has_arrived(stop: Stop, members: Members, node: int) -> bool:
    arrived = wide(stop.node) in (wide(node), wide(ANYWHERE))
    for member in members:
        arrived = arrived and _meets(stop, member.request, member.state)
    return arrived


@inlined
def _stop_for_nobody(
    work: Workspace,
    requests: RequestTable,
    stop: Stop,
    members: Members,
    place: int,
    node: int,
    time: int,
) -> int:
    return FOR_EVER


@inlined
def _drive_to(
    work: Workspace, requests: RequestTable, stop: Stop, members: Members, node: int, time: int
) -> int:
    if not visit(requests, members, node):
        return FOR_EVER
    allowed = node == stop.node or not work.out.stop_only[node]
    for member in members[: len(members) * (stop.node == ANYWHERE)]:
        allowed = allowed or (member.request == stop.request and member.next != member.state)
    return time if allowed else FOR_EVER


@inlined
def _least_left(
    work: Workspace, requests: RequestTable, stop: Stop, members: Members, node: int, time: int
) -> int:
    left = 0 if stop.node == ANYWHERE else seconds(work.times, node, stop.node)
    return left if left < NEVER and time + left <= stop.deadline else FOR_EVER


_search = a_star("search_leg", _has_arrived, _stop_for_nobody, _drive_to, _least_left)
