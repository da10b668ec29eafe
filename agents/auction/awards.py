"""Vehicles take on the requests that they win, and give up those that are sold or cancelled.

The kernels that change plans return the routes.
"""

from collections.abc import Sequence

import numpy as np

from agents.auction.items import Item
from agents.events import Event, EventKind
from agents.messages import NOBODY
from agents.plan.changes import adopt, remove
from agents.plan.exact import plan_exactly
from agents.plan.insertion import plan_by_insertion
from agents.plan.workspace import Workspace
from agents.state.event_log import add_event
from agents.state.requests import RequestTable, rider_of
from agents.state.stops import FOR_EVER, GIVE_UP, PICKUP, TASK
from agents.state.vehicles import Vehicles, plan_of, row_of
from specs.compiled.jit import inner, kernel
from specs.compiled.records import Table, new_table
from specs.roads.roadmap import Ints, Longs


@kernel
def take_by_insertion(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, items: Table[Item]
) -> Ints:
    """Winners plan their items in, and then sellers plan theirs out."""
    for item in items:
        row = row_of(vehicles, item.holder)
        if row >= 0:
            vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
            cost = plan_by_insertion(work, requests, vehicle, plan, item.request)
            assert cost < FOR_EVER, "a vehicle won what it cannot serve"
            routes = adopt(work, vehicles, routes, row)
    for item in items:
        row = row_of(vehicles, item.seller) if item.holder != NOBODY else -1
        if row >= 0 and remove(work, requests, vehicles, routes, row, item.request):
            routes = adopt(work, vehicles, routes, row)
    return routes


@kernel
def take_exactly(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, items: Table[Item]
) -> Ints:
    """A kernel apart, so that a run compiles only the planner that it uses. It has no resales."""
    for item in items:
        row = row_of(vehicles, item.holder)
        if row >= 0:
            vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
            cost = plan_exactly(work, requests, vehicle, plan, item.request)
            assert cost < FOR_EVER, "a vehicle won what it cannot serve"
            routes = adopt(work, vehicles, routes, row)
    return routes


@kernel
def close_sales(
    requests: RequestTable, vehicles: Vehicles, items: Table[Item], now: int
) -> Table[Event]:
    """Close the items that were sold, and move their fares. Returns these vehicles' wins."""
    events, count = new_table(Event, len(items)), 0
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
            count = add_event(events, count, now, EventKind.ASSIGNED, item.request, item.holder)
    return events[:count]


@kernel
def withdraw(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, routes: Ints, numbers: Longs
) -> Ints:
    """Take cancelled requests out of the plans that hold them."""
    for request in numbers:
        rider = rider_of(requests, request)
        if rider.request == request and rider.held:
            row, rider.held = _holder(vehicles, request), False
            vehicles.rows[row].fares -= rider.fare
            if remove(work, requests, vehicles, routes, row, request):
                routes = adopt(work, vehicles, routes, row)
    return routes


def next_pickups(vehicles: Vehicles, numbers: Sequence[int]) -> dict[int, int]:
    """When the plans have these vehicles begin those of the requests that they have yet to."""
    planned = np.arange(vehicles.plans["kind"].shape[1]) < vehicles.rows["stops"][:, None]
    begins = planned & np.isin(vehicles.plans["kind"], (PICKUP, TASK, GIVE_UP))
    requests, times = vehicles.plans["request"][begins], vehicles.plans["time"][begins]
    wanted = np.isin(requests, numbers)
    return dict(zip(requests[wanted].tolist(), times[wanted].tolist(), strict=True))


@inner
def _holder(vehicles: Vehicles, request: int) -> int:
    for row in range(len(vehicles.rows)):
        for stop in plan_of(vehicles, row):
            if stop.request == request:
                return row
    return -1
