"""Idle vehicles announce themselves, and set off for the targets that they have picked."""

from typing import Protocol

import numpy as np

from agents.auction.awards import set_route
from agents.messages import IDLE, Table
from agents.plan.homing import leave_by
from agents.plan.legs import quickest_leg
from agents.plan.workspace import Workspace
from agents.state.vehicles import Vehicles, earnings, row_of
from specs.compiled.jit import Record, Records, inlined, kernel
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap
from specs.roads.travel import seconds


class Rebalancer(Protocol):
    """Every host has one, and tells it the same things."""

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        """Learn from the requests that have just been made."""

    def pick(self, idle: Table, vehicles: Vehicles) -> None:
        """Set `target` in the fleet's `idle` table, at least for this host's `vehicles`."""


def safe_parts(roadmap: RoadMap) -> Ints:
    """The map's connected parts, with no part 0 if even the largest is a single node."""
    return roadmap.parts + np.int32(np.count_nonzero(roadmap.parts == 0) == 1)


@inlined
def is_safe(parts: Ints, node: int, target: int) -> bool:
    """Whether `target` is no dead end: the vehicle can come back, or it is on the main part."""
    safe: bool = parts[target] == parts[node] or parts[target] == 0
    return safe


@kernel
def announce(vehicles: Vehicles, params: Record) -> Table:
    idle, count = np.empty(len(vehicles.rows), IDLE), 0
    for vehicle in vehicles.rows:
        if not vehicle.stops and not vehicle.retiring:
            new = idle[count]
            new.vehicle, new.node, new.target = vehicle.number, vehicle.node, vehicle.target
            new.earnings = earnings(vehicle, params)
            count += 1
    return idle[:count]


@kernel
def set_off(work: Workspace, vehicles: Vehicles, routes: Ints, idle: Records) -> Ints:
    """Route this host's idle vehicles to their targets. Returns the routes."""
    for idler in idle:
        row = row_of(vehicles, idler.vehicle)
        if row < 0 or vehicles.rows[row].target == idler.target:
            continue
        vehicle = vehicles.rows[row]
        away = seconds(work.times, idler.node, idler.target)
        spare = leave_by(work.times, work.params, vehicle.home, idler.target) - vehicle.ready
        if away < NEVER and away <= spare:
            count = quickest_leg(work, idler.node, idler.target, work.candidate.roads)
            roads = work.candidate.roads[:count]
            routes = set_route(vehicle, routes, row, roads, idler.target)
    return routes
