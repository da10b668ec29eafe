"""Routing in the product of the road map and one automaton."""

from typing import NamedTuple

import numpy as np

from specs.compiled.jit import inlined, inner, kernel, unsigned
from specs.compiled.records import Table
from specs.formula.automaton import DONE, START, TRAP, Automaton
from specs.formula.letters import letter_by_node
from specs.roads.buckets import Entry, empty, new_queue, put, take
from specs.roads.roadmap import NEVER, Flags, Ints, RoadMap, Roads
from specs.roads.travel import TravelTimes, is_large
from specs.sparse_product import quickest_steps


class Route(NamedTuple):
    """After `nodes[i]` the automaton is in `states[i]`; `roads[i]` leads on to the next node."""

    seconds: int
    nodes: Ints
    states: Ints
    roads: Ints


class _Spelled(NamedTuple):
    """An automaton with a cell for each node, which is quicker on a small map."""

    step: Ints
    letter: Ints
    barred: Flags  # the stop-only nodes that the goal does not name, and so may not enter


def quickest_route(
    roadmap: RoadMap, automaton: Automaton, start: int, times: TravelTimes | None = None
) -> Route | None:
    """The quickest route from `start` whose word the automaton accepts, if there is one.

    On a large map, that map's `times` make the search smaller. They never change the route.
    """
    state = int(automaton.step[START, automaton.letters[automaton.named == start].sum()])
    if state == TRAP:
        return None
    if is_large(roadmap.out):
        seconds, steps = quickest_steps(roadmap.out, automaton, start, state, times)
        return Route(seconds, steps[0], steps[1], steps[2, :-1]) if seconds < NEVER else None
    spelled = _spelled(automaton, roadmap)
    to_go = _search(roadmap.into, spelled, state * len(roadmap) + start)
    if to_go[state, start] == NEVER:
        return None
    nodes, states, roads = _descend(roadmap.out, spelled, to_go, start, state)
    return Route(int(to_go[state, start]), nodes, states, roads[:-1])


def seconds_to_go(roadmap: RoadMap, automaton: Automaton) -> Ints:
    """The time to finish from every `[state, node]`, the node's letter already read."""
    return _search(roadmap.into, _spelled(automaton, roadmap), -1)


def _spelled(automaton: Automaton, roadmap: RoadMap) -> _Spelled:
    barred = roadmap.stop_only.copy()
    barred[automaton.named] = False
    return _Spelled(automaton.step, letter_by_node(automaton, roadmap), barred)


def _search(into: Roads, automaton: _Spelled, goal: int) -> Ints:
    to_go = np.full((len(automaton.step), len(automaton.letter)), NEVER, np.int32)
    queue = new_queue(len(automaton.letter) + (len(to_go) - 1) * len(into.far_end))
    sources = np.full((2, *automaton.step.shape), -1, np.int32)
    to_go[DONE] = 0
    _dijkstra(into, automaton, goal, to_go.reshape(-1), queue, sources)
    return to_go


@kernel
def _dijkstra(
    into: Roads, automaton: _Spelled, goal: int, to_go: Ints, queue: Table[Entry], sources: Ints
) -> None:
    """Search backwards from DONE. It may stop once the pair numbered `goal` is settled."""
    nodes = len(automaton.letter)
    _invert(automaton.step, sources)
    used, now = empty(queue), 0
    for start in range(nodes):
        if sources[0, DONE, automaton.letter[start]] >= 0:
            used = put(queue, used, DONE * nodes + start, 0)
    while not 0 <= goal < nodes:
        pair, now = take(queue, now)
        if now == NEVER or pair == goal:
            break
        if to_go[pair] < now:
            continue
        state = unsigned(pair // unsigned(nodes))
        node = unsigned(pair - state * nodes)
        letter = unsigned(automaton.letter[node])
        source = -1 if automaton.barred[node] else sources[0, state, letter]
        while source >= 0:
            for road in range(into.first[node], into.first[node + 1]):
                before = unsigned(source * nodes + into.far_end[unsigned(road)])
                total = now + into.seconds[unsigned(road)]
                if total < to_go[before]:
                    to_go[before] = total
                    used = put(queue, used, before, total)
            source = sources[1, source, letter]


@inner
def _invert(step: Ints, sources: Ints) -> None:
    """For each state and letter, link the unfinished states that lead there: first, then next."""
    for state in range(START, len(step)):
        for letter in range(step.shape[1]):
            if step[state, letter] != TRAP:
                sources[1, state, letter] = sources[0, step[state, letter], letter]
                sources[0, step[state, letter], letter] = state


@kernel
def _descend(
    out: Roads, automaton: _Spelled, to_go: Ints, start: int, first_state: int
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
def _best_road(out: Roads, automaton: _Spelled, to_go: Ints, node: int, state: int) -> int:
    for road in range(out.first[node], out.first[node + 1]):
        head = out.far_end[road]
        after = automaton.step[state, automaton.letter[head]]
        if after == TRAP or automaton.barred[head]:
            continue
        if out.seconds[road] + to_go[after, head] == to_go[state, node]:
            return road
    return -1
