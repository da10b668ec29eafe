"""Finds the requests that no vehicle could ever take, so that the first answer can say so."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from agents.rules import Rules
from specs.product import quickest_route
from specs.request import Reason, Request
from specs.roads.roadmap import RoadMap
from specs.routing import goal_of

# The pairs of node and state that one call may search. The next step judges the rest.
_MOST_PAIRS = 4_000_000
# The roads as they are now, which few requests need. See `quotes.maps_at`.
Maps = Callable[[], list[RoadMap]]


class Arrival(NamedTuple):
    request: Request
    states: int  # of its automaton; 0 if it has no formula
    reason: Reason | None = None  # for which it is rejected at once
    direct_seconds: int | None = None


def screened(
    arrivals: Sequence[Arrival], roadmap: RoadMap, rules: Rules, most_seats: int, maps: Maps
) -> list[Arrival]:
    found, pairs, maps = [], 0, cache(maps)
    for arrival in arrivals:
        request, size = arrival.request, len(roadmap) * max(1, arrival.states)
        if request.off_map:
            arrival = arrival._replace(reason=Reason.OFF_MAP)
        elif pairs < _MOST_PAIRS and not _is_safe(request, roadmap, rules, most_seats):
            arrival, pairs = _judged(arrival, roadmap, rules, most_seats, maps), pairs + size
        found.append(arrival)
    return found


def _is_safe(request: Request, roadmap: RoadMap, rules: Rules, most_seats: int) -> bool:
    """Whether it plainly passes, as nearly all trips do."""
    if request.spec or request.seats_taken > most_seats or rules.limits_on_length():
        return False
    ends = roadmap.nodes_of(request.dropoff or request.pickup)
    part = roadmap.parts[roadmap.node_of(request.pickup)]
    return bool(roadmap.parts[ends[0]] == part)


def _judged(
    arrival: Arrival, roadmap: RoadMap, rules: Rules, most_seats: int, maps: Maps
) -> Arrival:
    request = arrival.request
    goal = goal_of(roadmap, request.spec, roadmap.nodes_of(request.dropoff or request.pickup))
    pickup = roadmap.node_of(request.pickup)
    needs_time = request.seats_taken > most_seats or rules.limits_on_length()
    routes = (quickest_route(each, goal, pickup) for each in (maps() if needs_time else [roadmap]))
    if not (route := next(filter(None, routes), None)):
        return arrival._replace(reason=Reason.UNREACHABLE)
    direct = route.seconds + request.dwell
    if request.seats_taken > most_seats:
        return arrival._replace(reason=Reason.TOO_MANY_SEATS, direct_seconds=direct)
    if rules.note_on_length(direct, request):
        return arrival._replace(reason=Reason.NO_VEHICLE, direct_seconds=direct)
    return arrival
