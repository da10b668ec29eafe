"""Makes room in the request table, whose rings reuse the slots that are no longer needed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.state.automata import Automata, Packed, packed_for
from agents.state.requests import RequestTable, Rider, itinerary_of, new_request_table
from agents.state.stops import Stop, copy_stops
from specs.compiled.jit import inlined, kernel
from specs.compiled.records import Grid, Table, new_table
from specs.roads.roadmap import Flags, Ints, Longs


class HeldRequests(NamedTuple):
    """The rows of requests that are in some vehicles' plans."""

    riders: Table[Rider]
    itineraries: Grid[Stop]
    packed: Table[Packed]
    cells: dict[int, Ints]  # by row, for those that have an automaton


@inlined
def is_needed(rider: Rider, now: int) -> bool:
    """A promised rider stays until its pick-up is due, since it may be put up for resale."""
    return rider.stops > 0 and (rider.open or rider.held or rider.pickup_by >= now)


@kernel
def needed_slots(requests: RequestTable, now: int) -> Flags:
    needed = np.empty(len(requests.riders), np.bool_)
    for slot in range(len(needed)):
        needed[slot] = is_needed(requests.riders[slot], now)
    return needed


def doubled(old: RequestTable) -> RequestTable:
    new = new_request_table(2 * len(old.riders))
    _copy_rows(old, new)
    return replace(new, automata=replace(old.automata, rows=new.automata.rows))


@kernel
def _copy_rows(old: RequestTable, new: RequestTable) -> None:
    for rider in old.riders:
        if rider.stops:
            slot = rider.request & (len(new.riders) - 1)
            new.riders[slot] = rider
            new.automata.rows[slot] = packed_for(old.automata, rider.request)
            copy_stops(itinerary_of(old, rider.request), itinerary_of(new, rider.request))


def held_requests(requests: RequestTable, numbers: Longs) -> HeldRequests:
    slots, automata = requests.slots(numbers), requests.automata
    packed = automata.rows[slots]
    cells = {
        row: automata.cells[packed[row].base :][: packed[row].size].copy()
        for row in np.flatnonzero(packed["size"]).tolist()
    }
    return HeldRequests(requests.riders[slots], requests.itineraries[slots], packed, cells)


def with_held(requests: RequestTable, held: HeldRequests, now: int) -> RequestTable:
    """Enter requests that another host has kept. This one may have dropped them long ago."""
    numbers = held.riders["request"]
    while True:
        slots = requests.slots(numbers)
        taken = needed_slots(requests, now)[slots] & (requests.riders["request"][slots] != numbers)
        if not taken.any() and len(np.unique(slots)) == len(slots):
            break
        requests = doubled(requests)
    requests.riders[slots], requests.itineraries[slots] = held.riders, held.itineraries
    requests.automata.rows[slots] = new_table(Packed, len(slots))
    packed = held.packed.copy()
    for row, cells in held.cells.items():
        requests = with_automaton(requests, numbers[row], packed[row], cells, now)
    return requests


def with_automaton(
    requests: RequestTable, request: int, packed: Packed, cells: Ints, now: int
) -> RequestTable:
    """Store a request's cells. When there is no room, those still needed move to a new array."""
    automata = requests.automata
    if automata.used[0] + len(cells) > len(automata.cells):
        needed = needed_slots(requests, now) | requests.riders["open"]
        live = np.flatnonzero(needed & (automata.rows["size"] > 0))
        old, size = automata.cells, automata.rows["size"][live].sum() + len(cells)
        automata = Automata(automata.rows, np.empty(2 * size, np.int32), np.zeros(1, np.int64))
        for slot in live.tolist():
            row: Packed = automata.rows[slot]
            row.base = _append(automata, old[row.base :][: row.size])
        requests = replace(requests, automata=automata)
    packed.base = _append(automata, cells)
    automata.rows[request & (len(automata.rows) - 1)] = packed
    return requests


def _append(automata: Automata, cells: Ints) -> int:
    base = int(automata.used[0])
    automata.cells[base : base + len(cells)] = cells
    automata.used[0] += len(cells)
    return base
