"""Vehicles take on the requests that they win, and hand over those that they sell."""

import numpy as np

from agents.auction.bidding import NOBODY
from agents.messages import RESALE, Table
from agents.plan.exact import plan_exactly
from agents.plan.homing import leave_by
from agents.plan.insertion import plan_by_insertion, plan_cost
from agents.plan.legs import route
from agents.plan.workspace import Workspace
from agents.state.events import EVENT, EventKind
from agents.state.logbook import add_event
from agents.state.requests import RequestTable, rider_of
from agents.state.stops import FINISH, FOR_EVER, PICKUP, TASK, copy_stops, sum_up
from agents.state.vehicles import Vehicles, earnings, plan_of, row_of
from specs.compiled.jit import Record, Records, inner, kernel, view
from specs.roads.roadmap import Ints, Longs
from specs.roads.travel import seconds

# A retiring vehicle's riders go to anyone who can take them: it claims to be this much better off
# without each, and richer than any buyer.
_RETIRING_SAVING, _RETIRING_EARNINGS = 10_000, 2**32


@kernel
def take_by_insertion(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, items: Records
) -> Ints:
    """Winners plan their lots in, and then sellers plan theirs out. Returns the routes."""
    for item in items:
        row = row_of(vehicles, item.holder)
        if row >= 0:
            vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
            cost = plan_by_insertion(work, requests, vehicle, plan, item.request)
            assert cost < FOR_EVER, "a vehicle won what it cannot serve"
            routes = adopt(work, vehicles, routes, row)
    for item in items:
        row = row_of(vehicles, item.seller) if item.holder != NOBODY else -1
        if row >= 0 and _drop(work, requests, vehicles, row, item.request):
            routes = adopt(work, vehicles, routes, row)
    return routes


@kernel
def take_exactly(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, items: Records
) -> Ints:
    """Winners plan their lots in. Returns the routes."""
    for item in items:
        row = row_of(vehicles, item.holder)
        if row >= 0:
            vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
            cost = plan_exactly(work, requests, vehicle, plan, item.request)
            assert cost < FOR_EVER, "a vehicle won what it cannot serve"
            routes = adopt(work, vehicles, routes, row)
    return routes


@kernel
def book_sales(requests: RequestTable, vehicles: Vehicles, items: Records, params: Record) -> Table:
    """Close the lots that were sold, and move their fares. Returns these vehicles' wins."""
    events, count = np.zeros(len(items), EVENT), 0
    for item in items:
        if item.holder == NOBODY:
            continue
        rider = rider_of(requests, item.request)
        winner, seller = row_of(vehicles, item.holder), row_of(vehicles, item.seller)
        rider.open, rider.held, rider.refused = False, winner >= 0, -1
        if seller >= 0:
            vehicles.rows[seller].fares -= rider.fare
        if winner >= 0:
            vehicles.rows[winner].fares += rider.fare
            count = add_event(
                events, count, params.now, EventKind.ASSIGNED, item.request, item.holder
            )
    return events[:count]


@kernel
def withdraw(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, numbers: Longs
) -> Ints:
    """Take cancelled requests out of the plans that hold them. Returns the routes."""
    for request in numbers:
        rider = rider_of(requests, request)
        if rider.request == request and rider.held:
            row, rider.held = _holder(vehicles, request), False
            vehicles.rows[row].fares -= rider.fare
            vehicles.rows[row].replanned = work.params.auction + 1
            if _drop(work, requests, vehicles, row, request):
                routes = adopt(work, vehicles, routes, row)
    return routes


@inner
def _holder(vehicles: Vehicles, request: int) -> int:
    for row in range(len(vehicles.rows)):
        for stop in plan_of(vehicles, row):
            if stop.request == request:
                return row
    return -1


@kernel
def resales(work: Workspace, vehicles: Vehicles, turn: int, period: int) -> Table:
    """The waiting riders whose turn it is, and what their vehicles would save without them."""
    params, total = work.params, 0
    for vehicle in vehicles.rows:
        total += vehicle.stops
    offered = np.empty(total, RESALE)
    return offered[: _list_resales(work, vehicles, params, turn, period, offered)]


@inner
def _list_resales(
    work: Workspace, vehicles: Vehicles, params: Record, turn: int, period: int, offered: Records
) -> int:
    count = 0
    for row in range(len(vehicles.rows)):
        vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
        for stop in plan:
            its_turn = stop.request % period == turn or vehicle.retiring
            if stop.kind not in (PICKUP, TASK) or not its_turn:
                continue
            if stop.at == vehicle.driven and work.out.stop_only[stop.node]:
                continue  # it is turning in there, and must not leave without stopping
            rest = _without(work, vehicle, plan, stop.request)
            saving = (plan_cost(params, vehicle, plan) - plan_cost(params, vehicle, rest)) // 100
            resale = offered[count]
            resale.request, resale.vehicle = stop.request, vehicle.number
            resale.saving, resale.earnings = (
                saving - params.resale_margin,
                earnings(vehicle, params),
            )
            if vehicle.retiring:
                resale.saving, resale.earnings = saving + _RETIRING_SAVING, _RETIRING_EARNINGS
            count += 1
    return count


@view
def _without(work: Workspace, vehicle: Record, plan: Records, request: int) -> Records:
    """The plan less one request's stops, timed as if each gap were closed by a quickest path."""
    count, node, free, gain, skipped = 0, vehicle.node, vehicle.ready, 0, False
    for stop in plan:
        if stop.request == request:
            skipped = True
            continue
        if skipped:
            gain, skipped = stop.time - free - seconds(work.times, node, stop.node), False
        work.order[count] = stop
        work.order[count].time -= gain
        node, free = stop.node, stop.time - gain + stop.dwell
        count += 1
    return work.order[:count]


@inner
def _drop(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, row: int, request: int
) -> bool:
    """Take a request out of a plan. True if there is a draft of a shorter route to adopt."""
    vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
    if route(work, requests, vehicle, _without(work, vehicle, plan, request)):
        return True
    # A formula needs the route as it is. Driving it without those stops makes nobody later.
    count = gain = dwells = 0
    finished = -1  # formulas that finish in one second do not wait for each other's dwells
    for stop in plan:
        if stop.kind != FINISH or stop.time != finished:
            gain = dwells
        finished = stop.time if stop.kind == FINISH else -1
        if stop.request == request:
            dwells += stop.dwell
        else:
            stop.time -= gain
            plan[count] = stop
            count += 1
    vehicle.stops = count
    sum_up(vehicle, plan[:count], 0 if work.params.return_every else FOR_EVER)
    return False


@kernel
def adopt(work: Workspace, vehicles: Vehicles, routes: Ints, row: int) -> Ints:
    """Make the draft the vehicle's plan."""
    vehicle, candidate, pen = vehicles.rows[row], work.candidate, work.candidate.pen
    vehicle.stops, vehicle.replanned = pen.stops, work.params.auction + 1
    copy_stops(candidate.stops[: pen.stops], vehicles.plans[row])
    spare = leave_by(work.times, work.params, vehicle.home, pen.node) - pen.time
    sum_up(vehicle, plan_of(vehicles, row), spare)
    return set_route(vehicle, routes, row, candidate.roads[: pen.roads], pen.node)


@kernel
def set_route(vehicle: Record, routes: Ints, row: int, roads: Ints, target: int) -> Ints:
    """Give a vehicle its route. Returns `routes`, or a wider copy if this one does not fit."""
    if len(roads) > routes.shape[1]:
        wider = np.zeros((len(routes), 2 * len(roads)), np.int32)
        for other in range(len(routes)):
            for at in range(routes.shape[1]):
                wider[other, at] = routes[other, at]
        routes = wider
    for at in range(len(roads)):
        routes[row, at] = roads[at]
    vehicle.driven, vehicle.roads, vehicle.target = 0, len(roads), target
    return routes
