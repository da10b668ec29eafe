"""The order book: the requests that a host knows of, in the form that its kernels read."""

from dataclasses import dataclass

import numpy as np

from agents.state.stops import STOP
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records, inlined, view
from specs.formula.automaton import DONE
from specs.roads.roadmap import Ints

# A pick-up, up to three waypoints, and a finish.
ITINERARY_STOPS = 5

RIDER = np.dtype(
    [
        ("request", "i8"),
        ("assign_by", "i8"),
        ("pickup_by", "i8"),
        ("finish_by", "i8"),
        ("refused", "i8"),  # the last auction in which nobody offered; -1 if somebody did
        ("direct", "i8"),
        ("fare", "i8"),
        ("asked", "i8"),
        ("thrift", "i8"),  # the cost from which a swamped fleet's busy vehicles first hold back
        ("pickup", "i4"),
        ("seats", "i4"),
        ("dwell", "i4"),
        ("stops", "i4"),  # the length of its itinerary
        ("open", "?"),  # not yet promised, rejected or expired
        ("formula", "?"),
        # Known only to the host of the vehicle that promised it:
        ("held", "?"),
        ("aboard", "?"),
        ("state", "i4"),
        # Its automaton in `Book.tables`:
        ("base", "i8"),
        ("size", "i8"),
        ("nodes", "i4"),
        ("states", "i4"),
        ("letters", "i4"),
        ("route", "i4"),  # the number of nodes on its own quickest route
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Book(Bundle):
    """`riders` and `itineraries` are rings, indexed by the low bits of a request's number.

    An itinerary is a request's own stops, timed from its pick-up, as if it rode alone.
    From a rider's `base`, `tables` holds: each node's letter; the automaton's steps; the nodes,
    states and roads of its own route; and, for the exact planner, the seconds to go.
    """

    riders: Records
    itineraries: Records
    tables: Ints


def new_book(capacity: int) -> Book:
    """`capacity` is a power of two."""
    riders = np.zeros(capacity, RIDER)
    return Book(riders, np.zeros((capacity, ITINERARY_STOPS), STOP), np.zeros(0, np.int32))


@inlined
def rider_of(book: Book, request: int) -> Record:
    return book.riders[request & (len(book.riders) - 1)]


@view
def itinerary_of(book: Book, request: int) -> Records:
    slot = request & (len(book.riders) - 1)
    return book.itineraries[slot, : book.riders[slot].stops]


@inlined
def advance(book: Book, rider: Record, state: int, node: int) -> int:
    """The state of the rider's automaton after it visits `node`."""
    letter = book.tables[rider.base + node]
    after: int = book.tables[rider.base + rider.nodes + state * rider.letters + letter]
    return after


@view
def own_route(book: Book, rider: Record) -> tuple[Ints, Ints, Ints]:
    """The nodes, states and roads of the rider's quickest route."""
    at, count = rider.base + rider.nodes + rider.states * rider.letters, rider.route
    tables = book.tables[at:]
    return tables[:count], tables[count : 2 * count], tables[2 * count : 3 * count - 1]


@inlined
def to_go(book: Book, rider: Record, state: int, node: int) -> int:
    """The least seconds in which the rider can finish from here. Exact planner only."""
    if state == DONE:
        return 0
    last_row_end = rider.base + rider.size
    left: int = book.tables[last_row_end - (rider.states - state) * rider.nodes + node]
    return left
