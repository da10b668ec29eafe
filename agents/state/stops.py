"""A stop, and a plan: the stops that a vehicle has promised, in order."""

import numpy as np

from specs.compiled.jit import Record, Records, inlined, inner

PICKUP = 0
WAYPOINT = 1  # a node that a formula's route passes
DROPOFF = 2
FINISH = 3  # where a formula is satisfied
TASK = 4

STOP = np.dtype(
    [
        ("time", "i8"),  # when it is served
        ("deadline", "i8"),
        ("request", "i4"),
        ("kind", "i4"),
        ("node", "i4"),
        ("dwell", "i4"),
        ("seats", "i4"),  # taken here; negative if freed
        ("state", "i4"),  # the state that a formula's automaton must reach here
        ("at", "i4"),  # how many roads of the vehicle's route come before it
        ("load", "i4"),  # seats in use after it
        ("riders", "i4"),  # requests aboard after it
        ("endings", "i4"),  # requests that end here or later
        ("slack", "i8"),  # how long this and all later stops can be put off
    ],
    align=True,
)
FOR_EVER = 2**60


@inlined
def ends_request(stop: Record) -> bool:
    ends: bool = stop.kind >= DROPOFF
    return ends


@inner
def sum_up(vehicle: Record, plan: Records, spare: int) -> None:
    """Work out the running totals that let an insertion be judged without walking the plan.

    `spare` is how long the plan's end can be put off.
    """
    load, riders = vehicle.load, vehicle.riders
    for stop in plan:
        load += stop.seats
        riders += (stop.seats > 0) - (stop.seats < 0)
        stop.load, stop.riders = load, riders
    slack, endings = spare, 0
    for at in range(len(plan) - 1, -1, -1):
        stop = plan[at]
        slack = min(slack, stop.deadline - stop.time)
        endings += ends_request(stop)
        stop.slack, stop.endings = slack, endings


@inlined
def copy_stops(source: Records, target: Records) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@inlined
def has_formula(plan: Records) -> bool:
    for stop in plan:  # noqa: SIM110 (numba has no `any`)
        if stop.kind == FINISH:
            return True
    return False
