"""Looks for a better order of a short plan of plain trips, by branch and bound."""

from dataclasses import dataclass

import numpy as np

from agents.plan.cost import plan_cost, weighted
from agents.plan.schedule import Violation, World, broken_at, leave_by, service_time
from agents.state.parameters import Parameters
from agents.state.stops import FOR_EVER, Stop, boarding, copy_stops, ends_request, has_formula
from agents.state.vehicles import VehicleRow
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import Longs
from specs.roads.travel import TravelTimes, seconds

MOST_REORDERED = 12
# Deadlines end most searches long before this. Where they are loose, it keeps the best so far.
_MOST_TRIES = 600


class Place(Record):
    """One place in the order. `stop` is being tried there, and the next four hold before it."""

    stop: int
    free: int
    load: int
    riders: int
    completions: int
    best: int  # the stop that is here in the best order so far


@dataclass(frozen=True, eq=False)
class Reordering(Bundle):
    """Scratch space."""

    stops: Table[Stop]
    legs: Longs  # [from, to] between stops; the row after them is from the vehicle
    pickup_of: Longs  # the stop that must come first, or the stop itself
    places: Table[Place]


def new_reordering() -> Reordering:
    size = MOST_REORDERED
    legs, places = np.zeros((size + 1, size), np.int64), new_table(Place, size + 1)
    return Reordering(new_table(Stop, size), legs, np.zeros(size, np.int64), places)


@inner
def reordered_cost(
    world: World,
    search: Reordering,
    vehicle: VehicleRow,
    plan: Table[Stop],
    itinerary: Table[Stop],
    cost: int,
) -> int:
    """The itinerary's cost if the plan's stops may change their order. It is never above `cost`."""
    short = len(plan) > 1 and len(plan) + len(itinerary) <= min(MOST_REORDERED, vehicle.room)
    if not (world.params.reorders and short) or has_formula(plan) or has_formula(itinerary):
        return cost
    before = plan_cost(world.params, vehicle, plan)
    bound = min(cost + before, FOR_EVER)
    _lay_out(search, world.times, vehicle, plan, itinerary)
    after = _best_order(world, search, vehicle, len(plan) + len(itinerary), bound)
    return after - before if after < bound else cost


@inlined
def write_best_order(search: Reordering, order: Table[Stop]) -> None:
    """After `reordered_cost` has found a lower cost."""
    for at in range(len(order)):
        order[at] = search.stops[search.places[at].best]


@inner
def _best_order(
    world: World, search: Reordering, vehicle: VehicleRow, count: int, bound: int
) -> int:
    """The least `plan_cost` found, or `bound` if none is below it."""
    params, places = world.params, search.places
    best, depth, left, tries = bound, 0, (1 << count) - 1, 0  # `left` has a bit for each stop
    while depth >= 0 and tries < _MOST_TRIES:
        here, then = places[depth], places[depth + 1]
        here.stop += 1
        if here.stop == count:
            depth -= 1
            left |= 1 << places[max(depth, 0)].stop
            continue
        rest = left & ~(1 << here.stop)
        if rest == left or rest >> search.pickup_of[here.stop] & 1:
            continue
        tries += 1
        leg = search.legs[places[depth - 1].stop if depth else count, here.stop]
        stop = search.stops[here.stop]
        if not _make_stop(params, vehicle, stop, here, then, leg):
            continue
        least = _least_cost(search, params, vehicle, here.stop, then, rest, count)
        if least < best and rest:
            depth, left, then.stop = depth + 1, rest, -1
        elif least < best and then.free <= leave_by(world, vehicle, stop.node):
            best = least
            for place in places[:count]:
                place.best = place.stop
    return best


@inlined
def _lay_out(
    search: Reordering,
    times: TravelTimes,
    vehicle: VehicleRow,
    plan: Table[Stop],
    itinerary: Table[Stop],
) -> None:
    stops, first = search.stops[: len(plan) + len(itinerary)], search.places[0]
    copy_stops(plan, stops)
    copy_stops(itinerary, stops[len(plan) :])
    for to in range(len(stops)):
        search.pickup_of[to] = to
        search.legs[len(stops), to] = seconds(times, vehicle.node, stops[to].node)
        for at in range(len(stops)):
            search.legs[at, to] = seconds(times, stops[at].node, stops[to].node)
            if at < to and stops[at].request == stops[to].request:
                search.pickup_of[to] = at
    first.stop, first.free, first.completions = -1, vehicle.ready, 0
    first.load, first.riders = vehicle.load, vehicle.riders


@inlined
def _make_stop(
    params: Parameters, vehicle: VehicleRow, stop: Stop, here: Place, then: Place, leg: int
) -> bool:
    """Fill in `then`, the state after making `stop`. False if that breaks a rule."""
    time = service_time(stop, here.free + leg)
    then.free, then.load = time + stop.dwell, here.load + stop.seats
    then.riders = here.riders + boarding(stop)
    then.completions = here.completions + ends_request(stop) * (time - params.now)
    return broken_at(params, vehicle, stop, time, then.load, then.riders) == Violation.NONE


@inlined
def _least_cost(
    search: Reordering,
    params: Parameters,
    vehicle: VehicleRow,
    at: int,
    then: Place,
    left: int,
    count: int,
) -> int:
    """A bound, as if each request that is left were served next. FOR_EVER if one is late."""
    completions, end = then.completions, then.free
    for to in range(count):
        if left >> to & 1:
            via = search.pickup_of[to] if left >> search.pickup_of[to] & 1 else to
            time = then.free + search.legs[at, via] + search.legs[via, to]
            if time > search.stops[to].deadline:
                return FOR_EVER
            completions += ends_request(search.stops[to]) * (time - params.now)
            end = max(end, time)
    return weighted(params, completions, end - vehicle.ready)
