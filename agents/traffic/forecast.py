"""How long the fleet expects a road to take, at whatever time it is entered."""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner
from specs.roads.changes import AS_MAPPED, FOR_GOOD
from specs.roads.edge_times import DAY, EdgeTimes
from specs.roads.known import KnownRoads
from specs.roads.roadmap import MAX_ROAD_SECONDS, NEVER, Ints, Longs, RoadMap, Roads

ONE = 1024  # a ratio's unit


@dataclass(frozen=True, eq=False)
class KnownTimes(Bundle):
    """`KnownRoads.seconds_at` for kernels, with the new times of one moment."""

    mapped: Ints
    edge_times: EdgeTimes
    time_of_day: int
    fixed: Ints


@dataclass(frozen=True, eq=False)
class Forecast(Bundle):
    """The planners' own road times hold for an open road that is entered before `until`."""

    until: int
    known: KnownTimes
    ratio: Ints  # for each road, of its learned time to its known time
    reopens: Longs


def known_times(roadmap: RoadMap, known: KnownRoads, now: int) -> KnownTimes:
    return KnownTimes(roadmap.out.seconds, known.edge_times, known.time_of_day, known.fixed_at(now))


def steady_forecast(roadmap: RoadMap) -> Forecast:
    """The map's times, for good."""
    known, count = known_times(roadmap, KnownRoads(roadmap, 0), 0), len(roadmap.out.seconds)
    return Forecast(FOR_GOOD, known, np.full(count, ONE, np.int32), np.zeros(count, np.int64))


def scaled(seconds: Ints, ratio: Ints) -> Ints:
    """`scale`, for every road."""
    found = (seconds.astype(np.int64) * ratio + ONE // 2) // ONE
    whole: Ints = found.clip(1, MAX_ROAD_SECONDS).astype(np.int32)
    return whole


@inlined
def scale(seconds: int, ratio: int) -> int:
    return min(max((seconds * ratio + ONE // 2) // ONE, 1), MAX_ROAD_SECONDS)


@inlined
def arrival(out: Roads, forecast: Forecast, road: int, time: int) -> int:
    """When a vehicle that is ready for the road at `time` should be at its end."""
    seconds: int = out.seconds[road]
    if time < forecast.until and seconds < NEVER:
        return time + seconds
    return _later_arrival(forecast, road, time)


@inner
def _later_arrival(forecast: Forecast, road: int, time: int) -> int:
    time = max(time, min(forecast.reopens[road], time + NEVER))
    return time + expected_seconds(forecast, road, time)


@inlined
def expected_seconds(forecast: Forecast, road: int, time: int) -> int:
    return scale(known_seconds(forecast.known, road, time), forecast.ratio[road])


@inner
def known_seconds(known: KnownTimes, road: int, time: int) -> int:
    fixed: int = known.fixed[road]
    if fixed != AS_MAPPED:
        return fixed
    return by_hour(known.edge_times, road, known.time_of_day + time, known.mapped[road])


@inner
def by_hour(rows: EdgeTimes, road: int, second_of_day: int, otherwise: int) -> int:
    first, end = rows.first[road], rows.first[road + 1]
    if first == end:
        return otherwise
    second_of_day, row = second_of_day % DAY, end - 1
    for at in range(first, end):
        if rows.start[at] > second_of_day:
            break
        row = at
    seconds: int = rows.seconds[row]
    return seconds


@inlined
def is_open(out: Roads, roads: Ints) -> bool:
    for road in roads:  # noqa: SIM110 (numba has no `all`)
        if out.seconds[road] == NEVER:
            return False
    return True
