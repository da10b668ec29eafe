"""Routing in the product of the road map and one automaton."""

from typing import NamedTuple

import numpy as np

from specs.formula.automaton import DONE, START, TRAP, Automaton
from specs.heap import pop, push
from specs.jit import inlined, kernel
from specs.roadmap import NEVER, Ints, Longs, RoadMap, Roads


class Route(NamedTuple):
    """After `nodes[i]` the automaton is in `states[i]`; `roads[i]` leads on to the next node."""

    seconds: int
    nodes: Ints
    states: Ints
    roads: Ints


def quickest_route(roadmap: RoadMap, automaton: Automaton, start: int) -> Route | None:
    """The quickest route from `start` whose word the automaton accepts, if there is one."""
    state = int(automaton.step[START, automaton.letter[start]])
    if state == TRAP:
        return None
    to_go = _search(roadmap.into, automaton, state * len(roadmap) + start)
    if to_go[state, start] == NEVER:
        return None
    nodes, states, roads = _descend(roadmap.out, automaton, to_go, start, state)
    return Route(int(to_go[state, start]), nodes, states, roads[:-1])


def seconds_to_go(roadmap: RoadMap, automaton: Automaton) -> Ints:
    """The time to finish from every `[state, node]`, the node's letter already read."""
    return _search(roadmap.into, automaton, -1)


@kernel
def _search(into: Roads, automaton: Automaton, goal: int) -> Ints:
    """Dijkstra backwards from DONE. It may stop once the pair numbered `goal` is settled."""
    states, nodes = len(automaton.step), len(automaton.letter)
    to_go = np.full((states, nodes), NEVER, np.int32)
    to_go[DONE] = 0
    first_source, next_source = _inverse(automaton.step)
    heap = np.zeros(nodes + 2, np.int64)
    for node in range(nodes):
        if first_source[DONE, automaton.letter[node]] >= 0:
            push(heap, 0, DONE * nodes + node)
    while heap[0] and goal // nodes != DONE:
        seconds, pair = pop(heap)
        state, node = divmod(pair, nodes)
        if seconds > to_go[state, node]:
            continue
        if pair == goal:
            break
        letter = automaton.letter[node]
        source = first_source[state, letter]
        while source >= 0:
            if heap[0] + nodes >= len(heap):
                heap = _doubled(heap)
            for road in range(into.first[node], into.first[node + 1]):
                tail, total = into.far_end[road], seconds + into.seconds[road]
                if total < to_go[source, tail]:
                    to_go[source, tail] = total
                    push(heap, total, source * nodes + tail)
            source = next_source[source, letter]
    return to_go


@kernel
def _doubled(heap: Longs) -> Longs:
    larger = np.empty(2 * len(heap), np.int64)
    for at in range(heap[0] + 1):
        larger[at] = heap[at]
    return larger


@kernel
def _inverse(step: Ints) -> tuple[Ints, Ints]:
    """For each state and letter, a linked list of the unfinished states that lead there."""
    first, following = np.full(step.shape, -1, np.int32), np.full(step.shape, -1, np.int32)
    for state in range(START, len(step)):
        for letter in range(step.shape[1]):
            if step[state, letter] != TRAP:
                following[state, letter] = first[step[state, letter], letter]
                first[step[state, letter], letter] = state
    return first, following


@kernel
def _descend(
    out: Roads, automaton: Automaton, to_go: Ints, start: int, first_state: int
) -> tuple[Ints, Ints, Ints]:
    """Follow `to_go` down to DONE, twice: to count the nodes, and to list them."""
    count = 0
    steps = np.zeros((3, 0), np.int32)
    for listing in (False, True):
        if listing:
            steps = np.zeros((3, count), np.int32)
        count, node, state = 0, start, first_state
        while True:
            road = -1 if state == DONE else _best_road(out, automaton, to_go, node, state)
            if listing:
                steps[0, count], steps[1, count], steps[2, count] = node, state, road
            count += 1
            if state == DONE:
                break
            node = out.far_end[road]
            state = automaton.step[state, automaton.letter[node]]
    return steps[0], steps[1], steps[2]


@inlined
def _best_road(out: Roads, automaton: Automaton, to_go: Ints, node: int, state: int) -> int:
    for road in range(out.first[node], out.first[node + 1]):
        head = out.far_end[road]
        after = automaton.step[state, automaton.letter[head]]
        if after != TRAP and out.seconds[road] + to_go[after, head] == to_go[state, node]:
            return road
    return -1
