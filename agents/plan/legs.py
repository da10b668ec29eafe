"""Routes an order of stops, leg by leg. The product is searched only where a formula needs it."""

from agents.plan.candidate import begin, drive_road, keeps_promises, place_in_party, serve
from agents.plan.frontier import clear, moves_to, next_label, reach
from agents.plan.homing import leave_by
from agents.plan.workspace import Candidate, Workspace
from agents.state.requests import RequestTable, advance, own_route, rider_of
from agents.state.stops import FINISH, WAYPOINT
from specs.compiled.jit import Record, Records, inlined, inner
from specs.formula.automaton import DONE, TRAP
from specs.roads.roadmap import NEVER, Ints
from specs.roads.travel import first_road, seconds


@inner
def route(work: Workspace, requests: RequestTable, vehicle: Record, order: Records) -> bool:
    """Candidate a plan that makes the stops in this order. False if it breaks a promise."""
    candidate, pen = work.candidate, work.candidate.pen
    begin(candidate, requests, vehicle, order)
    for stop in order:
        of_formula = stop.kind == WAYPOINT or stop.kind == FINISH
        if of_formula and place_in_party(candidate, stop.request) < 0:
            continue  # it was satisfied sooner than foreseen
        leg = candidate.roads[pen.roads :]
        count = _find_leg(work, requests, stop, leg)
        if count < 0:
            return False
        for road in leg[:count]:
            drive_road(candidate, requests, work.out, road)
            if of_formula and place_in_party(candidate, stop.request) < 0:
                break
        if not of_formula or place_in_party(candidate, stop.request) >= 0:
            serve(candidate, requests, stop)
        if pen.late:
            return False
    gets_home = pen.time <= leave_by(work.times, work.params, vehicle.home, pen.node)
    return keeps_promises(candidate) and gets_home


@inner
def _find_leg(work: Workspace, requests: RequestTable, stop: Record, leg: Ints) -> int:
    """Write roads to `stop` that suit the whole party. Returns how many, or -1."""
    candidate = work.candidate
    owner = place_in_party(candidate, stop.request)
    if owner >= 0:
        count = _own_leg(candidate, requests, owner, stop, leg)
        if count >= 0 and _suits(work, requests, owner, stop, leg[:count]):
            return count
    count = quickest_leg(work, candidate.pen.node, stop.node, leg)
    if count < 0 or not candidate.pen.party or _suits(work, requests, owner, stop, leg[:count]):
        return count
    return _detour(work, requests, owner, stop, leg)


@inner
def quickest_leg(work: Workspace, node: int, target: int, leg: Ints) -> int:
    """Write the roads of a quickest path. Returns how many, or -1 if there is none."""
    if seconds(work.times, node, target) >= NEVER:
        return -1
    count = 0
    while node != target:
        if count == len(leg):
            return -1
        leg[count] = first_road(work.times, work.out, node, target)
        node = work.out.far_end[leg[count]]
        count += 1
    return count


@inner
def _own_leg(
    candidate: Candidate, requests: RequestTable, owner: int, stop: Record, leg: Ints
) -> int:
    """The part of the owner's own route from here to `stop`, if both lie on it."""
    nodes, states, roads = own_route(requests, rider_of(requests, stop.request))
    here = -1
    for at in range(len(nodes)):
        if nodes[at] == candidate.pen.node and states[at] == candidate.party[owner].state:
            here = at
        if here >= 0 and nodes[at] == stop.node and states[at] == stop.state:
            if at - here > len(leg):
                return -1
            for count in range(at - here):
                leg[count] = roads[here + count]
            return at - here
    return -1


@inner
def _suits(work: Workspace, requests: RequestTable, owner: int, stop: Record, leg: Ints) -> bool:
    """Whether the leg traps no formula, and brings the stop's own to the state that it needs."""
    for at in range(work.candidate.pen.party):
        member = work.candidate.party[at]
        rider, state = rider_of(requests, member.request), member.state
        for road in leg:
            state = advance(requests, rider, state, work.out.far_end[road])
            if state == TRAP:
                return False
        if at == owner and not _meets(state, stop):
            return False
    return True


@inlined
def _meets(state: int, stop: Record) -> bool:
    met: bool = state == stop.state
    return met or state == DONE


@inner
def _detour(work: Workspace, requests: RequestTable, owner: int, stop: Record, leg: Ints) -> int:
    """A* in road map x the party's automata, guided by the plain travel time to the stop."""
    pen, frontier, out = work.candidate.pen, work.frontier, work.out
    party, nodes = work.candidate.party[: pen.party], len(out.first) - 1
    states, span = 0, nodes
    for at in range(len(party)):
        rider = rider_of(requests, party[at].request)
        ruled_out = at != owner and advance(requests, rider, party[at].state, stop.node) == TRAP
        if ruled_out or span > 2**62 // rider.states:
            return -1
        states += party[at].state * (span // nodes)
        span *= rider.states
    clear(frontier)
    reach(frontier, states * nodes + pen.node, pen.time, 0, 0, 0)
    while True:
        at = next_label(frontier)
        if not at:
            return -1
        label = frontier.labels[at]
        states, node = divmod(label.key, nodes)
        _unpack(requests, party, states)
        if node == stop.node and (owner < 0 or _meets(party[owner].trial, stop)):
            return moves_to(frontier, at, leg)
        for road in range(out.first[node], out.first[node + 1]):
            head, time = out.far_end[road], label.time + out.seconds[road]
            if out.stop_only[head] and head != stop.node:
                continue
            ahead = seconds(work.times, head, stop.node)
            states = _after(requests, party, head) if time + ahead <= stop.deadline else -1
            if states >= 0:
                reach(frontier, states * nodes + head, time, ahead, at, road)


@inner
def _unpack(requests: RequestTable, party: Records, states: int) -> None:
    for member in party:
        states, member.trial = divmod(states, rider_of(requests, member.request).states)


@inner
def _after(requests: RequestTable, party: Records, node: int) -> int:
    """The party's packed states after visiting `node`, or -1 if one is trapped."""
    states, weight = 0, 1
    for member in party:
        rider = rider_of(requests, member.request)
        state = advance(requests, rider, member.trial, node)
        if state == TRAP:
            return -1
        states += state * weight
        weight *= rider.states
    return states
