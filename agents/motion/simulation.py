"""Vehicles follow their routes and make their stops."""

import numpy as np

from agents.messages import Table
from agents.plan.homing import recall_time
from agents.plan.workspace import Desk
from agents.state.events import EVENT, MOVE, Happening
from agents.state.logbook import note
from agents.state.requests import Book, advance, rider_of
from agents.state.stops import FINISH, FOR_EVER, PICKUP, TASK, WAYPOINT, copy_stops
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Record, Records, inner, kernel
from specs.formula.automaton import START
from specs.roads.roadmap import Ints, Roads
from specs.roads.travel import first_road


@kernel
def drive(desk: Desk, vehicles: Vehicles, routes: Ints, book: Book) -> tuple[Table, Table]:
    """Do all that begins before now. A road or a dwell, once begun, is finished."""
    terms, stops, roads = desk.terms, 0, 0
    homeward = len(desk.out.first) if terms.return_every else 0
    for vehicle in vehicles.rows:
        if vehicle.ready < terms.now:
            stops += vehicle.stops
            roads += min(vehicle.roads - vehicle.driven + homeward, terms.now - vehicle.ready)
    events, moves = np.empty(2 * stops, EVENT), np.empty(roads, MOVE)
    noted, moved = _drive_all(desk, vehicles, routes, book, events, moves)
    return events[:noted], moves[:moved]


@inner
def _drive_all(
    desk: Desk, vehicles: Vehicles, routes: Ints, book: Book, events: Records, moves: Records
) -> tuple[int, int]:
    terms, noted, moved = desk.terms, 0, 0
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        while vehicle.ready < terms.now:
            plan = plan_of(vehicles, row)
            if len(plan) and plan[0].at == vehicle.driven:
                noted = _make_stops(vehicle, plan, book, events, noted)
                # Following its plan gives a vehicle no new options, but for these two cases.
                if len(plan) > terms.crowded or not vehicle.stops:
                    vehicle.replanned = terms.auction + 1
                continue
            if vehicle.driven < vehicle.roads:
                road = routes[row, vehicle.driven]
                vehicle.driven += 1
            else:
                vehicle.ready = min(recall_time(desk.times, terms, vehicle), terms.now)
                if vehicle.ready == terms.now:
                    break
                road = first_road(desk.times, desk.out, vehicle.node, vehicle.home)
                vehicle.target = desk.out.far_end[road]
            move = moves[moved]
            move.vehicle, move.road, move.depart = vehicle.number, road, vehicle.ready
            moved += 1
            _take_road(vehicle, plan, book, desk.out, road)
    return noted, moved


@inner
def _take_road(vehicle: Record, plan: Records, book: Book, out: Roads, road: int) -> None:
    vehicle.node = out.far_end[road]
    vehicle.ready += out.seconds[road]
    for stop in plan:
        if stop.kind == FINISH:
            rider = rider_of(book, stop.request)
            if rider.aboard:
                rider.state = advance(book, rider, rider.state, vehicle.node)


@inner
def _make_stops(vehicle: Record, plan: Records, book: Book, events: Records, noted: int) -> int:
    """Make the next stop. Formulas that are satisfied in the same second finish together."""
    made = 1
    while plan[0].kind == FINISH and made < len(plan):
        if plan[made].kind != FINISH or plan[made].time != plan[0].time:
            break
        made += 1
    for stop in plan[:made]:
        if stop.kind != WAYPOINT:
            noted = _make_stop(vehicle, stop, book, events, noted)
    copy_stops(plan[made:], plan)
    vehicle.stops -= made
    return noted


@inner
def _make_stop(vehicle: Record, stop: Record, book: Book, events: Records, noted: int) -> int:
    rider, time, number = rider_of(book, stop.request), stop.time, vehicle.number
    vehicle.ready += stop.dwell
    vehicle.load += stop.seats
    vehicle.riders += (stop.seats > 0) - (stop.seats < 0)
    vehicle.seat_seconds -= stop.seats * time
    rider.held = rider.aboard = stop.kind == PICKUP
    if stop.kind == PICKUP and rider.formula:
        rider.state = advance(book, rider, START, stop.node)
    if stop.kind in (PICKUP, TASK):
        noted = note(events, noted, time, Happening.PICKED_UP, stop.request, number)
        time += stop.dwell
    if stop.kind != PICKUP:
        noted = note(events, noted, time, Happening.COMPLETED, stop.request, number)
    return noted


@kernel
def next_action(rows: Records) -> int:
    """The earliest time at which one of the vehicles does anything, or FOR_EVER."""
    soonest = FOR_EVER
    for vehicle in rows:
        if vehicle.stops or vehicle.driven < vehicle.roads:
            soonest = min(soonest, vehicle.ready)
    return soonest
