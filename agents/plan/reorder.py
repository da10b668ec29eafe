"""Looks for a better order of a short plan of plain trips, by branch and bound."""

from dataclasses import dataclass

import numpy as np

from agents.plan.homing import leave_by
from agents.state.stops import FOR_EVER, STOP, copy_stops, ends_request
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records, inlined, inner
from specs.roads.roadmap import Longs
from specs.roads.travel import TravelTimes, seconds

MOST_REORDERED = 12
# Deadlines end most searches long before this. Where they are loose, it keeps the best so far.
_MOST_TRIES = 600
# One place in the order: `stop` is the one being tried there, and the rest holds before it.
_PLACE = np.dtype([(name, "i8") for name in ("stop", "free", "load", "riders", "cost", "best")])


@dataclass(frozen=True, eq=False)
class Reordering(Bundle):
    """Scratch space. After a search, `stops[places[i].best]` is the stop that should come i-th."""

    stops: Records
    legs: Longs  # [from, to] between stops; the row after them is from the vehicle
    pickup_of: Longs  # the stop that must come first, or the stop itself
    places: Records


def new_reordering() -> Reordering:
    size = MOST_REORDERED
    legs, places = np.zeros((size + 1, size), np.int64), np.zeros(size + 1, _PLACE)
    return Reordering(np.zeros(size, STOP), legs, np.zeros(size, np.int64), places)


@inner
def best_order(
    orders: Reordering,
    times: TravelTimes,
    params: Record,
    vehicle: Record,
    plan: Records,
    itinerary: Records,
    bound: int,
) -> int:
    """The least `plan_cost` found for both sets of stops, if it is below `bound`; else FOR_EVER."""
    count, places = len(plan) + len(itinerary), orders.places
    _lay_out(orders, times, vehicle, plan, itinerary)
    best, depth, left, tries = bound, 0, (1 << count) - 1, 0  # `left` has a bit for each stop
    while depth >= 0 and tries < _MOST_TRIES:
        here, then = places[depth], places[depth + 1]
        here.stop += 1
        if here.stop == count:
            depth -= 1
            left |= 1 << places[max(depth, 0)].stop
            continue
        rest = left & ~(1 << here.stop)
        if rest == left or rest >> orders.pickup_of[here.stop] & 1:
            continue
        tries += 1
        leg = orders.legs[places[depth - 1].stop if depth else count, here.stop]
        stop = orders.stops[here.stop]
        if not _serve(params, vehicle, stop, here, then, leg):
            continue
        least = _least_cost(orders, params, vehicle, here.stop, then, rest, count)
        if least < best and rest:
            depth, left, then.stop = depth + 1, rest, -1
        elif least < best and then.free <= leave_by(times, params, vehicle.home, stop.node):
            best = least
            for place in places[:count]:
                place.best = place.stop
    return best if best < bound else FOR_EVER


@inlined
def _lay_out(
    orders: Reordering, times: TravelTimes, vehicle: Record, plan: Records, itinerary: Records
) -> None:
    stops, first = orders.stops[: len(plan) + len(itinerary)], orders.places[0]
    copy_stops(plan, stops)
    copy_stops(itinerary, stops[len(plan) :])
    for to in range(len(stops)):
        orders.pickup_of[to] = to
        orders.legs[len(stops), to] = seconds(times, vehicle.node, stops[to].node)
        for at in range(len(stops)):
            orders.legs[at, to] = seconds(times, stops[at].node, stops[to].node)
            if at < to and stops[at].request == stops[to].request:
                orders.pickup_of[to] = at
    first.stop, first.free, first.cost = -1, vehicle.ready, 0
    first.load, first.riders = vehicle.load, vehicle.riders


@inlined
def _serve(
    params: Record, vehicle: Record, stop: Record, here: Record, then: Record, leg: int
) -> bool:
    """Fill in `then`, the state after making `stop`. False if that breaks a promise."""
    time = here.free + leg
    then.free, then.load = time + stop.dwell, here.load + stop.seats
    then.riders = here.riders + (stop.seats > 0) - (stop.seats < 0)
    then.cost = here.cost + params.delay_weight * ends_request(stop) * (time - params.now)
    kept: bool = time <= stop.deadline and then.load <= vehicle.seats and then.riders <= params.pool
    return kept


@inlined
def _least_cost(
    orders: Reordering,
    params: Record,
    vehicle: Record,
    at: int,
    then: Record,
    left: int,
    count: int,
) -> int:
    """A bound, as if each request that is left were served next. FOR_EVER if one is late."""
    cost, end = then.cost, then.free
    for to in range(count):
        if left >> to & 1:
            via = orders.pickup_of[to] if left >> orders.pickup_of[to] & 1 else to
            time = then.free + orders.legs[at, via] + orders.legs[via, to]
            if time > orders.stops[to].deadline:
                return FOR_EVER
            cost += params.delay_weight * ends_request(orders.stops[to]) * (time - params.now)
            end = max(end, time)
    least: int = cost + params.drive_weight * (end - vehicle.ready)
    return least
