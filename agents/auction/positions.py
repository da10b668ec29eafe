"""Where a host's vehicles are, laid out so that those near a pick-up are found quickly."""

from dataclasses import dataclass

import numpy as np

from agents.auction.weight_correction import handicap
from agents.state.parameters import Parameters
from agents.state.vehicles import Vehicles, earnings
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.roadmap import Ints, Longs
from specs.roads.travel import FAR


class Position(Record):
    handicap: int
    replanned: int
    row: Int32
    node: Int32
    busy: Int32  # seconds until it is free at its node, capped at FAR
    idle: bool


@dataclass(frozen=True, eq=False)
class Positions(Bundle):
    everyone: Table[Position]  # grouped by node
    first: Ints  # a node's group is `first[node]` up to `first[node] + count[node]`
    count: Ints
    replanned: Table[Position]  # those whose plans have changed of late
    totals: Longs  # how many those are, and the least handicap of all


def new_positions(vehicles: int, nodes: int) -> Positions:
    everyone, replanned = new_table(Position, vehicles), new_table(Position, vehicles)
    first, count = np.zeros((2, nodes), np.int32)
    return Positions(everyone, first, count, replanned, np.zeros(2, np.int64))


@inner
def locate(positions: Positions, vehicles: Vehicles, params: Parameters, since: int) -> None:
    """Look at the vehicles afresh. `replanned` lists those that changed after auction `since`."""
    for stale in positions.everyone:
        positions.count[stale.node] = 0
    for vehicle in vehicles.rows:
        positions.count[vehicle.node] += 1
        positions.first[vehicle.node] = -1
    placed, replanned, least = 0, 0, 2**62
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        if positions.first[vehicle.node] < 0:  # a group fills from its end
            placed += positions.count[vehicle.node]
            positions.first[vehicle.node] = placed
        positions.first[vehicle.node] -= 1
        position: Position = positions.everyone[positions.first[vehicle.node]]
        position.row, position.node, position.idle = row, vehicle.node, not vehicle.stops
        position.busy, position.replanned = min(vehicle.ready - params.now, FAR), vehicle.replanned
        position.handicap = handicap(earnings(vehicle, params), params)
        least = min(least, position.handicap)
        if vehicle.replanned > since:
            positions.replanned[replanned] = position
            replanned += 1
    positions.totals[0], positions.totals[1] = replanned, least
