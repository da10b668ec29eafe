"""Where a host's vehicles are, laid out so that those near a pick-up are found quickly."""

from dataclasses import dataclass

import numpy as np

from agents.rules import MILLION
from agents.state.vehicles import Vehicles, earnings
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records, inlined, inner
from specs.roads.roadmap import Ints, Longs
from specs.roads.travel import FAR

SIGHTING = np.dtype(
    [
        ("handicap", "i8"),
        ("replanned", "i8"),
        ("row", "i4"),
        ("node", "i4"),
        ("busy", "i4"),  # seconds until it is free at its node, capped at FAR
        ("idle", "i4"),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Positions(Bundle):
    everyone: Records  # grouped by node
    first: Ints  # a node's group is `first[node]` up to `first[node] + count[node]`
    count: Ints
    replanned: Records  # those whose plans have changed of late
    totals: Longs  # how many those are, and the least handicap of all


def new_positions(vehicles: int, nodes: int) -> Positions:
    everyone, replanned = np.zeros(vehicles, SIGHTING), np.zeros(vehicles, SIGHTING)
    first, count = np.zeros((2, nodes), np.int32)
    return Positions(everyone, first, count, replanned, np.zeros(2, np.int64))


@inlined
def handicap(earned: int, params: Record) -> int:
    """The seconds by which past earnings set an offer back on a shortlist."""
    seconds: int = earned * params.fairness // MILLION
    return seconds


@inner
def locate(where: Positions, vehicles: Vehicles, params: Record, since: int) -> None:
    """Look at the vehicles afresh. `replanned` lists those that changed after auction `since`."""
    for sighting in where.everyone:
        where.count[sighting.node] = 0
    for vehicle in vehicles.rows:
        where.count[vehicle.node] += 1
        where.first[vehicle.node] = -1
    placed, replanned, least = 0, 0, 2**62
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        if where.first[vehicle.node] < 0:  # a group fills from its end
            placed += where.count[vehicle.node]
            where.first[vehicle.node] = placed
        where.first[vehicle.node] -= 1
        sighting = where.everyone[where.first[vehicle.node]]
        sighting.row, sighting.node, sighting.idle = row, vehicle.node, not vehicle.stops
        sighting.busy, sighting.replanned = min(vehicle.ready - params.now, FAR), vehicle.replanned
        sighting.handicap = handicap(earnings(vehicle, params), params)
        least = min(least, sighting.handicap)
        if vehicle.replanned > since:
            where.replanned[replanned] = sighting
            replanned += 1
    where.totals[0], where.totals[1] = replanned, least
