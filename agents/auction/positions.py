"""Where a host's vehicles are, laid out so that those near a pick-up are found quickly."""

from dataclasses import dataclass

import numpy as np

from agents.auction.weight_correction import handicap
from agents.groups import MOST_GROUPS, group_of
from agents.state.parameters import Parameters
from agents.state.requests import Rider
from agents.state.vehicles import Vehicles, earnings, plan_of
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, unsigned
from specs.compiled.records import Grid, Int32, Record, Table, new_grid, new_record, new_table
from specs.roads.roadmap import NEVER, Ints, Longs
from specs.roads.travel import FAR, TravelTimes, nearest_to, seconds

# Fewer vehicles than this are quicker to go through than the nodes around a pick-up.
_FEW = 150


class Position(Record):
    handicap: int
    replanned: int
    row: Int32
    node: Int32
    group: Int32
    busy: Int32  # seconds until it is free at its node, capped at FAR
    planned: Int32  # seconds until its plan ends, or -1 if it has none
    end: Int32  # the node at which it ends
    spare: Int32  # how long that can be put off


class Near(Record):
    node: Int32
    seconds: Int32  # to the pick-up


class InReach(Record):
    away: Int32  # seconds until it could be at the pick-up
    position: Int32  # its place among `everyone`
    least: int  # no offer of its can cost less


class Totals(Record):
    replanned: int
    least_handicap: int
    groups: int  # how many have a vehicle here


@dataclass(frozen=True, eq=False)
class Positions(Bundle):
    everyone: Table[Position]  # node by node
    first: Ints  # a node's vehicles are `first[node]` up to `first[node] + count[node]`
    count: Ints
    replanned: Ints  # the places there of those whose plans have changed of late
    totals: Totals
    # Scratch, for one request:
    near: Table[Near]
    in_reach: Grid[InReach]  # the busy ones, and the idle ones
    found: Longs  # how many of each
    group_limits: Longs


def new_positions(vehicles: int, nodes: int) -> Positions:
    everyone, replanned = new_table(Position, vehicles), np.zeros(vehicles, np.int32)
    first, count = np.zeros((2, nodes), np.int32)
    lists = new_table(Near, vehicles + 1), new_grid(InReach, 2, vehicles)
    scratch = *lists, np.zeros(2, np.int64), np.zeros(MOST_GROUPS, np.int64)
    return Positions(everyone, first, count, replanned, new_record(Totals), *scratch)


@inner
def locate(positions: Positions, vehicles: Vehicles, params: Parameters, since: int) -> None:
    """Look at the vehicles afresh. `replanned` lists those that changed after auction `since`."""
    for stale in positions.everyone:
        positions.count[stale.node] = 0
    for vehicle in vehicles.rows:
        positions.count[vehicle.node] += 1
        positions.first[vehicle.node] = -1
    placed, replanned, least, groups = 0, 0, 2**62, 0
    present = positions.group_limits[: params.groups]
    for group in range(params.groups):
        present[group] = False
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        if positions.first[vehicle.node] < 0:  # a node's vehicles fill in from the end
            placed += positions.count[vehicle.node]
            positions.first[vehicle.node] = placed
        positions.first[vehicle.node] -= 1
        position: Position = positions.everyone[positions.first[vehicle.node]]
        position.row, position.node, position.planned = row, vehicle.node, -1
        if vehicle.stops:
            last = plan_of(vehicles, row)[-1]
            position.planned = min(last.time + last.dwell - params.now, NEVER)
            position.end, position.spare = last.node, min(max(last.slack, 0), NEVER)
        position.busy, position.replanned = min(vehicle.ready - params.now, FAR), vehicle.replanned
        position.handicap = handicap(earnings(vehicle, params), params)
        position.group = group_of(vehicle.number, params.groups)
        least = min(least, position.handicap)
        groups += not present[position.group]
        present[position.group] = True
        if vehicle.replanned > since:
            positions.replanned[replanned] = positions.first[vehicle.node]
            replanned += 1
    totals = positions.totals
    totals.replanned, totals.least_handicap, totals.groups = replanned, least, groups


@inlined
def find_in_reach(positions: Positions, times: TravelTimes, rider: Rider, reach: int) -> None:
    """List the vehicles that are within `reach` seconds of the pick-up, about nearest first."""
    positions.found[0] = positions.found[1] = 0
    # A vehicle that could not serve a request cannot later, while it follows the same plan.
    is_new = rider.refused < 0
    count = len(positions.everyone) if is_new else positions.totals.replanned
    nodes = _find_near(positions, times, rider.pickup, reach) if count > _FEW else -1
    for each in range(count if nodes < 0 else 0):
        at = each if is_new else positions.replanned[each]
        drive = seconds(times, positions.everyone[unsigned(at)].node, rider.pickup)
        _consider(positions, at, rider, drive, reach)
    for near in positions.near[: max(0, nodes)]:
        first = unsigned(positions.first[unsigned(near.node)])
        for at in range(first, first + unsigned(positions.count[unsigned(near.node)])):
            _consider(positions, at, rider, near.seconds, reach)


@inlined
def _consider(positions: Positions, at: int, rider: Rider, drive: int, reach: int) -> None:
    seen = positions.everyone[unsigned(at)]
    idle, away = unsigned(seen.planned < 0), seen.busy + drive
    new = positions.in_reach[idle, unsigned(positions.found[idle])]
    new.position, new.away = at, away
    positions.found[idle] += (away <= reach) & (seen.replanned > rider.refused)


@inlined
def _find_near(positions: Positions, times: TravelTimes, pickup: int, reach: int) -> int:
    """List the nodes within `reach` that have vehicles. Returns how many, or -1 if too far."""
    if reach >= FAR:
        return -1
    (nodes, away), count = nearest_to(times, pickup, max(reach, 0)), 0
    if away[-1] <= reach:
        return -1
    for at in range(len(nodes)):
        if away[at] > reach:
            break
        near = positions.near[unsigned(count)]
        near.node, near.seconds = nodes[at], away[at]
        # With no branch, as among many hosts a node is as likely to be empty as not.
        count += positions.count[unsigned(near.node)] > 0
    return count
