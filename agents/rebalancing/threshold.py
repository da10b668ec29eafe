"""Rebalancing by thresholds: Swaszek and Cassandras's event-driven controller, on a live fleet.

Each region has a level, its share of the idle vehicles by recent demand. Nobody moves until the
regions are short by more than the trigger, and then a min-cost flow fills them all. Every host
works out the same moves from the announcements, in whole numbers.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agents.messages import Idle
from agents.rebalancing.announced import LONGEST_WAIT, SHORTEST_WAIT, SPACING
from agents.rebalancing.fading import FADE_SECONDS, Fading
from agents.rebalancing.safety import safe_parts
from agents.rebalancing.stations import cover
from agents.state.vehicles import Vehicles
from specs.compiled.records import Table
from specs.min_cost_flow import cheapest_moves
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap
from specs.roads.travel import TravelTimes, table_of

RADIUS_PERCENT_OF_WAIT = 60
MOST_REGIONS = 150  # in one connected part; past that, regions grow
FILL_PERCENT = 50  # the levels' share of the idle vehicles; the rest stay where rides left them
TRIGGER_PERCENT = 5  # of the levels' sum
_UNIT = 2**16


class _Division(NamedTuple):
    """The map's stations, grouped into regions. It depends on the map alone."""

    stations: Ints  # their nodes
    station_of: Ints  # by node
    centres: Longs  # the regions' nodes
    region_of: Longs  # by station
    parts: Ints  # by region


@lru_cache(maxsize=1)
def _divided(roadmap: RoadMap, wait: int) -> _Division:
    stations, station_of = cover(roadmap, round(SPACING * wait))
    parts, radius = safe_parts(roadmap), wait * RADIUS_PERCENT_OF_WAIT // 100
    while True:
        centres, region_of = cover(roadmap, radius)
        if np.bincount(parts[centres]).max() <= MOST_REGIONS or radius > NEVER // 2:
            break
        radius += radius // 2
    used, regions = np.unique(region_of[stations], return_inverse=True)
    nodes = centres[used].astype(np.int64)
    return _Division(stations, station_of, nodes, regions, parts[nodes])


class Threshold:
    def __init__(self, roadmap: RoadMap, times: TravelTimes, usual_wait: int) -> None:
        self._map = _divided(roadmap, min(max(usual_wait, SHORTEST_WAIT), LONGEST_WAIT))
        self._times = times
        self._demand = np.zeros(len(self._map.stations), np.int64)  # requests, fading with time
        self._fading = Fading()

    @property
    def is_quiet(self) -> bool:
        return self._fading.is_quiet

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        elapsed = self._fading.seconds_until(now, len(pickups))
        self._demand = self._demand * FADE_SECONDS // (FADE_SECONDS + elapsed)
        np.add.at(self._demand, self._map.station_of[pickups], _UNIT)

    def pick(
        self, idle: Table[Idle], soon_free: Table[Idle], vehicles: Vehicles, groups: int
    ) -> Table[Idle]:
        division, count = self._map, len(self._map.centres)
        self._fading.idlers = len(idle)
        demand = np.zeros(count, np.int64)
        np.add.at(demand, division.region_of, self._demand)
        heading = division.region_of[division.station_of[idle["target"]]]
        due = np.bincount(heading, minlength=count)
        poorest_first = np.lexsort((idle["vehicle"], idle["earnings"]))
        standing = poorest_first[(idle["node"] == idle["target"])[poorest_first]]
        free = np.bincount(heading[standing], minlength=count)
        finishing = np.bincount(
            division.region_of[division.station_of[soon_free["target"]]], minlength=count
        )
        finishing *= self.is_quiet
        for regions in self._pools(demand, due):
            levels = _levels(demand[regions], int(due[regions].sum()))
            spare = np.minimum(due[regions] - levels, free[regions])
            spare += np.clip(-spare, 0, finishing[regions])
            if -spare[spare < 0].sum() > levels.sum() * TRIGGER_PERCENT // 100 and spare.sum() >= 0:
                for source, sinks in self._moves(regions[spare != 0], spare[spare != 0]):
                    self._send(idle, standing[heading[standing] == source][: len(sinks)], sinks)
        return idle

    def _pools(self, demand: Longs, due: Longs) -> list[Longs]:
        """The regions that share vehicles: those of each connected part that has demand.

        A part with none gives its vehicles to the main part, if they can get there.
        """
        parts, centres = self._map.parts, self._map.centres
        wanted = np.unique(parts[demand > 0])
        strays = np.flatnonzero((due > 0) & ~np.isin(parts, wanted))
        if len(strays) and 0 in wanted:
            parts, away = parts.copy(), table_of(self._times, centres[strays], centres[parts == 0])
            parts[strays[away.min(axis=1) < NEVER]] = 0
        return [np.flatnonzero(parts == part) for part in wanted]

    def _moves(self, regions: Longs, spare: Longs) -> list[tuple[int, Longs]]:
        """Each region that gives, and for each vehicle that it gives, the region that gets it."""
        centres = self._map.centres[regions]
        seconds = np.full((len(regions), len(regions)), NEVER, np.int64)
        seconds[:, spare < 0] = table_of(self._times, centres, centres[spare < 0])
        moves = cheapest_moves(seconds, spare)
        return [
            (regions[at], regions.repeat(moves[at])) for at in np.flatnonzero(moves.any(axis=1))
        ]

    def _send(self, idle: Table[Idle], rows: Longs, regions: Longs) -> None:
        """Within its new region, each goes where there is most demand for each vehicle."""
        division = self._map
        rivals = np.bincount(division.station_of[idle["target"]], minlength=len(self._demand))
        for row, region in zip(rows, regions, strict=True):
            stations = np.flatnonzero(division.region_of == region)
            best = stations[np.argmax(self._demand[stations] // (1 + rivals[stations]))]
            idle["target"][row] = division.stations[best]
            rivals[best] += 1


def _levels(demand: Longs, idle: int) -> Longs:
    """Share vehicles out by demand. Those left over go by largest remainder, then by region."""
    total = max(1, idle * FILL_PERCENT // 100) if idle else 0
    levels, remainders = np.divmod(total * demand, demand.sum())
    levels[np.argsort(-remainders, kind="stable")[: total - levels.sum()]] += 1
    shared: Longs = levels
    return shared
