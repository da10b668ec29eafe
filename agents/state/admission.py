"""Enters new requests in the order book, and drops those that nobody needs any more."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.messages import Table, Tick
from agents.rules import Rules
from agents.state.events import EVENT, REASONS, EventKind
from agents.state.logbook import add_event
from agents.state.requests import (
    ITINERARY_STOPS,
    RequestTable,
    itinerary_of,
    new_request_table,
    own_route,
    rider_of,
)
from agents.state.stops import DROPOFF, FINISH, FOR_EVER, PICKUP, TASK, WAYPOINT
from specs.compiled.jit import Record, Records, inner, kernel
from specs.formula.automaton import DONE, START, Automaton, automaton_of, automaton_to
from specs.formula.parser import parse
from specs.product import Route, quickest_route, seconds_to_go
from specs.request import Reason
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap, Roads
from specs.roads.travel import TravelTimes, seconds

_NO_VEHICLE = REASONS.index(Reason.NO_VEHICLE)
_UNREACHABLE = REASONS.index(Reason.UNREACHABLE)
_TOO_MANY_SEATS = REASONS.index(Reason.TOO_MANY_SEATS)


class Admission:
    """Keeps the book. Every host admits every request, and comes to the same verdict."""

    def __init__(self, roadmap: RoadMap, times: TravelTimes, rules: Rules) -> None:
        self.requests = new_request_table(64)
        self._map, self._times, self._exact = roadmap, times, rules.planner == "exact"
        self._patience = FOR_EVER if rules.patience is None else rules.patience
        self._tables_used = 0

    def admit(self, tick: Tick) -> Table:
        """Enter the tick's requests. Returns their quotes and rejections."""
        asked = tick.requests
        self.close(tick.withdrawn)
        while not _claim_slots(self.requests.riders, asked, tick.time):
            self._double_ring()
        if tick.specs or tick.places or self._exact:
            for row in asked.tolist():
                self._route(tick, request=row[0], pickup=row[2], dropoff=row[3])
        limits = tick.most_seats, self._patience
        return _enter(self.requests, self._times, self._map.out, asked, limits, tick.time)

    def close(self, numbers: Sequence[int]) -> None:
        """These requests, where they are in the book, no longer want a vehicle."""
        riders = self.requests.riders
        for request in numbers:
            if (rider := riders[request & (len(riders) - 1)])["request"] == request:
                rider["open"] = False

    def recall(self, promised: Tick) -> None:
        """Enter requests that were promised before this host's time."""
        self.admit(promised)
        self.close(promised.requests["request"].tolist())

    def _route(self, tick: Tick, request: int, pickup: int, dropoff: int) -> None:
        """Route a request in the product, if a look-up of travel times will not do."""
        if request in tick.specs:
            automaton = automaton_of(parse(tick.specs[request], self._map), self._map)
        elif request in tick.places:
            automaton = automaton_to(self._map.nodes_of(tick.places[request]), self._map)
        elif self._exact and dropoff >= 0:
            automaton = automaton_to([dropoff], self._map)
        else:
            return
        rider = self.requests.riders[request & (len(self.requests.riders) - 1)]
        rider["formula"] = request in tick.specs
        route = quickest_route(self._map, automaton, pickup)
        if route is None:
            rider["direct"] = NEVER
            return
        parts = self._tables(automaton, route, plain=request not in tick.specs)
        size = sum(part.size for part in parts)
        base = self._reserve(size, tick.time)
        np.concatenate(parts, axis=None, out=self.requests.tables[base : base + size])
        rider["base"], rider["size"], rider["route"] = base, size, len(route.nodes)
        rider["states"], rider["letters"] = automaton.step.shape
        rider["nodes"], rider["direct"] = len(self._map), route.seconds

    def _tables(self, automaton: Automaton, route: Route, plain: bool) -> list[Ints]:
        parts = [automaton.letter, automaton.step, route.nodes, route.states, route.roads]
        if self._exact:
            parts.append(seconds_to_go(self._map, automaton))
            if plain:  # a plain trip can end where the vehicle stands
                parts[-1][START, automaton.letter == 1] = 0
        return parts

    def _reserve(self, size: int, now: int) -> int:
        """Find room in the tables, packing the live entries into new ones when they are full."""
        riders, tables = self.requests.riders, self.requests.tables
        if self._tables_used + size > len(tables):
            needed = riders["open"] | riders["held"] | (riders["pickup_by"] >= now)
            live = np.flatnonzero(needed & (riders["size"] > 0))
            packed = np.empty(2 * (riders["size"][live].sum() + size), np.int32)
            self._tables_used = 0
            for slot, base, count in zip(live, *_extent(riders[live]), strict=True):
                packed[self._tables_used :][:count] = tables[base : base + count]
                riders["base"][slot] = self._tables_used
                self._tables_used += count
            self.requests = replace(self.requests, tables=packed)
        self._tables_used += size
        return self._tables_used - size

    def _double_ring(self) -> None:
        old, new = self.requests, new_request_table(2 * len(self.requests.riders))
        used = np.flatnonzero(old.riders["stops"])
        slots = old.riders["request"][used] & (len(new.riders) - 1)
        new.riders[slots], new.itineraries[slots] = old.riders[used], old.itineraries[used]
        self.requests = replace(new, tables=old.tables)


def _extent(riders: Records) -> tuple[list[int], list[int]]:
    return riders["base"].tolist(), riders["size"].tolist()


@kernel
def _claim_slots(riders: Records, asked: Records, now: int) -> bool:
    """Clear a slot for each new request. False, with nothing done, if the ring is too small.

    A promised rider stays until its pick-up is due, since it may be put up for resale.
    """
    mask = len(riders) - 1
    if len(asked) and asked[-1].request - asked[0].request > mask:
        return False
    for new in asked:
        old = riders[new.request & mask]
        if old.stops and (old.open or old.held or old.pickup_by >= now):
            return False
    for new in asked:
        rider = riders[new.request & mask]
        rider.request, rider.open, rider.refused = new.request, True, -1
        rider.formula = rider.held = rider.aboard = False
        rider.size = rider.route = rider.direct = 0
    return True


@kernel
def _enter(
    requests: RequestTable,
    times: TravelTimes,
    out: Roads,
    asked: Records,
    limits: tuple[int, int],
    now: int,
) -> Table:
    events = np.zeros(2 * len(asked), EVENT)
    (most_seats, patience), count = limits, 0
    for new in asked:
        rider = rider_of(requests, new.request)
        if new.dropoff >= 0 and not rider.route:
            rider.direct = seconds(times, new.pickup, new.dropoff)
        if rider.direct >= NEVER:
            rider.open, rider.stops = False, 0
            count = add_event(events, count, now, EventKind.REJECTED, new.request, _UNREACHABLE)
            continue
        _fill_in(rider, new)
        rider.assign_by = min(rider.pickup_by, new.time + patience)
        _write_itinerary(requests, out, rider, new.dropoff)
        count = add_event(events, count, now, EventKind.QUOTED, new.request, rider.direct)
        if rider.seats > most_seats:
            rider.open = False
            count = add_event(events, count, now, EventKind.REJECTED, new.request, _TOO_MANY_SEATS)
    return events[:count]


@inner
def _fill_in(rider: Record, new: Record) -> None:
    rider.pickup, rider.seats, rider.dwell = new.pickup, new.seats, new.dwell
    rider.direct += new.dwell
    rider.fare = rider.seats * rider.direct
    rider.pickup_by = new.time + min(new.max_wait, new.max_delay)
    rider.finish_by = new.time + rider.direct + new.max_delay
    rider.asked, rider.thrift = new.time, rider.direct * 5 // 4 + new.max_delay * 4 // 3


@inner
def _write_itinerary(requests: RequestTable, out: Roads, rider: Record, dropoff: int) -> None:
    rider.stops = ITINERARY_STOPS
    stops = itinerary_of(requests, rider.request)
    for stop in stops:
        stop.request, stop.dwell, stop.seats, stop.state = rider.request, 0, 0, DONE
    first = stops[0]
    first.kind = PICKUP if rider.seats else TASK
    first.node, first.time, first.deadline = rider.pickup, 0, rider.pickup_by
    first.dwell, first.seats = rider.dwell, rider.seats
    rider.stops = 1
    if not rider.seats:
        return
    if rider.route:
        dropoff = own_route(requests, rider)[0][-1]
    if rider.formula:
        rider.stops += _write_waypoints(requests, out, rider, stops[1:-1])
    last = stops[rider.stops]
    last.kind = FINISH if rider.formula else DROPOFF
    last.node, last.time, last.deadline = dropoff, rider.direct, rider.finish_by
    last.dwell, last.seats = rider.dwell, -rider.seats
    rider.stops += 1


@inner
def _write_waypoints(requests: RequestTable, out: Roads, rider: Record, stops: Records) -> int:
    """Mark where the automaton changes state on the rider's own route: evenly, if too often."""
    nodes, states, roads = own_route(requests, rider)
    changes = 0
    for at in range(1, len(nodes) - 1):
        changes += states[at] != states[at - 1]
    stride = changes // (len(stops) + 1) + 1
    count, seen, time = 0, 0, rider.dwell
    for at in range(1, len(nodes) - 1):
        time += out.seconds[roads[at - 1]]
        if states[at] == states[at - 1]:
            continue
        seen += 1
        if seen % stride == 0:
            stop = stops[count]
            stop.kind, stop.node, stop.state, stop.time = WAYPOINT, nodes[at], states[at], time
            stop.deadline = rider.finish_by - (rider.direct - time)
            count += 1
    return count


@kernel
def still_open(requests: RequestTable, numbers: Longs, now: int) -> tuple[Longs, Table]:
    """Those of `numbers` that still want a vehicle, and the rejections of the expired."""
    kept, events = np.zeros(len(numbers), np.int64), np.zeros(len(numbers), EVENT)
    count = expired = 0
    for request in numbers:
        rider = rider_of(requests, request)
        if rider.request != request or not rider.open:
            continue
        if rider.assign_by < now:
            rider.open = False
            expired = add_event(events, expired, now, EventKind.REJECTED, request, _NO_VEHICLE)
        else:
            kept[count] = request
            count += 1
    return kept[:count], events[:expired]
