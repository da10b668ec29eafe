"""Puts vehicles back as their stored facts describe them. Nothing is decided again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.messages import Tick
from agents.plan.homing import leave_by
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, advance, rider_of
from agents.state.stops import FINISH, PICKUP, TASK, WAYPOINT, ends_request, sum_up
from agents.state.stored import STOP_FIELDS, unpacked
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Record, Records, inlined, inner, kernel
from specs.formula.automaton import DONE, START
from specs.roads.roadmap import Ints, Longs, Roads


@dataclass(frozen=True)
class StoredState:
    """What a service has stored. Requests that still wait are not here: they come in a tick."""

    promised: Tick  # the last step's time, and every request that is in a plan
    states: dict[int, bytes]  # by vehicle
    retiring: frozenset[int]
    visited: dict[int, list[int]]  # by each rider aboard with a formula, from the pick-up on
    demand: tuple[list[int], list[int]]  # the pick-ups and fares of recent requests
    memory: dict[str, Any]  # the central policy's


def resume(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, stored: StoredState
) -> Ints:
    """The promised requests must be in the book already. Returns the routes."""
    rows = vehicles.rows
    known = [unpacked(stored.states[number]) for number in rows["number"].tolist()]
    routes = np.zeros((len(rows), max(64, *(len(state.route) for state in known))), np.int32)
    for name in "node", "fares", "seat_seconds":
        rows[name] = [getattr(state, name) for state in known]
    rows["ready"] = [max(state.ready, stored.promised.time) for state in known]
    rows["stops"], rows["roads"] = np.array([(len(f.stops), len(f.route)) for f in known]).T
    rows["retiring"] = np.isin(rows["number"], list(stored.retiring))
    for row, state in enumerate(known):
        routes[row, : len(state.route)] = state.route
        vehicles.plans[list(STOP_FIELDS)][row, : len(state.stops)] = state.stops
    for request, nodes in stored.visited.items():
        _read_word(requests, request, np.array(nodes, np.int64))
    _derive(work, requests, vehicles, routes)
    return routes


@kernel
def _read_word(requests: RequestTable, request: int, nodes: Longs) -> None:
    rider = rider_of(requests, request)
    rider.state = START
    for node in nodes:
        rider.state = advance(requests, rider, rider.state, node)


@kernel
def _derive(work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints) -> None:
    """Work out all that is not stored. `routes` come as nodes, and are left as roads."""
    for row in range(len(vehicles.rows)):
        vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
        route = routes[row, : vehicle.roads]
        _fill_in_stops(requests, vehicle, plan)
        for at in range(len(plan)):
            if plan[at].kind == WAYPOINT:
                plan[at].state = _state_at(requests, plan, at, route)
        vehicle.target = vehicle.node
        for at in range(len(route)):
            vehicle.target, route[at] = route[at], _road(work.out, vehicle.target, route[at])
        if len(plan):
            free = plan[-1].time + plan[-1].dwell
            sum_up(
                vehicle, plan, leave_by(work.times, work.params, vehicle.home, plan[-1].node) - free
            )


@inner
def _fill_in_stops(requests: RequestTable, vehicle: Record, plan: Records) -> None:
    for stop in plan:
        rider = rider_of(requests, stop.request)
        if not rider.held:  # this is its first stop
            rider.held, rider.aboard = True, stop.kind not in (PICKUP, TASK)
            vehicle.load += rider.seats * rider.aboard
            vehicle.riders += rider.aboard
        stop.state, stop.dwell = DONE, 0 if stop.kind == WAYPOINT else rider.dwell
        stop.seats = rider.seats * ((stop.kind == PICKUP) - ends_request(stop))
        assert stop.kind != FINISH or rider.formula


@inner
def _state_at(requests: RequestTable, plan: Records, waypoint: int, route: Ints) -> int:
    rider = rider_of(requests, plan[waypoint].request)
    state, first = rider.state, 0
    for stop in plan[:waypoint]:
        if stop.request == rider.request and stop.kind == PICKUP:
            state, first = advance(requests, rider, START, stop.node), stop.at
    for node in route[first : plan[waypoint].at]:
        state = advance(requests, rider, state, node)
    reached: int = state
    return reached


@inlined
def _road(out: Roads, tail: int, head: int) -> int:
    road: int = out.first[tail]
    while out.far_end[road] != head:
        road += 1
    assert road < out.first[tail + 1], "a stored route leaves the roads"
    return road
