"""Writes down a plan road by road, running every formula's automaton on the actual path.

Both planners end here, so a plan counts only if this walk keeps every promise.
"""

from agents.plan.workspace import Draft
from agents.state.requests import Book, advance, itinerary_of, rider_of
from agents.state.stops import FINISH, PICKUP
from specs.compiled.jit import Record, Records, inlined, inner
from specs.formula.automaton import DONE, START, TRAP
from specs.roads.roadmap import Roads


@inner
def begin(draft: Draft, book: Book, vehicle: Record, plan: Records) -> None:
    """Start where the vehicle is. The party is the riders aboard who have a formula."""
    pen = draft.pen
    pen.node, pen.time = vehicle.node, vehicle.ready
    pen.roads = pen.stops = pen.party = pen.late = 0
    for stop in plan:
        if stop.kind == FINISH and rider_of(book, stop.request).aboard:
            _join(draft, stop.request, rider_of(book, stop.request).state)
    _let_off(draft, book)


@inner
def drive_road(draft: Draft, book: Book, out: Roads, road: int) -> None:
    pen = draft.pen
    draft.roads[pen.roads] = road
    pen.roads += 1
    pen.node, pen.time = out.far_end[road], pen.time + out.seconds[road]
    if pen.party:
        for member in draft.party[: pen.party]:
            if member.state != TRAP:
                member.state = advance(book, rider_of(book, member.request), member.state, pen.node)
        _let_off(draft, book)


@inner
def serve(draft: Draft, book: Book, stop: Record) -> None:
    """Make `stop` at the present node."""
    pen, rider = draft.pen, rider_of(book, stop.request)
    _write(draft, stop, pen.time)
    if stop.kind == PICKUP and rider.formula:
        _join(draft, stop.request, advance(book, rider, START, pen.node))
        _let_off(draft, book)


@inlined
def keeps_promises(draft: Draft) -> bool:
    return not draft.pen.late and not draft.pen.party


@inlined
def place_in_party(draft: Draft, request: int) -> int:
    """-1 if the request has no formula, or is not aboard."""
    for at in range(draft.pen.party):
        if draft.party[at].request == request:
            return at
    return -1


@inlined
def _join(draft: Draft, request: int, state: int) -> None:
    member = draft.party[draft.pen.party]
    member.request, member.state = request, state
    draft.pen.party += 1


@inner
def _let_off(draft: Draft, book: Book) -> None:
    """Every satisfied formula finishes now. The dwells follow one after another."""
    pen = draft.pen
    now, kept = pen.time, 0
    for member in draft.party[: pen.party]:
        if member.state == DONE:
            _write(draft, itinerary_of(book, member.request)[-1], now)
        else:
            draft.party[kept] = member
            kept += 1
    pen.party = kept


@inlined
def _write(draft: Draft, stop: Record, time: int) -> None:
    pen = draft.pen
    draft.stops[pen.stops] = stop
    made = draft.stops[pen.stops]
    made.node, made.time, made.at = pen.node, time, pen.roads
    pen.stops += 1
    pen.time += stop.dwell
    pen.late |= time > stop.deadline
