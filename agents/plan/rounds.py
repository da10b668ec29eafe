"""A vehicle's part in a coordinator's round: it says where it will be free, and follows orders."""

import numpy as np

from agents.auction.awards import adopt
from agents.auction.bidding import LOT
from agents.messages import PLEDGE, POSITION, Positions, Table
from agents.plan.legs import route
from agents.plan.workspace import Desk
from agents.state.requests import Book, itinerary_of
from agents.state.stops import PICKUP, TASK, copy_stops
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Records, inlined, kernel
from specs.roads.roadmap import Ints, Longs


def positions_of(vehicles: Vehicles) -> Positions:
    return Positions(*_positions(vehicles))


def follow(desk: Desk, book: Book, vehicles: Vehicles, routes: Ints, orders: Table) -> Ints:
    """`orders` has all that each vehicle is yet to begin, by vehicle. Returns the routes."""
    sides = (orders["vehicle"].searchsorted(vehicles.rows["number"], s) for s in ("left", "right"))
    return _follow(desk, book, vehicles, routes, np.array(orders["request"]), *sides)


def handovers(orders: Table) -> Table:
    """As sold lots, the orders that give a request to a vehicle that did not have it."""
    moved = orders[orders["vehicle"] != orders["previous"]]
    lots = np.zeros(len(moved), LOT)
    lots["request"], lots["holder"] = moved["request"], moved["vehicle"]
    lots["seller"] = moved["previous"]
    return lots


@kernel
def _positions(vehicles: Vehicles) -> tuple[Table, Table]:
    stops = count = listed = 0
    for vehicle in vehicles.rows:
        stops += vehicle.stops
    positions, pledges = np.empty(len(vehicles.rows), POSITION), np.empty(stops, PLEDGE)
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
                pledges[count].request, pledges[count].vehicle = stop.request, vehicle.number
                count += 1
    return positions[:listed], pledges[:count]


@inlined
def _under_way(plan: Records) -> int:
    """How many stops belong to the ride that has begun. Rides do not overlap."""
    for at in range(len(plan)):
        if plan[at].kind in (PICKUP, TASK):
            return at
    return len(plan)


@kernel
def _follow(
    desk: Desk,
    book: Book,
    vehicles: Vehicles,
    routes: Ints,
    requests: Longs,
    first: Longs,
    last: Longs,
) -> Ints:
    for row in range(len(vehicles.rows)):
        plan = plan_of(vehicles, row)
        count = _under_way(plan)
        if (count == len(plan) and first[row] == last[row]) or vehicles.rows[row].retiring:
            continue
        copy_stops(plan[:count], desk.order)
        for request in requests[first[row] : last[row]]:
            itinerary = itinerary_of(book, request)
            assert count + len(itinerary) <= vehicles.rows[row].room, "the orders are too many"
            copy_stops(itinerary, desk.order[count:])
            count += len(itinerary)
        kept = route(desk, book, vehicles.rows[row], desk.order[:count])
        assert kept, "the coordinator's orders would break a promise"
        routes = adopt(desk, vehicles, routes, row)
    return routes
