"""A formula's DFA as flat tables, over the letters that occur on one map."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from specs.formula.syntax import Formula, places_in, shape_of
from specs.formula.translate import translate
from specs.roads.roadmap import Ints, RoadMap

DONE = 0  # the word satisfies the formula
START = 1
TRAP = -1  # no way of going on can satisfy it


class Automaton(NamedTuple):
    """Visiting a node in `state` leads to `step[state, letter]`, for that node's letter.

    States are numbered breadth first from START, so the tables do not depend on Spot's version.
    """

    step: Ints
    named: Ints  # the nodes of the goal's places, in order
    letters: Ints  # one for each of those; every other node has letter 0


def automaton_of(formula: Formula, roadmap: RoadMap) -> Automaton:
    masks, alphabet = spelling_of(formula, roadmap)
    named, column = sorted(masks), {mask: at for at, mask in enumerate(alphabet)}
    nodes, letters = np.array([named, [column[masks[node]] for node in named]], np.int32)
    return Automaton(tabulate(shape_of(formula), alphabet), nodes, letters)


def automaton_to(nodes: Sequence[int]) -> Automaton:
    """The automaton of a plain trip to any of `nodes`. It needs no Spot."""
    named = np.array(sorted(set(nodes)), np.int32)
    return Automaton(np.array([[DONE, DONE], [START, DONE]], np.int32), named, np.ones_like(named))


def spelling_of(formula: Formula, roadmap: RoadMap) -> tuple[dict[int, int], tuple[int, ...]]:
    """The bit mask of the places that each named node is in, and all masks on the map, in order."""
    masks: dict[int, int] = {}
    for bit, place in enumerate(places_in(formula)):
        for node in roadmap.nodes_of(place):
            masks[node] = masks.get(node, 0) | 1 << bit
    return masks, tuple(sorted(set(masks.values()) | ({0} if len(masks) < len(roadmap) else set())))


@lru_cache(maxsize=1024)
def tabulate(shape: str, letters: tuple[int, ...]) -> Ints:
    """The steps over these letters, each a bit mask of the shape's places."""
    dfa = translate(shape)
    # START stands apart from DONE even for `true`: a word has at least its pick-up node.
    states = [DONE, dfa.start]
    number = {dfa.start: START} | dict.fromkeys(dfa.finals, DONE)
    rows = [[DONE] * len(letters)]
    while len(rows) < len(states):
        successors = [dfa.step(states[len(rows)], letter) for letter in letters]
        for successor in successors:
            if successor not in number:
                number[successor] = len(states)
                states.append(successor)
        rows.append([number[successor] for successor in successors])
    return _without_traps(np.array(rows, np.int32))


def _without_traps(step: Ints) -> Ints:
    alive = np.arange(len(step)) == DONE
    while (grown := alive[step].any(axis=1)).sum() > alive.sum():
        alive = grown
    renumbered = np.where(alive, np.cumsum(alive | (np.arange(len(step)) == START)) - 1, TRAP)
    alive[START] = True
    return np.ascontiguousarray(renumbered[step[alive]], np.int32)
