"""Rebalancing by potential utility, with announced targets.

As printed, all idle vehicles see the same peak and herd. Here a vehicle counts as a rival where
it is heading, and they pick one after another, the poorest first. Every host replays the picks
from the announcements, in whole numbers.
"""

from dataclasses import dataclass

import numpy as np

from agents.messages import Idle
from agents.rebalancing.fading import FADE_SECONDS, Fading
from agents.rebalancing.stations import Stations, stations_of
from agents.state.vehicles import Vehicles
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, unsigned
from specs.compiled.records import Table
from specs.roads.roadmap import Ints, Longs, RoadMap

# Distances, as multiples of the wait that riders allow.
SPACING = 0.2
NEIGHBOURHOOD = 0.4
REACH = 3
HALVING = 7  # a station this far away is worth half
# StoredState these bounds, the wait says little about how far it is worth driving.
SHORTEST_WAIT, LONGEST_WAIT = 60, 600

SLACK_PERCENT = 120  # how much better than its present target a new one must be
# A richer vehicle has yet to pick, and tends to lose auctions, so it is less of a rival.
RICHER_RIVAL_PERCENT = 25
_UNIT = 256
_HIGHEST_FARE = 100_000  # keeps sums within 64 bits


@dataclass(frozen=True, eq=False)
class _Field(Bundle):
    stations: Stations
    discount: Ints  # for each entry of `stations.reach`, in _UNITs
    neighbours: Ints  # how many of a station's entries are its neighbourhood
    fares: Longs  # asked for at the station itself, fading with time
    demand: Longs  # the sum of those over its neighbourhood
    rivals: Longs  # in its neighbourhood, in percent
    potential: Longs


class AnnouncedRebalancer:
    def __init__(self, roadmap: RoadMap, usual_wait: int) -> None:
        wait = min(max(usual_wait, SHORTEST_WAIT), LONGEST_WAIT)
        stations = stations_of(roadmap, round(SPACING * wait), REACH * wait)
        reach, half = stations.reach, HALVING * wait
        discount = (_UNIT * half // (half + reach.seconds)).astype(np.int32)
        near = reach.seconds <= round(NEIGHBOURHOOD * wait)
        neighbours = np.add.reduceat(near, reach.first[:-1], dtype=np.int32)
        fares, demand, rivals, potential = np.zeros((4, len(stations.nodes)), np.int64)
        self._field = _Field(stations, discount, neighbours, fares, demand, rivals, potential)
        self._fading = Fading()

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        elapsed = self._fading.seconds_until(now, len(pickups))
        _observe(self._field, pickups, fares, FADE_SECONDS, elapsed)

    def pick(self, idle: Table[Idle], vehicles: Vehicles) -> None:
        self._fading.idlers = len(idle)
        _pick(self._field, idle, np.lexsort((idle["vehicle"], idle["earnings"])))


@kernel
def _observe(field: _Field, pickups: Longs, fares: Longs, fade: int, elapsed: int) -> None:
    for station in range(len(field.fares)):
        field.fares[station] = field.fares[station] * fade // (fade + elapsed)
    for at in range(len(pickups)):
        fare = min(max(fares[at], 1), _HIGHEST_FARE)
        field.fares[field.stations.of_node[pickups[at]]] += _UNIT * fare


@kernel
def _pick(field: _Field, idle: Table[Idle], poorest_first: Longs) -> None:
    stations = field.stations
    _survey(field, idle)
    for at in poorest_first:
        idler: Idle = idle[at]
        here, heading = stations.of_node[idler.node], stations.of_node[idler.target]
        _add_rival(field, heading, -RICHER_RIVAL_PERCENT)
        target = _best_station(field, here, heading)
        _add_rival(field, target, 100)
        if target != heading:
            idler.target = idler.node if target == here else stations.nodes[target]


@inner
def _survey(field: _Field, idle: Table[Idle]) -> None:
    reach = field.stations.reach
    for station in range(len(field.fares)):
        field.demand[station] = field.rivals[station] = 0
        for other in reach.far_end[reach.first[station] :][: field.neighbours[station]]:
            field.demand[station] += field.fares[other]
        field.potential[station] = field.demand[station]
    for idler in idle:
        _add_rival(field, field.stations.of_node[idler.target], RICHER_RIVAL_PERCENT)


@inner
def _add_rival(field: _Field, station: int, percent: int) -> None:
    reach = field.stations.reach
    for other in reach.far_end[reach.first[station] :][: field.neighbours[station]]:
        field.rivals[other] += percent
        field.potential[other] = 100 * field.demand[other] // (100 + field.rivals[other])


@inlined
def _best_station(field: _Field, here: int, heading: int) -> int:
    """The highest potential after the discount for distance. With none at all, stay."""
    reach, best, highest = field.stations.reach, here, 0
    for at in range(reach.first[here], reach.first[here + 1]):
        station = reach.far_end[at]
        worth = field.potential[unsigned(station)] * field.discount[at]
        worth *= SLACK_PERCENT if station == heading else 100
        if worth > highest:
            best, highest = station, worth
    return best
