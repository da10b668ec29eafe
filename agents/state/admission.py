"""Enters new requests in the request table, and drops those that nobody needs any more."""

from collections.abc import Sequence

import numpy as np

from agents.events import REASONS, Event, EventKind
from agents.messages import NewRequest, Tick
from agents.rules import Rules
from agents.state.automata import Packed, pack, packed_for
from agents.state.event_log import add_event
from agents.state.itinerary import write_itinerary
from agents.state.requests import RequestTable, Rider, new_request_table, rider_of
from agents.state.rings import doubled, is_needed, with_automaton
from agents.state.stops import FOR_EVER
from specs.compiled.jit import inlined, kernel
from specs.compiled.records import Table, new_record, new_table
from specs.formula.automaton import START
from specs.product import quickest_route, seconds_to_go
from specs.request import Reason
from specs.roads.roadmap import NEVER, Longs, RoadMap, Roads
from specs.roads.travel import TravelTimes, seconds
from specs.routing import goal_of

_NO_VEHICLE = REASONS.index(Reason.NO_VEHICLE)
_UNREACHABLE = REASONS.index(Reason.UNREACHABLE)
_TOO_MANY_SEATS = REASONS.index(Reason.TOO_MANY_SEATS)


class Admission:
    """Keeps the table. Every host admits every request, and comes to the same verdict."""

    def __init__(self, roadmap: RoadMap, times: TravelTimes, rules: Rules) -> None:
        self.requests = new_request_table(64)
        self.waiting: Longs = np.zeros(0, np.int64)  # for a vehicle, as of the last tick
        self._map, self._times, self._exact = roadmap, times, rules.planner == "exact"
        self._patience = FOR_EVER if rules.patience is None else rules.patience

    def admit(self, tick: Tick) -> list[Table[Event]]:
        """Enter the tick's requests. Returns their quotes and rejections, and those now expired."""
        self.close(list(tick.withdrawn))
        verdicts, numbers = self._enter(tick), np.append(self.waiting, tick.requests["request"])
        self.waiting, expired = _still_open(self.requests, numbers, tick.time)
        return [verdicts, expired]

    def still_waiting(self, numbers: Longs) -> Longs:
        """A request that is rejected as it arrives must count for no more than one never made."""
        return numbers.compress(self.requests.riders["open"][self.requests.slots(numbers)])

    def recall(self, promised: Tick) -> None:
        """Enter requests that were promised before this host's time."""
        self._enter(promised)
        self.close(promised.requests["request"].tolist())

    def close(self, numbers: Sequence[int]) -> None:
        """These requests, where they are in the table, no longer want a vehicle."""
        riders = self.requests.riders
        for number in numbers:
            if (rider := riders[number & (len(riders) - 1)]).request == number:
                rider.open = False

    def next_expiry(self) -> int:
        """The last moment to assign the most urgent request, or FOR_EVER if none waits."""
        riders, slots = self.requests.riders, self.requests.slots(self.waiting)
        return int(riders["assign_by"][slots[riders["open"][slots]]].min(initial=FOR_EVER))

    def _enter(self, tick: Tick) -> Table[Event]:
        while not _claim_slots(self.requests, tick.requests, tick.time):
            self.requests = doubled(self.requests)
        if tick.specs or tick.places or self._exact:
            for request, _, pickup, dropoff, *_ in tick.requests.tolist():
                self._translate(tick, request, pickup, dropoff)
        limits = tick.most_seats, self._patience
        return _quote(self.requests, self._times, self._map.out, tick.requests, limits, tick.time)

    def _translate(self, tick: Tick, request: int, pickup: int, dropoff: int) -> None:
        """Give a request its automaton and own route, unless a look-up of travel times will do."""
        spec, place = tick.specs.get(request, ""), tick.places.get(request)
        if not (spec or place or (self._exact and dropoff >= 0)):
            return
        goal = goal_of(self._map, spec, self._map.nodes_of(place) if place else [dropoff])
        route, riders = quickest_route(self._map, goal, pickup), self.requests.riders
        rider, packed = riders[request & (len(riders) - 1)], new_record(Packed)
        rider.formula, rider.direct = bool(spec), route.seconds if route else NEVER
        if route is None:
            return
        more = [seconds_to_go(self._map, goal)] if self._exact else []
        if more and not spec:  # a plain trip can end where the vehicle stands
            more[0][START, goal.letter == 1] = 0
        cells = pack(packed, goal, route, *more)
        self.requests = with_automaton(self.requests, request, packed, cells, tick.time)


@kernel
def _claim_slots(requests: RequestTable, asked: Table[NewRequest], now: int) -> bool:
    """Clear a slot for each new request. False, with nothing done, if the rings are too small."""
    if len(asked) and asked[-1].request - asked[0].request >= len(requests.riders):
        return False
    for new in asked:
        if is_needed(rider_of(requests, new.request), now):
            return False
    for new in asked:
        rider, packed = rider_of(requests, new.request), packed_for(requests.automata, new.request)
        rider.request, rider.open, rider.refused = new.request, True, -1
        rider.formula = rider.held = rider.aboard = False
        packed.size = packed.route = rider.direct = 0
    return True


@kernel
def _quote(
    requests: RequestTable,
    times: TravelTimes,
    out: Roads,
    asked: Table[NewRequest],
    limits: tuple[int, int],
    now: int,
) -> Table[Event]:
    """Work out each request's direct seconds, its deadlines and its stops."""
    events = new_table(Event, 2 * len(asked))
    (most_seats, patience), count = limits, 0
    for new in asked:
        rider = rider_of(requests, new.request)
        if new.dropoff >= 0 and not packed_for(requests.automata, new.request).route:
            rider.direct = seconds(times, new.pickup, new.dropoff)
        if rider.direct >= NEVER:
            rider.open, rider.stops = False, 0
            count = add_event(events, count, now, EventKind.REJECTED, new.request, _UNREACHABLE)
            continue
        _fill_in(rider, new, patience)
        write_itinerary(requests, out, rider, new.dropoff)
        count = add_event(events, count, now, EventKind.QUOTED, new.request, rider.direct)
        if rider.seats > most_seats:
            rider.open = False
            count = add_event(events, count, now, EventKind.REJECTED, new.request, _TOO_MANY_SEATS)
    return events[:count]


@inlined
def _fill_in(rider: Rider, new: NewRequest, patience: int) -> None:
    rider.pickup, rider.seats, rider.dwell = new.pickup, new.seats, new.dwell
    rider.direct += new.dwell
    rider.fare = rider.seats * rider.direct
    rider.pickup_by = new.time + min(new.max_wait, new.max_delay)
    rider.assign_by = min(rider.pickup_by, new.time + patience)
    rider.finish_by = new.time + rider.direct + new.max_delay
    rider.asked, rider.cost_cap = new.time, rider.direct * 5 // 4 + new.max_delay * 4 // 3


@kernel
def _still_open(requests: RequestTable, numbers: Longs, now: int) -> tuple[Longs, Table[Event]]:
    """Those of `numbers` that still want a vehicle, and the rejections of the expired."""
    kept, events = np.zeros(len(numbers), np.int64), new_table(Event, len(numbers))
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
