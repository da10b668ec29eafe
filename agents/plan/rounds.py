"""A vehicle's part in a coordinator's round: it says where it will be free, and follows orders."""

import numpy as np

from agents.auction.awards import adopt
from agents.auction.bidding import ITEM
from agents.messages import FREE_AT, PROMISE, Availability, Table
from agents.plan.legs import route
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, itinerary_of
from agents.state.stops import PICKUP, TASK, copy_stops
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Records, inlined, kernel
from specs.roads.roadmap import Ints, Longs


def positions_of(vehicles: Vehicles) -> Availability:
    return Availability(*_positions(vehicles))


def follow(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, orders: Table
) -> Ints:
    """`orders` has all that each vehicle is yet to begin, by vehicle. Returns the routes."""
    sides = (orders["vehicle"].searchsorted(vehicles.rows["number"], s) for s in ("left", "right"))
    return _follow(work, requests, vehicles, routes, np.array(orders["request"]), *sides)


def handovers(orders: Table) -> Table:
    """As sold lots, the orders that give a request to a vehicle that did not have it."""
    moved = orders[orders["vehicle"] != orders["previous"]]
    items = np.zeros(len(moved), ITEM)
    items["request"], items["holder"] = moved["request"], moved["vehicle"]
    items["seller"] = moved["previous"]
    return items


@kernel
def _positions(vehicles: Vehicles) -> tuple[Table, Table]:
    stops = count = listed = 0
    for vehicle in vehicles.rows:
        stops += vehicle.stops
    positions, promised = np.empty(len(vehicles.rows), FREE_AT), np.empty(stops, PROMISE)
    for row in range(len(vehicles.rows)):
        vehicle, plan, told = vehicles.rows[row], plan_of(vehicles, row), positions[listed]
        if vehicle.retiring:  # it keeps the orders that it has
            continue
        begun, listed = _under_way(plan), listed + 1
        told.vehicle, told.seats, told.home = vehicle.number, vehicle.seats, vehicle.home
        told.node, told.free, told.room = vehicle.node, vehicle.ready, vehicle.room - begun
        if begun:
            last = plan[begun - 1]
            told.node, told.free = last.node, last.time + last.dwell
        for stop in plan[begun:]:
            if stop.kind in (PICKUP, TASK):
                promised[count].request, promised[count].vehicle = stop.request, vehicle.number
                count += 1
    return positions[:listed], promised[:count]


@inlined
def _under_way(plan: Records) -> int:
    """How many stops belong to the ride that has begun. Rides do not overlap."""
    for at in range(len(plan)):
        if plan[at].kind in (PICKUP, TASK):
            return at
    return len(plan)


@kernel
def _follow(
    work: Workspace,
    requests: RequestTable,
    vehicles: Vehicles,
    routes: Ints,
    numbers: Longs,
    first: Longs,
    last: Longs,
) -> Ints:
    for row in range(len(vehicles.rows)):
        plan = plan_of(vehicles, row)
        count = _under_way(plan)
        if (count == len(plan) and first[row] == last[row]) or vehicles.rows[row].retiring:
            continue
        copy_stops(plan[:count], work.order)
        for request in numbers[first[row] : last[row]]:
            itinerary = itinerary_of(requests, request)
            assert count + len(itinerary) <= vehicles.rows[row].room, "the orders are too many"
            copy_stops(itinerary, work.order[count:])
            count += len(itinerary)
        kept = route(work, requests, vehicles.rows[row], work.order[:count])
        assert kept, "the coordinator's orders would break a promise"
        routes = adopt(work, vehicles, routes, row)
    return routes
