"""The requests' automata and their own routes, packed into one array for kernels to read."""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, view
from specs.compiled.records import Int32, Record, Table
from specs.formula.automaton import DONE, Automaton
from specs.product import Route
from specs.roads.roadmap import Ints, Longs


class Packed(Record):
    """From `base` on, the cells hold: each node's letter; the automaton's steps; the nodes, states
    and roads of the request's own route; and, for the exact planner, the seconds to go.
    """

    base: int
    size: int  # 0 if a look-up of travel times does for this request
    nodes: Int32
    states: Int32
    letters: Int32
    route: Int32  # the number of nodes on its own route
    state: Int32  # where the automaton has got to, while the rider is aboard


@dataclass(frozen=True, eq=False)
class Automata(Bundle):
    """`rows` is a ring, indexed by the low bits of a request's number."""

    rows: Table[Packed]
    cells: Ints
    used: Longs  # one number: how many cells are in use


def pack(row: Packed, automaton: Automaton, route: Route | None = None, *more: Ints) -> Ints:
    """Fill in all of `row` but its `base`, and return the cells that are to go there."""
    own = (route.nodes, route.states, route.roads) if route else ()
    cells: Ints = np.concatenate([automaton.letter, automaton.step, *own, *more], axis=None)
    row.size, row.nodes = len(cells), len(automaton.letter)
    row.route = len(route.nodes) if route else 0
    row.states, row.letters = automaton.step.shape
    return cells


@inlined
def packed_for(automata: Automata, request: int) -> Packed:
    return automata.rows[request & (len(automata.rows) - 1)]


@inlined
def advance(automata: Automata, request: int, state: int, node: int) -> int:
    """The state of the request's automaton after it visits `node`."""
    row = packed_for(automata, request)
    letter = automata.cells[row.base + node]
    after: int = automata.cells[row.base + row.nodes + state * row.letters + letter]
    return after


@view
def own_route(automata: Automata, request: int) -> tuple[Ints, Ints, Ints]:
    """The nodes, states and roads of the request's quickest route."""
    row = packed_for(automata, request)
    cells, count = automata.cells[row.base + row.nodes + row.states * row.letters :], row.route
    return cells[:count], cells[count : 2 * count], cells[2 * count : 3 * count - 1]


@inlined
def to_go(automata: Automata, request: int, state: int, node: int) -> int:
    """The least seconds in which the request can finish from here. Exact planner only."""
    if state == DONE:
        return 0
    row = packed_for(automata, request)
    left: int = automata.cells[row.base + row.size - (row.states - state) * row.nodes + node]
    return left
