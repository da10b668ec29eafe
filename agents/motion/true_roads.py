"""What simulated roads really take. Only the simulation reads this."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from agents.rules import Rules, Truth
from agents.traffic.forecast import KnownTimes, by_hour, known_seconds, known_times
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, wrapping_product
from specs.compiled.records import Table, joined, new_table
from specs.roads.changes import Closure
from specs.roads.edge_times import EdgeTimes, no_edge_times
from specs.roads.known import KnownRoads
from specs.roads.roadmap import Flags, Ints, Longs, RoadMap

# Noise is one of so many equally likely factors, in whole numbers, so that machines agree on it.
_QUANTILE_BITS, _FACTOR_BITS = 12, 16
_GOLDEN, _FIRST, _SECOND = (
    each - 2**64 for each in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


@dataclass(frozen=True, eq=False)
class TrueRoads(Bundle):
    far_end: Ints
    as_mapped: bool  # whether each takes `known.mapped`, and the rest can be passed over
    known: KnownTimes
    actual: EdgeTimes
    factors: Longs  # none if there is no noise
    seed: int
    closures: Table[Closure]
    has_closure: Flags


def true_roads(roadmap: RoadMap, rules: Rules) -> TrueRoads:
    truth, count = rules.truth or Truth(), len(roadmap.out.seconds)
    actual = truth.actual_times or no_edge_times(count)
    return TrueRoads(
        roadmap.out.far_end,
        not (rules.truth or roadmap.edge_times),
        known_times(roadmap, KnownRoads(roadmap, rules.time_of_day), 0),
        # Ray's arrays are read-only, which would be a new type to numba.
        EdgeTimes(actual.first.copy(), actual.start.copy(), actual.seconds.copy()),
        _factors(truth.noise),
        rules.seed,
        new_table(Closure, 0),
        np.zeros(count, bool),
    )


def with_closures(roads: TrueRoads, known: KnownRoads, new: Table[Closure]) -> TrueRoads:
    """Those that the fleet has heard of, and those that have begun since."""
    closures, has_closure = joined([known.closures, new]), np.zeros(len(roads.far_end), bool)
    has_closure[closures["road"]] = True
    return replace(roads, closures=closures, has_closure=has_closure)


def with_new_times(roads: TrueRoads, known: KnownTimes) -> TrueRoads:
    return replace(roads, as_mapped=False, known=known)


@lru_cache(maxsize=8)
def _factors(noise: float) -> Longs:
    """The quantiles of a lognormal of mean 1."""
    count, normal = 2**_QUANTILE_BITS if noise else 0, NormalDist()
    exponents = (noise * normal.inv_cdf((i + 0.5) / count) - noise**2 / 2 for i in range(count))
    return np.array([round(2**_FACTOR_BITS * math.exp(each)) for each in exponents], np.int64)


@inlined
def open_from(roads: TrueRoads, road: int, time: int) -> int:
    """The first second from `time` on at which the road can be entered."""
    if len(roads.closures) and roads.has_closure[road]:
        return _reopening(roads.closures, road, time)
    return time


@inner
def _reopening(closures: Table[Closure], road: int, time: int) -> int:
    before = -1
    while time != before:
        before = time
        for closure in closures:
            if closure.road == road and closure.time <= time < closure.until:
                time = closure.until
    return time


@inlined
def true_seconds(roads: TrueRoads, road: int, time: int, vehicle: int, crossings: int) -> int:
    """For a vehicle that enters at `time`, and has entered so many roads before."""
    if roads.as_mapped:
        mapped: int = roads.known.mapped[road]
        return mapped
    return _varied_seconds(roads, road, time, vehicle, crossings)


@inner
def _varied_seconds(roads: TrueRoads, road: int, time: int, vehicle: int, crossings: int) -> int:
    seconds = known_seconds(roads.known, road, time)
    seconds = by_hour(roads.actual, road, roads.known.time_of_day + time, seconds)
    if not len(roads.factors):
        return seconds
    draw = _mix(_mix(_mix(roads.seed) ^ vehicle) ^ crossings)
    factor: int = roads.factors[_shifted(draw, 64 - _QUANTILE_BITS)]
    return max(1, (seconds * factor + (1 << _FACTOR_BITS - 1)) >> _FACTOR_BITS)


@inner
def _mix(bits: int) -> int:
    """A step of splitmix64, on signed numbers."""
    bits = wrapping_product(bits, 1, _GOLDEN)
    bits = wrapping_product(bits ^ _shifted(bits, 30), _FIRST, 0)
    bits = wrapping_product(bits ^ _shifted(bits, 27), _SECOND, 0)
    return bits ^ _shifted(bits, 31)


@inlined
def _shifted(bits: int, by: int) -> int:
    """To the right, as if there were no sign."""
    return (bits >> by) & ((1 << 64 - by) - 1)
