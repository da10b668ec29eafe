"""Rebalancing by potential utility, with announced targets.

As printed, all idle vehicles see the same peak and herd. Here a vehicle counts as a rival where
it is heading, and they pick one after another, the poorest first. A host replays the picks
from the announcements, in whole numbers.

In a large fleet each group picks on its own, as if every other did the same. So a host replays
only the groups that its vehicles are in.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.groups import part_of
from agents.messages import Idle
from agents.rebalancing.fading import FADE_SECONDS, LEAST_REQUESTS_AN_IDLER, Fading
from agents.rebalancing.stations import Stations, stations_of
from agents.state.vehicles import Vehicles
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, unsigned
from specs.compiled.records import Table, joined
from specs.roads.roadmap import Ints, Longs, RoadMap

# Distances, as multiples of the wait that riders allow.
SPACING = 0.2
NEIGHBOURHOOD = 0.4
REACH = 3
HALVING = 7  # a station this far away is worth half
# Outside these bounds, the wait says little about how far it is worth driving.
SHORTEST_WAIT, LONGEST_WAIT = 60, 600

SLACK_PERCENT = 120  # how much better than its present target a new one must be
# Up to this is added in groups, which have fewer vehicles to fill a gap with and would overshoot.
GROUP_SLACK_PERCENT = 10
# A richer vehicle has yet to pick, and tends to lose auctions, so it is less of a rival.
RICHER_RIVAL_PERCENT = 25
_UNIT, _REQUEST = 256, 2**16
_DISCOUNT_BITS = 9
_HIGHEST_FARE = 100_000  # keeps sums within 64 bits


@dataclass(frozen=True, eq=False)
class _Field(Bundle):
    stations: Stations
    # For each entry of `stations.reach`: its station, and in the low bits its discount in _UNITs.
    # As one number they take half the cache.
    discounted: NDArray[np.uint32]
    neighbours: Ints  # how many of a station's entries are its neighbourhood
    fares: Longs  # asked for at the station itself, fading with time
    demand: Longs  # the sum of those over its neighbourhood
    asked: Longs  # like `fares`, but it counts requests, each as _REQUEST
    evidence: Longs  # like `demand`, for those
    rivals: Longs  # in its neighbourhood, in percent
    potential: Longs  # times 100


class AnnouncedRebalancer:
    def __init__(self, roadmap: RoadMap, usual_wait: int) -> None:
        wait = min(max(usual_wait, SHORTEST_WAIT), LONGEST_WAIT)
        stations = stations_of(roadmap, round(SPACING * wait), REACH * wait)
        reach, half = stations.reach, HALVING * wait
        discount = _UNIT * half // (half + reach.seconds)
        discounted = reach.far_end.astype(np.uint32) << _DISCOUNT_BITS | discount.astype(np.uint32)
        near = reach.seconds <= round(NEIGHBOURHOOD * wait)
        neighbours = np.add.reduceat(near, reach.first[:-1], dtype=np.int32)
        sums = np.zeros((6, len(stations.nodes)), np.int64)
        self._field = _Field(stations, discounted, neighbours, *sums)
        self._fading = Fading()

    @property
    def is_quiet(self) -> bool:
        return self._fading.is_quiet

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        if self._fading.is_quiet:  # a queue is one event, and must not outweigh all other places
            pickups, firsts = np.unique(pickups, return_index=True)
            fares = fares[firsts]
        elapsed = self._fading.seconds_until(now, len(pickups))
        _observe(self._field, pickups, fares, FADE_SECONDS, elapsed)

    def pick(
        self, idle: Table[Idle], soon_free: Table[Idle], vehicles: Vehicles, groups: int
    ) -> Table[Idle]:
        self._fading.idlers, picked = len(idle), [idle[:0]]
        group = part_of(idle["vehicle"].astype(np.int64), groups)
        own = np.bincount(part_of(vehicles.rows["number"].astype(np.int64), groups))
        finishing = part_of(soon_free["vehicle"].astype(np.int64), groups)
        for each in np.flatnonzero(own):
            picked.append(members := idle.compress(group == each))
            poorest_first = np.lexsort((members["vehicle"], members["earnings"]))
            _pick(
                self._field,
                members,
                poorest_first,
                soon_free.compress(finishing == each),
                self.is_quiet,
                groups,
            )
        return joined(picked)


@kernel
def _observe(field: _Field, pickups: Longs, fares: Longs, fade: int, elapsed: int) -> None:
    for station in range(len(field.fares)):
        field.fares[station] = field.fares[station] * fade // (fade + elapsed)
        field.asked[station] = field.asked[station] * fade // (fade + elapsed)
    for at in range(len(pickups)):
        fare = min(max(fares[at], 1), _HIGHEST_FARE)
        field.fares[field.stations.of_node[pickups[at]]] += _UNIT * fare
        field.asked[field.stations.of_node[pickups[at]]] += _REQUEST


@kernel
def _pick(
    field: _Field,
    idle: Table[Idle],
    poorest_first: Longs,
    soon_free: Table[Idle],
    quiet: bool,
    groups: int,
) -> None:
    stations = field.stations
    richer = 100 if quiet else RICHER_RIVAL_PERCENT
    _survey(field, idle, richer, quiet)
    for busy in soon_free if quiet else soon_free[:0]:
        _add_rival(field, stations.of_node[busy.target], 100)
    for at in poorest_first:
        idler: Idle = idle[at]
        here, heading = stations.of_node[idler.node], stations.of_node[idler.target]
        _add_rival(field, heading, -richer)
        target = _best_station(field, here, heading, quiet, groups)
        _add_rival(field, target, 100)
        if target != heading:
            idler.target = idler.node if target == here else stations.nodes[target]


@inner
def _survey(field: _Field, idle: Table[Idle], percent: int, quiet: bool) -> None:
    reach, total = field.stations.reach, 0
    for fares in field.fares:
        total += fares
    # The few requests of a quiet town leave room for as many again, from anywhere.
    even = total // len(field.fares) if quiet else 0
    for station in range(len(field.fares)):
        field.demand[station] = field.evidence[station] = field.rivals[station] = 0
        for other in reach.far_end[reach.first[station] :][: field.neighbours[station]]:
            field.demand[station] += field.fares[other] + even
            field.evidence[station] += field.asked[other]
        field.potential[station] = 100 * field.demand[station]
    for idler in idle:
        _add_rival(field, field.stations.of_node[idler.target], percent)


@inner
def _add_rival(field: _Field, station: int, percent: int) -> None:
    reach = field.stations.reach
    for other in reach.far_end[reach.first[station] :][: field.neighbours[station]]:
        at = unsigned(other)
        field.rivals[at] += percent
        field.potential[at] = 100 * (100 * field.demand[at] // (100 + field.rivals[at]))


@inlined
def _best_station(field: _Field, here: int, heading: int, quiet: bool, groups: int) -> int:
    """The highest potential after the discount for distance. With none at all, stay."""
    reach, potential = field.stations.reach, field.potential
    slack = SLACK_PERCENT + GROUP_SLACK_PERCENT * (groups - 1) // groups
    entries = field.discounted[reach.first[here] : reach.first[here + 1]]
    # This loop is most of all rebalancing, so the slack is applied before it and undone after.
    usual = potential[heading]
    potential[heading] = usual // 100 * slack
    best, highest, present = here, 0, 0
    for entry in entries:
        worth = potential[unsigned(_station(entry))] * _discount(entry)
        if worth > highest:
            best, highest = _station(entry), worth
    potential[heading] = usual
    for entry in entries[: len(entries) * quiet]:
        present += (_station(entry) == heading) * usual * _discount(entry)
    if not (quiet and highest) or _is_clear_gain(field, best, highest, present, groups):
        return best
    return heading


@inlined
def _station(entry: int) -> int:
    return entry >> _DISCOUNT_BITS


@inlined
def _discount(entry: int) -> int:
    return entry & (1 << _DISCOUNT_BITS) - 1


@inlined
def _is_clear_gain(field: _Field, station: int, worth: int, present: int, groups: int) -> bool:
    """Whether the requests seen near a station are enough to show that it is the better place.

    A count of n is uncertain by a share of 1/sqrt(n), and the gain must exceed that.
    """
    requests, gain = field.evidence[station], 100 - 100 * present // worth  # in percent
    if 100 * requests < LEAST_REQUESTS_AN_IDLER * _REQUEST * groups * field.rivals[station]:
        return False  # those who are there already have little to do
    return bool(not present or gain**2 * requests >= 100**2 * _REQUEST)
