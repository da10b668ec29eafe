"""The exact planner: A* in road map x the automata of all of a vehicle's requests.

It finds the plan that finishes soonest within every promise, in time exponential in the number
of requests. A move is a road, or a stop for the request at place i of the party, as -1 - i.
A request's digit in a key is its automaton's state, or `states` while it waits. A plain trip
stays in START until the vehicle stops to drop it off.
"""

from agents.plan.candidate import begin, drive_road, keeps_promises, serve
from agents.plan.frontier import clear, moves_to, next_label, reach
from agents.plan.homing import leave_by
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, advance, itinerary_of, rider_of, to_go
from agents.state.stops import FOR_EVER, ends_request
from specs.compiled.jit import Record, Records, inlined, inner, view
from specs.formula.automaton import DONE, START, TRAP
from specs.roads.travel import seconds

MOST_REQUESTS = 8


@inner
def plan_exactly(
    work: Workspace, requests: RequestTable, vehicle: Record, plan: Records, request: int
) -> int:
    """Candidate the plan with `request` added. Its cost is that request's time to completion."""
    # The draft uses the front of its party and its roads; the search borrows their ends.
    party = _gather(requests, plan, request, work.candidate.party[-MOST_REQUESTS:])
    moves = work.candidate.roads[len(work.candidate.roads) // 2 :]
    goal = _search(work, requests, vehicle, party) if len(party) else 0
    count = moves_to(work.frontier, goal, moves) if goal else -1
    if count < 0:
        return FOR_EVER
    begin(work.candidate, requests, vehicle, plan)
    for member in party:
        member.trial = rider_of(requests, member.request).aboard  # which of its stops is next
    for move in moves[:count]:
        if move >= 0:
            drive_road(work.candidate, requests, work.out, move)
        else:
            member = party[-1 - move]
            serve(work.candidate, requests, itinerary_of(requests, member.request)[member.trial])
            member.trial += 1
    for stop in work.candidate.stops[: work.candidate.pen.stops]:
        if stop.request == request and ends_request(stop) and keeps_promises(work.candidate):
            cost: int = 100 * (stop.time - work.params.now)
            return cost
    return FOR_EVER


@view
def _gather(requests: RequestTable, plan: Records, request: int, party: Records) -> Records:
    """The vehicle's requests and the new one, or nobody if they are too many for a key."""
    count, span = 0, 2**24
    for at in range(len(plan) + 1):
        if at < len(plan) and not ends_request(plan[at]):
            continue
        rider = rider_of(requests, plan[at].request if at < len(plan) else request)
        if count == len(party) or span > 2**62 // (_waiting(rider) + 1):
            return party[:0]
        span *= _waiting(rider) + 1
        party[count].request = rider.request
        aboard = rider.state if rider.formula else START
        party[count].trial = aboard if rider.aboard else _waiting(rider)
        count += 1
    return party[:count]


@inlined
def _waiting(rider: Record) -> int:
    digit: int = rider.states if rider.seats else START
    return digit


@inner
def _search(work: Workspace, requests: RequestTable, vehicle: Record, party: Records) -> int:
    """The label at which every request is done, or 0."""
    frontier, out = work.frontier, work.out
    nodes, time = len(out.first) - 1, vehicle.ready
    for member in party:
        time += rider_of(requests, member.request).dwell * (member.trial == DONE)
    clear(frontier)
    work.candidate.pen.home = vehicle.home
    _try(work, requests, party, vehicle.node, time, 0, 0)
    while True:
        at = next_label(frontier)
        if not at:
            return 0
        label = frontier.labels[at]
        digits, node = divmod(label.key, nodes)
        if digits == 0:
            return at
        for member in party:
            digits, member.state = divmod(digits, _waiting(rider_of(requests, member.request)) + 1)
        for place in range(len(party)):
            time = _stop_for(requests, work.params, vehicle, party, place, node, label.time)
            _try(work, requests, party, node, time, at, -1 - place)
        for road in range(out.first[node], out.first[node + 1]):
            if out.stop_only[out.far_end[road]] and not _calls_at(
                requests, party, out.far_end[road]
            ):
                continue
            time = _arrive(requests, party, out.far_end[road], label.time + out.seconds[road])
            _try(work, requests, party, out.far_end[road], time, at, road)


@inner
def _calls_at(requests: RequestTable, party: Records, node: int) -> bool:
    """Whether somebody waits at `node`, or gets nearer to a goal by visiting it."""
    for member in party:
        rider = rider_of(requests, member.request)
        if member.state == _waiting(rider):
            if node == rider.pickup:
                return True
        elif member.state != DONE and advance(requests, rider, member.state, node) != member.state:
            return True
    return False


@inner
def _stop_for(
    requests: RequestTable,
    params: Record,
    vehicle: Record,
    party: Records,
    place: int,
    node: int,
    time: int,
) -> int:
    """Serve one request here. Sets `trial` and returns the time after, or FOR_EVER."""
    member = party[place]
    rider = rider_of(requests, member.request)
    boards = member.state == _waiting(rider)
    if boards and node != rider.pickup:
        return FOR_EVER
    if not boards and (
        rider.formula or member.state == DONE or to_go(requests, rider, START, node)
    ):
        return FOR_EVER
    load = riders = 0
    for other in party:
        other.trial = other.state
        fellow = rider_of(requests, other.request)
        if DONE < other.state < _waiting(fellow):
            load, riders = load + fellow.seats, riders + 1
    member.trial = DONE
    if boards and rider.seats:
        if load + rider.seats > vehicle.seats or riders >= params.pool:
            return FOR_EVER
        member.trial = advance(requests, rider, START, node) if rider.formula else START
        time += rider.dwell * (member.trial == DONE)
    after: int = time + rider.dwell
    return after


@inner
def _arrive(requests: RequestTable, party: Records, node: int, time: int) -> int:
    """Reach `node` at `time`. Sets `trial` and returns the time after any dwell, or FOR_EVER."""
    free = time
    for member in party:
        rider = rider_of(requests, member.request)
        member.trial = member.state
        if rider.formula and DONE < member.state < _waiting(rider):
            member.trial = advance(requests, rider, member.state, node)
            if member.trial == TRAP or time > rider.finish_by:
                return FOR_EVER
            free += rider.dwell * (member.trial == DONE)
    return free


@inner
def _try(
    work: Workspace,
    requests: RequestTable,
    party: Records,
    node: int,
    time: int,
    parent: int,
    move: int,
) -> None:
    """Add the party's `trial` states to the frontier, unless someone must already be late."""
    if time == FOR_EVER or time > leave_by(work.times, work.params, work.candidate.pen.home, node):
        return
    key, weight, ahead = node, len(work.out.first) - 1, 0
    for member in party:
        rider = rider_of(requests, member.request)
        if member.trial == _waiting(rider):
            left = seconds(work.times, node, rider.pickup)
            if time + left > rider.pickup_by:
                return
            left += rider.direct
        else:
            left = to_go(requests, rider, member.trial, node)
        if member.trial != DONE and time + left > rider.finish_by:
            return
        ahead = max(ahead, left)
        key += member.trial * weight
        weight *= _waiting(rider) + 1
    reach(work.frontier, key, time, ahead, parent, move)
