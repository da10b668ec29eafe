"""Vehicles follow their routes and make their stops."""

import numpy as np

from agents.messages import Table
from agents.plan.homing import recall_time
from agents.plan.workspace import Workspace
from agents.state.events import EVENT, MOVE, EventKind
from agents.state.logbook import add_event
from agents.state.requests import RequestTable, advance, rider_of
from agents.state.stops import FINISH, FOR_EVER, PICKUP, TASK, WAYPOINT, copy_stops
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Record, Records, inner, kernel
from specs.formula.automaton import START
from specs.roads.roadmap import Ints, Roads
from specs.roads.travel import first_road


@kernel
def drive(
    work: Workspace, vehicles: Vehicles, routes: Ints, requests: RequestTable
) -> tuple[Table, Table]:
    """Do all that begins before now. A road or a dwell, once begun, is finished."""
    params, stops, roads = work.params, 0, 0
    homeward = len(work.out.first) if params.return_every else 0
    for vehicle in vehicles.rows:
        if vehicle.ready < params.now:
            stops += vehicle.stops
            roads += min(vehicle.roads - vehicle.driven + homeward, params.now - vehicle.ready)
    events, moves = np.empty(2 * stops, EVENT), np.empty(roads, MOVE)
    noted, moved = _drive_all(work, vehicles, routes, requests, events, moves)
    return events[:noted], moves[:moved]


@inner
def _drive_all(
    work: Workspace,
    vehicles: Vehicles,
    routes: Ints,
    requests: RequestTable,
    events: Records,
    moves: Records,
) -> tuple[int, int]:
    params, noted, moved = work.params, 0, 0
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        while vehicle.ready < params.now:
            plan = plan_of(vehicles, row)
            if len(plan) and plan[0].at == vehicle.driven:
                noted = _make_stops(vehicle, plan, requests, events, noted)
                # Following its plan gives a vehicle no new options, but for these two cases.
                if len(plan) > params.crowded or not vehicle.stops:
                    vehicle.replanned = params.auction + 1
                continue
            if vehicle.driven < vehicle.roads:
                road = routes[row, vehicle.driven]
                vehicle.driven += 1
            else:
                vehicle.ready = min(recall_time(work.times, params, vehicle), params.now)
                if vehicle.ready == params.now:
                    break
                road = first_road(work.times, work.out, vehicle.node, vehicle.home)
                vehicle.target = work.out.far_end[road]
            move = moves[moved]
            move.vehicle, move.road, move.depart = vehicle.number, road, vehicle.ready
            moved += 1
            _take_road(vehicle, plan, requests, work.out, road)
    return noted, moved


@inner
def _take_road(
    vehicle: Record, plan: Records, requests: RequestTable, out: Roads, road: int
) -> None:
    vehicle.node = out.far_end[road]
    vehicle.ready += out.seconds[road]
    for stop in plan:
        if stop.kind == FINISH:
            rider = rider_of(requests, stop.request)
            if rider.aboard:
                rider.state = advance(requests, rider, rider.state, vehicle.node)


@inner
def _make_stops(
    vehicle: Record, plan: Records, requests: RequestTable, events: Records, noted: int
) -> int:
    """Make the next stop. Formulas that are satisfied in the same second finish together."""
    made = 1
    while plan[0].kind == FINISH and made < len(plan):
        if plan[made].kind != FINISH or plan[made].time != plan[0].time:
            break
        made += 1
    for stop in plan[:made]:
        if stop.kind != WAYPOINT:
            noted = _make_stop(vehicle, stop, requests, events, noted)
    copy_stops(plan[made:], plan)
    vehicle.stops -= made
    return noted


@inner
def _make_stop(
    vehicle: Record, stop: Record, requests: RequestTable, events: Records, noted: int
) -> int:
    rider, time, number = rider_of(requests, stop.request), stop.time, vehicle.number
    vehicle.ready += stop.dwell
    vehicle.load += stop.seats
    vehicle.riders += (stop.seats > 0) - (stop.seats < 0)
    vehicle.seat_seconds -= stop.seats * time
    rider.held = rider.aboard = stop.kind == PICKUP
    if stop.kind == PICKUP and rider.formula:
        rider.state = advance(requests, rider, START, stop.node)
    if stop.kind in (PICKUP, TASK):
        noted = add_event(events, noted, time, EventKind.PICKED_UP, stop.request, number)
        time += stop.dwell
    if stop.kind != PICKUP:
        noted = add_event(events, noted, time, EventKind.COMPLETED, stop.request, number)
    return noted


@kernel
def next_action(rows: Records) -> int:
    """The earliest time at which one of the vehicles does anything, or FOR_EVER."""
    soonest = FOR_EVER
    for vehicle in rows:
        if vehicle.stops or vehicle.driven < vehicle.roads:
            soonest = min(soonest, vehicle.ready)
    return soonest
