"""The exact planner: a search in road map x the automata of all of a vehicle's requests.

It finds the plan that finishes soonest within every promise, in time exponential in the number
of requests. A plain trip stays in START until the vehicle stops to drop it off.
"""

from agents.plan.candidate import add_road, add_stop, begin, keeps_promises
from agents.plan.product_search import Members, a_star, is_riding, visit
from agents.plan.schedule import Violation, broken_by_load, leave_by
from agents.plan.workspace import Workspace
from agents.state.automata import advance, packed_for, to_go
from agents.state.requests import RequestTable, itinerary_of, rider_of
from agents.state.stops import FOR_EVER, Stop, ends_request
from agents.state.vehicles import VehicleRow
from specs.compiled.jit import inlined, inner, view
from specs.compiled.records import Table
from specs.formula.automaton import DONE, START
from specs.roads.roadmap import Ints
from specs.roads.travel import seconds

MOST_REQUESTS = 8


@inner
def plan_exactly(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, plan: Table[Stop], request: int
) -> int:
    """Make the plan with `request` the candidate. Its cost is that request's time to completion."""
    if len(plan) and plan[0].endings >= MOST_REQUESTS:
        return FOR_EVER
    candidate, members = work.candidate, _members(requests, plan, request, work.frontier.members)
    time = vehicle.ready
    for member in members:
        time += rider_of(requests, member.request).dwell * (member.next == DONE)
    moves = candidate.roads[len(candidate.roads) // 2 :]  # the candidate needs only the front
    count = _search(work, requests, vehicle, members, vehicle.node, time, moves)
    if count < 0:
        return FOR_EVER
    _write_down(work, requests, vehicle, plan, members, moves[:count])
    if keeps_promises(work, candidate, requests.automata, vehicle):
        for stop in candidate.stops[: candidate.end.stops]:
            if stop.request == request and ends_request(stop):
                return 100 * (stop.time - work.params.now)
    return FOR_EVER


@view
def _members(requests: RequestTable, plan: Table[Stop], request: int, members: Members) -> Members:
    """The vehicle's requests and the new one, as they are now."""
    count = 0
    for at in range(len(plan) + 1):
        if at < len(plan) and not ends_request(plan[at]):
            continue
        rider = rider_of(requests, plan[at].request if at < len(plan) else request)
        member, packed = members[count], packed_for(requests.automata, rider.request)
        member.request, member.waiting = rider.request, packed.states if rider.seats else START
        aboard = packed.state if rider.formula else START
        member.next = aboard if rider.aboard else member.waiting
        count += 1
    return members[:count]


@inlined
def _write_down(
    work: Workspace,
    requests: RequestTable,
    vehicle: VehicleRow,
    plan: Table[Stop],
    members: Members,
    moves: Ints,
) -> None:
    begin(work.candidate, requests, vehicle, plan)
    for member in members:
        member.next = rider_of(requests, member.request).aboard  # now, which of its stops is next
    for at in range(len(moves)):
        move: int = moves[at]
        if move >= 0:
            add_road(work.candidate, requests, work.out, move)
        else:
            member = members[-1 - move]
            add_stop(work.candidate, requests, itinerary_of(requests, member.request)[member.next])
            member.next += 1


@inlined
def _all_done(vehicle: VehicleRow, members: Members, node: int) -> bool:
    for member in members:  # noqa: SIM110 (numba has no `all`)
        if member.state != DONE:
            return False
    return True


@inner
def _stop_for(
    work: Workspace,
    requests: RequestTable,
    vehicle: VehicleRow,
    members: Members,
    place: int,
    node: int,
    time: int,
) -> int:
    """Pick up one request here, drop it off, or do its task."""
    member, automata = members[place], requests.automata
    rider, boards = rider_of(requests, member.request), member.state == member.waiting
    if boards and node != rider.pickup:
        return FOR_EVER
    if not boards and (
        rider.formula
        or member.state == DONE
        or advance(automata, rider.request, START, node) != DONE
    ):
        return FOR_EVER
    load, riders = rider.seats, 1
    for other in members:
        other.next = other.state
        if is_riding(other):
            load, riders = load + rider_of(requests, other.request).seats, riders + 1
    member.next = DONE
    if boards and rider.seats:
        if broken_by_load(work.params, vehicle, load, riders) != Violation.NONE:
            return FOR_EVER
        member.next = advance(automata, rider.request, START, node) if rider.formula else START
        time += rider.dwell * (member.next == DONE)
    return time + rider.dwell


@inner
def _drive_to(
    work: Workspace,
    requests: RequestTable,
    vehicle: VehicleRow,
    members: Members,
    node: int,
    time: int,
) -> int:
    """Arrive at `time`, and let off the riders whose formulas are then satisfied."""
    if work.out.stop_only[node] and not _calls_at(requests, members, node):
        return FOR_EVER
    if not visit(requests, members, node):
        return FOR_EVER
    free = time
    for member in members:
        if member.next == DONE != member.state:
            rider = rider_of(requests, member.request)
            if time > rider.safe_finish_by:
                return FOR_EVER
            free += rider.dwell
    return free


@inner
def _calls_at(requests: RequestTable, members: Members, node: int) -> bool:
    """Whether somebody waits at `node`, or gets nearer to a goal by visiting it."""
    for member in members:
        if is_riding(member):
            if advance(requests.automata, member.request, member.state, node) != member.state:
                return True
        elif member.state != DONE and node == rider_of(requests, member.request).pickup:
            return True
    return False


@inlined
def _least_left(
    work: Workspace,
    requests: RequestTable,
    vehicle: VehicleRow,
    members: Members,
    node: int,
    time: int,
) -> int:
    """The longest that any one request still takes, unless somebody must already be late."""
    if time > leave_by(work, vehicle, node):
        return FOR_EVER
    longest = 0
    for member in members:
        rider = rider_of(requests, member.request)
        if member.next == member.waiting:
            left = seconds(work.times, node, rider.pickup)
            if time + left > rider.safe_pickup_by:
                return FOR_EVER
            left += rider.expected
        else:
            left = to_go(requests.automata, work.times, rider.request, member.next, node)
        if member.next != DONE and time + left > rider.safe_finish_by:
            return FOR_EVER
        longest = max(longest, left)
    return longest


_search = a_star("search_plan", _all_done, _stop_for, _drive_to, _least_left)
