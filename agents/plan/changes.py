"""Adopting a plan, removing a request from one, and scheduling one again.

Those that may lengthen a route return the routes: the same array, or a wider copy.
"""

import numpy as np

from agents.plan.legs import route_stops
from agents.plan.schedule import Violation, World, schedule
from agents.plan.slack import without
from agents.plan.workspace import Workspace
from agents.state.automata import Automata
from agents.state.requests import RequestTable
from agents.state.stops import copy_stops
from agents.state.vehicles import VehicleRow, Vehicles, plan_of
from specs.compiled.jit import inlined, inner, kernel
from specs.roads.roadmap import Ints


@kernel
def adopt(work: Workspace, vehicles: Vehicles, routes: Ints, row: int) -> Ints:
    """Make the candidate, which the schedule has passed, the vehicle's plan."""
    vehicle, candidate, end = vehicles.rows[row], work.candidate, work.candidate.end
    vehicle.stops, vehicle.infeasible, vehicle.replanned = end.stops, False, work.params.auction + 1
    copy_stops(candidate.stops[: end.stops], vehicles.plans[row])
    return set_route(vehicle, routes, row, candidate.roads[: end.roads], end.node)


@kernel
def set_route(vehicle: VehicleRow, routes: Ints, row: int, roads: Ints, target: int) -> Ints:
    if len(roads) > routes.shape[1]:
        wider = np.zeros((len(routes), 2 * len(roads)), np.int32)
        for other in range(len(routes)):
            for at in range(routes.shape[1]):
                wider[other, at] = routes[other, at]
        routes = wider
    for at in range(len(roads)):
        routes[row, at] = roads[at]
    vehicle.roads, vehicle.target = len(roads), target
    return routes


@inner
def remove(
    work: Workspace,
    requests: RequestTable,
    vehicles: Vehicles,
    routes: Ints,
    row: int,
    request: int,
) -> bool:
    """Take a request out of a plan. True if that is done by adopting the candidate."""
    vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
    rest = without(work.times, vehicle, plan, request, work.order)
    if route_stops(work, requests, vehicle, rest):
        return True
    # No shorter route was found that keeps every promise, as when a formula aboard relies on the
    # present one. So keep that route. Driving it with fewer stops makes nobody later.
    copy_stops(rest, plan)
    vehicle.stops, vehicle.replanned = len(rest), work.params.auction + 1
    _reschedule(work, requests.automata, vehicles, routes, row)
    return False


@kernel
def reschedule(world: World, automata: Automata, vehicles: Vehicles, routes: Ints) -> None:
    """Let the plans' times follow the vehicles that are not where their schedules had them."""
    for row in range(len(vehicles.rows)):
        vehicle = vehicles.rows[row]
        if vehicle.stops and (vehicle.off_schedule or vehicle.infeasible):
            _reschedule(world, automata, vehicles, routes, row)
            vehicle.replanned = world.params.auction + 1
        vehicle.off_schedule, vehicle.infeasible = False, vehicle.infeasible and vehicle.stops > 0


@inlined
def _reschedule(
    world: World, automata: Automata, vehicles: Vehicles, routes: Ints, row: int
) -> None:
    vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
    verdict = schedule(world, automata, vehicle, plan, routes[row, : vehicle.roads])
    vehicle.infeasible = verdict.broken != Violation.NONE
