"""Reduces requests to where they begin and end, and how long they keep a vehicle."""

import logging
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from fleet.inputs.memory import Origin
from fleet.inputs.times import window
from fleet.settings import Settings
from specs.errors import InputError
from specs.formula.automaton import automaton_of
from specs.formula.parser import parse
from specs.product import quickest_route
from specs.request import Request
from specs.roads.roadmap import NEVER, Longs, RoadMap
from specs.roads.travel import TravelTimes, table_of

log = logging.getLogger("fleet")


class Trips(NamedTuple):
    starts: Longs
    ends: Longs
    seconds: Longs  # the quickest route, and the dwells


def trips_of(
    path: Origin, requests: Sequence[Request], roadmap: RoadMap, times: TravelTimes
) -> Trips:
    """Only those within one connected part, the busiest: elsewhere a vehicle would be lost."""
    by_goal: dict[tuple[str, str], list[Request]] = {}
    for request in requests:
        if not request.off_map:
            goal = request.spec, request.dropoff or ("" if request.spec else request.pickup)
            by_goal.setdefault(goal, []).append(request)
    found = [_routed(*goal, alike, roadmap, times) for goal, alike in by_goal.items()]
    table = np.hstack([np.zeros((3, 0), np.int64), *found])
    first, last = roadmap.parts[table[:2]]
    kept = (table[2] < NEVER) & (first == last)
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


def _routed(
    spec: str, place: str, requests: list[Request], roadmap: RoadMap, times: TravelTimes
) -> Longs:
    """The rows of `Trips`, for requests that share a formula or a place to end at."""
    starts = np.array([roadmap.node_of(request.pickup) for request in requests])
    if spec:
        automaton = automaton_of(parse(spec, roadmap), roadmap)
        routes = {start: quickest_route(roadmap, automaton, start) for start in {*starts.tolist()}}
        ways = [routes[start] for start in starts.tolist()]
        ends, seconds = np.array([(w.nodes[-1], w.seconds) if w else (0, NEVER) for w in ways]).T
    else:
        nodes = np.array(roadmap.nodes_of(place))
        table = table_of(times, starts, nodes)
        ends, seconds = nodes[table.argmin(axis=1)], table.min(axis=1)
    dwells = [request.dwell * (2 if request.dropoff else 1) for request in requests]
    return np.array([starts, ends, seconds + np.array(dwells)], np.int64)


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
