"""The map as tours use it: how long the leg to a stop takes, and which roads it drives."""

from dataclasses import dataclass

from fleet.studies.sizing.jobs import JobStop
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined
from specs.roads.roadmap import NEVER, Ints, RoadMap, Roads
from specs.roads.travel import CAP_BYTES, TravelTimes, first_road, seconds, travel_times_on

BLOCKED = 2**48  # later than any deadline
ANYWHERE = -1  # the node of a tour's head and tail: a vehicle starts where it is first needed


@dataclass(frozen=True, eq=False)
class Legs(Bundle):
    inward: TravelTimes
    outward: TravelTimes  # the same with rows by source, so that an insertion reads few rows
    out: Roads
    tails: Ints


def legs_of(roadmap: RoadMap) -> Legs:
    inward, outward = (travel_times_on(way, CAP_BYTES // 2) for way in (roadmap.into, roadmap.out))
    return Legs(inward, outward, roadmap.out, roadmap.tails)


@inlined
def leg_to(legs: Legs, node: int, stop: JobStop, by_source: bool) -> int:
    """The seconds from `node` to the stop, or BLOCKED."""
    if node == ANYWHERE or stop.node == ANYWHERE:
        return 0
    if stop.road >= 0:
        return int(legs.out.seconds[stop.road]) if legs.tails[stop.road] == node else BLOCKED
    if by_source:
        away = seconds(legs.outward, stop.node, node)
    else:
        away = seconds(legs.inward, node, stop.node)
    return away if away < NEVER else BLOCKED


@inlined
def road_to(legs: Legs, node: int, stop: JobStop) -> int:
    """The next road on the way to the stop, which is not at `node`."""
    if stop.road >= 0:
        return stop.road
    return first_road(legs.inward, legs.out, node, stop.node)
