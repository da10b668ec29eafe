"""A* in the product of a large map and one automaton. It stores only the pairs that it reaches."""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel, unsigned, wrapping_product
from specs.compiled.records import Int32, Record, Table, new_table
from specs.formula.automaton import DONE, TRAP, Automaton
from specs.formula.letters import state_on_entering
from specs.goal_bounds import goal_bounds, least_to_go
from specs.roads.buckets import Entry, empty, new_queue, put, take
from specs.roads.roadmap import NEVER, Ints, Roads
from specs.roads.travel import TravelTimes

_FIRST_ROOM = 4096
_FULL = -1


class Pair(Record):
    node: Int32
    state: Int32
    seconds: Int32  # from the start
    ahead: Int32  # the least that is still to go
    parent: Int32  # its cell
    tried: Int32  # how many of its roads the final walk has taken
    is_used: bool
    is_open: bool


@dataclass(frozen=True, eq=False)
class _Search(Bundle):
    out: Roads
    bounds: Ints
    pairs: Table[Pair]  # a hash table with open addressing, which is never over half full
    queue: Table[Entry]


def quickest_steps(
    out: Roads, automaton: Automaton, start: int, state: int, times: TravelTimes | None
) -> tuple[int, Ints]:
    """The seconds or NEVER, and the route's nodes, states and roads."""
    bounds = goal_bounds(times, automaton) if times else np.zeros(0, np.int32)
    seconds, room = _FULL, _FIRST_ROOM
    while seconds == _FULL:
        search, room = _Search(out, bounds, new_table(Pair, 2 * room), new_queue(room)), 4 * room
        seconds = _a_star(search, automaton, times, start, state)
    if seconds == NEVER:
        return NEVER, np.zeros((3, 0), np.int32)
    return seconds, _walk(search, automaton, start, state, seconds)


@kernel
def _a_star(
    search: _Search, automaton: Automaton, times: TravelTimes | None, start: int, state: int
) -> int:
    """Returns the quickest time, once it has been along every route that is as quick."""
    out, queue, cell = search.out, search.queue, _cell_of(search.pairs, start, state)
    first = search.pairs[cell]
    first.node, first.state, first.is_used, first.is_open = start, state, True, True
    used, now, best = put(queue, empty(queue), cell, 0), 0, NEVER
    while True:
        item, now = take(queue, now)
        if now == NEVER or now > best:
            return best
        pair = search.pairs[item]
        if pair.state == DONE:
            best = min(best, pair.seconds)
        elif pair.is_open:
            pair.is_open = False
            for road in range(out.first[pair.node], out.first[pair.node + 1]):
                if used == len(queue):
                    return _FULL
                cell = _improved(search, automaton, times, pair, road)
                if cell >= 0:
                    least = search.pairs[cell].seconds + search.pairs[cell].ahead
                    used = put(queue, used, cell, max(now, least))


@inlined
def _improved(
    search: _Search, automaton: Automaton, times: TravelTimes | None, pair: Pair, road: int
) -> int:
    """The cell of the pair at the road's end, if this is the quickest way there so far, or -1."""
    head, seconds = search.out.far_end[road], pair.seconds + search.out.seconds[road]
    state = state_on_entering(automaton, search.out, pair.state, head)
    if state == TRAP:
        return -1
    cell = _cell_of(search.pairs, head, state)
    then = search.pairs[cell]
    if not then.is_used:
        then.node, then.state, then.seconds, then.ahead = head, state, NEVER, 0
        if times is not None:
            then.ahead = least_to_go(times, search.bounds, len(automaton.step), state, head)
    if seconds >= then.seconds or seconds + then.ahead >= NEVER:
        return -1
    then.seconds, then.is_used, then.is_open = seconds, True, True
    return cell


@inner
def _cell_of(pairs: Table[Pair], node: int, state: int) -> int:
    """The cell that holds this pair, or else the free one where it belongs."""
    cell = wrapping_product(state << 32 | node, 0x2545F4914F6CDD1D, 0) >> 32
    while True:
        cell &= len(pairs) - 1
        pair = pairs[unsigned(cell)]
        if not pair.is_used or (pair.node == node and pair.state == state):
            return cell
        cell += 1


@kernel
def _walk(search: _Search, automaton: Automaton, start: int, state: int, seconds: int) -> Ints:
    """Of the quickest routes, find depth first the one that takes the first road at each fork."""
    out, pairs, count = search.out, search.pairs, 1
    cell = _cell_of(pairs, start, state)
    while pairs[cell].state != DONE or pairs[cell].seconds != seconds:
        pair = pairs[cell]
        road = out.first[pair.node] + pair.tried
        if road == out.first[pair.node + 1] or pair.state == DONE:
            cell, count = pair.parent, count - 1
            continue
        pair.tried += 1
        head = out.far_end[road]
        onward = _cell_of(pairs, head, state_on_entering(automaton, out, pair.state, head))
        then = pairs[onward]
        if then.is_used and not then.tried and then.seconds == pair.seconds + out.seconds[road]:
            then.parent, cell, count = cell, onward, count + 1
    steps = np.empty((3, count), np.int32)
    for at in range(count - 1, -1, -1):
        pair, cell = pairs[cell], pairs[cell].parent
        steps[0, at], steps[1, at] = pair.node, pair.state
        steps[2, at] = out.first[pair.node] + pair.tried - 1
    return steps
