"""The direct seconds of requests that no host has routed, on the roads as they were known."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from specs.request import Request
from specs.roads.changes import RoadChanges
from specs.roads.known import KnownRoads
from specs.roads.roadmap import NEVER, RoadMap
from specs.roads.travel import CAP_BYTES, new_travel_times
from specs.routing import rides_of


def maps_at(known: KnownRoads, roadmap: RoadMap, time: int) -> list[RoadMap]:
    """The first of these that has a route counts: without the closed roads, and then with them."""
    seconds = known.open_at(time)
    choices = [seconds, known.seconds_at(time)] if np.any(seconds == NEVER) else [seconds]
    return list(map(roadmap.with_seconds, choices))


def quotes_of(
    requests: Sequence[Request], roadmap: RoadMap, time_of_day: int, changes: RoadChanges
) -> dict[str, int]:
    """By id, for those that have a route."""
    quotes: dict[str, int] = {}
    for some, maps in _by_time(requests, roadmap, time_of_day, changes):
        for each in maps:
            asked = [request for request in some if request.id not in quotes]
            rides = rides_of(asked, each, new_travel_times(each, CAP_BYTES))
            for request, ride in zip(asked, rides, strict=True):
                if ride:
                    quotes[request.id] = ride.driving + request.dwell
    return quotes


def _by_time(
    requests: Sequence[Request], roadmap: RoadMap, time_of_day: int, changes: RoadChanges
) -> Iterator[tuple[Sequence[Request], list[RoadMap]]]:
    if not (changes or roadmap.edge_times):
        yield requests, [roadmap]
        return
    known, closures, new_times = (
        KnownRoads(roadmap, time_of_day),
        changes.closures,
        changes.new_times,
    )
    closed_at, timed_at, last = closures["time"].copy(), new_times["time"].copy(), -1
    for time, some in groupby(sorted(requests, key=_time_of), _time_of):
        known.hear(
            closures[slice(*closed_at.searchsorted([last, time], "right"))],
            new_times[slice(*timed_at.searchsorted([last, time], "right"))],
        )
        known.forget(last := time)
        yield list(some), maps_at(known, roadmap, time)


def _time_of(request: Request) -> int:
    return request.time
