"""The bookkeeping of an A* search in a product that is too large to lay out.

A point of the product is a whole-number key. A label is one way of reaching it; only the
earliest is kept, since deadlines never favour arriving later.
"""

from dataclasses import dataclass

import numpy as np

from agents.plan.heap import pop, push
from agents.state.stops import MOST_STOPS
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, wrapping_product
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.roadmap import NEVER, Ints, Longs

# A search that needs more labels gives up, and its vehicle does not bid.
MOST_LABELS = 2**18


class Label(Record):
    key: int
    time: int
    parent: Int32
    move: Int32
    cell: int


class Member(Record):
    """A request in the search. Its digit in a key is its automaton's state, or `waiting`."""

    request: int
    waiting: int  # the highest digit
    state: int  # at the point that is being left
    next: int  # at the point that is being tried


@dataclass(frozen=True, eq=False)
class Frontier(Bundle):
    labels: Table[Label]  # label 0 stands for "none"
    count: Longs  # one cell
    cells: Ints  # a hash table from key to label, with open addressing
    heap: Longs
    members: Table[Member]


def new_frontier() -> Frontier:
    return Frontier(
        labels=new_table(Label, MOST_LABELS),
        count=np.ones(1, np.int64),
        cells=np.zeros(2 * MOST_LABELS, np.int32),
        heap=np.zeros(MOST_LABELS + 2, np.int64),
        members=new_table(Member, MOST_STOPS),
    )


@inner
def clear(frontier: Frontier) -> None:
    for label in frontier.labels[1 : frontier.count[0]]:
        frontier.cells[label.cell] = 0
    frontier.count[0], frontier.heap[0] = 1, 0


@inner
def reach(frontier: Frontier, key: int, time: int, ahead: int, parent: int, move: int) -> None:
    """Record that `move` leads from label `parent` to `key`, with at least `ahead` to go."""
    mask = len(frontier.cells) - 1
    cell = (wrapping_product(key, 0x2545F4914F6CDD1D, 0) >> 32) & mask
    known: int = frontier.cells[cell]
    while known and frontier.labels[known].key != key:
        cell = (cell + 1) & mask
        known = frontier.cells[cell]
    count: int = frontier.count[0]
    if count == MOST_LABELS or (known and frontier.labels[known].time <= time):
        return
    label = frontier.labels[count]
    label.key, label.time, label.parent, label.move, label.cell = key, time, parent, move, cell
    frontier.cells[cell] = count
    frontier.count[0] += 1
    # The newest label pops first among equals, which goes straight along a tight bound.
    push(frontier.heap, min(time - frontier.labels[1].time + ahead, NEVER), MOST_LABELS - count)


@inner
def next_label(frontier: Frontier) -> int:
    """The most promising label, or 0 when the search is over."""
    while frontier.heap[0] and frontier.count[0] < MOST_LABELS:
        at = MOST_LABELS - pop(frontier.heap)[1]
        if frontier.cells[frontier.labels[at].cell] == at:
            return at
    return 0


@inner
def moves_to(frontier: Frontier, at: int, moves: Ints) -> int:
    """Write the moves from the first label to label `at`. Returns how many, or -1 if too many."""
    count, back = 0, at
    while frontier.labels[back].parent:
        count, back = count + 1, frontier.labels[back].parent
    if count > len(moves):
        return -1
    for place in range(count - 1, -1, -1):
        moves[place], at = frontier.labels[at].move, frontier.labels[at].parent
    return count
