"""Turns a request into its itinerary: its own stops, timed from its pick-up."""

from agents.state.automata import Automata, own_route, packed_for
from agents.state.requests import RequestTable, Rider, itinerary_of
from agents.state.stops import DROPOFF, FINISH, ITINERARY_STOPS, PICKUP, TASK, WAYPOINT, Stop
from specs.compiled.jit import inner
from specs.compiled.records import Table
from specs.formula.automaton import DONE
from specs.roads.roadmap import Roads


@inner
def write_itinerary(requests: RequestTable, out: Roads, rider: Rider, dropoff: int) -> None:
    rider.stops = ITINERARY_STOPS
    stops = itinerary_of(requests, rider.request)
    for stop in stops if rider.formula else stops[:2]:
        stop.request, stop.dwell, stop.seats, stop.state = rider.request, 0, 0, DONE
    first = stops[0]
    first.kind = PICKUP if rider.seats else TASK
    first.node, first.time, first.deadline = rider.pickup, 0, rider.pickup_by
    first.dwell, first.seats = rider.dwell, rider.seats
    rider.stops = 1
    if not rider.seats:
        return
    if packed_for(requests.automata, rider.request).route:
        dropoff = own_route(requests.automata, rider.request)[0][-1]
    if rider.formula:
        rider.stops += _write_waypoints(requests.automata, out, rider, stops[1:-1])
    last = stops[rider.stops]
    last.kind = FINISH if rider.formula else DROPOFF
    last.node, last.time, last.deadline = dropoff, rider.direct, rider.finish_by
    last.dwell, last.seats = rider.dwell, -rider.seats
    rider.stops += 1


@inner
def _write_waypoints(automata: Automata, out: Roads, rider: Rider, stops: Table[Stop]) -> int:
    """Mark where the automaton changes state on the rider's own route: evenly, if too often."""
    nodes, states, roads = own_route(automata, rider.request)
    changes = 0
    for at in range(1, len(nodes) - 1):
        changes += states[at] != states[at - 1]
    stride = changes // (len(stops) + 1) + 1
    count, seen, time = 0, 0, rider.dwell
    for at in range(1, len(nodes) - 1):
        time += out.seconds[roads[at - 1]]
        if states[at] == states[at - 1]:
            continue
        seen += 1
        if seen % stride == 0:
            stop = stops[count]
            stop.kind, stop.node, stop.state, stop.time = WAYPOINT, nodes[at], states[at], time
            stop.deadline = rider.finish_by - (rider.direct - time)
            count += 1
    return count
