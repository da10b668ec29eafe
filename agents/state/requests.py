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
        # Its automaton in `RequestTable.tables`:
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
class RequestTable(Bundle):
    """`riders` and `itineraries` are rings, indexed by the low bits of a request's number.

    An itinerary is a request's own stops, timed from its pick-up, as if it rode alone.
    From a rider's `base`, `tables` holds: each node's letter; the automaton's steps; the nodes,
    states and roads of its own route; and, for the exact planner, the seconds to go.
    """

    riders: Records
    itineraries: Records
    tables: Ints


def new_request_table(capacity: int) -> RequestTable:
    """`capacity` is a power of two."""
    riders = np.zeros(capacity, RIDER)
    return RequestTable(riders, np.zeros((capacity, ITINERARY_STOPS), STOP), np.zeros(0, np.int32))


@inlined
def rider_of(requests: RequestTable, request: int) -> Record:
    return requests.riders[request & (len(requests.riders) - 1)]


@view
def itinerary_of(requests: RequestTable, request: int) -> Records:
    slot = request & (len(requests.riders) - 1)
    return requests.itineraries[slot, : requests.riders[slot].stops]


@inlined
def advance(requests: RequestTable, rider: Record, state: int, node: int) -> int:
    """The state of the rider's automaton after it visits `node`."""
    letter = requests.tables[rider.base + node]
    after: int = requests.tables[rider.base + rider.nodes + state * rider.letters + letter]
    return after


@view
def own_route(requests: RequestTable, rider: Record) -> tuple[Ints, Ints, Ints]:
    """The nodes, states and roads of the rider's quickest route."""
    at, count = rider.base + rider.nodes + rider.states * rider.letters, rider.route
    tables = requests.tables[at:]
    return tables[:count], tables[count : 2 * count], tables[2 * count : 3 * count - 1]


@inlined
def to_go(requests: RequestTable, rider: Record, state: int, node: int) -> int:
    """The least seconds in which the rider can finish from here. Exact planner only."""
    if state == DONE:
        return 0
    last_row_end = rider.base + rider.size
    left: int = requests.tables[last_row_end - (rider.states - state) * rider.nodes + node]
    return left
