"""Reduces requests to where they begin and end, and how long they keep a vehicle."""

import logging
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from fleet.inputs.memory import Origin
from fleet.inputs.window import window
from fleet.settings import Settings
from specs.errors import InputError
from specs.request import Request
from specs.roads.roadmap import Longs, RoadMap
from specs.roads.travel import TravelTimes
from specs.routing import busy_seconds, rides_of

log = logging.getLogger("fleet")


class Trips(NamedTuple):
    starts: Longs
    ends: Longs
    seconds: Longs  # the quickest route, and the dwells


def trips_of(
    path: Origin, requests: Sequence[Request], roadmap: RoadMap, times: TravelTimes
) -> Trips:
    """Only those within one connected part, the busiest: elsewhere a vehicle would be lost."""
    on_map = [request for request in requests if not request.off_map]
    rows = [
        (ride.pickup, ride.end, busy_seconds(ride.driving, request.dwell, request.seats_taken))
        for request, ride in zip(on_map, rides_of(on_map, roadmap, times), strict=True)
        if ride
    ]
    table = np.array(rows, np.int64).reshape(-1, 3).T
    first, last = roadmap.parts[table[:2]]
    kept = first == last
    if not kept.any():
        raise InputError(
            f"{path}: there is no demand. "
            + ("No request has a route there and back." if requests else "It has no requests.")
        )
    kept &= first == np.bincount(first[kept]).argmax()
    if lost := len(requests) - int(kept.sum()):
        log.warning(
            "%s: %s of its %s requests are left out of the rates. They are off the map, have no "
            "route, or have an end outside the connected part where most trips are.",
            *(path, f"{lost:,}", f"{len(requests):,}"),
        )
    return Trips(*table[:, kept])


def observed_seconds(path: Origin, requests: Sequence[Request], settings: Settings) -> float:
    """The length of the window, if it has both ends; or else from the first request to the last."""
    first, last = window(settings.start, settings.end)
    if isinstance(first, datetime) and isinstance(last, datetime):
        return (last - first).total_seconds()
    if isinstance(first, int | float) and isinstance(last, int | float):
        return last - first
    times = [request.time for request in requests]
    if max(times) == min(times):
        raise InputError(
            f"{path}, time: all its requests come in the same second, so they have no rate. "
            "Give the span that they stand for with --start and --end."
        )
    return max(times) - min(times)
