"""A formula's DFA as flat tables, over the letters that occur on one map."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from specs.formula.syntax import Formula, places_in, shape_of
from specs.formula.translate import translate
from specs.roads.roadmap import Flags, Ints, RoadMap

DONE = 0  # the word satisfies the formula
START = 1
TRAP = -1  # no way of going on can satisfy it


class Automaton(NamedTuple):
    """Visiting `node` in `state` leads to `step[state, letter[node]]`.

    States are numbered breadth first from START, so the tables do not depend on Spot's version.
    """

    step: Ints
    letter: Ints
    barred: Flags  # the stop-only nodes that the goal does not name, and so may not enter


def automaton_of(formula: Formula, roadmap: RoadMap) -> Automaton:
    masks = np.zeros(len(roadmap), np.int64)
    for bit, place in enumerate(places_in(formula)):
        masks[list(roadmap.nodes_of(place))] |= 1 << bit
    named = np.flatnonzero(masks)
    letters = sorted(set(masks[named].tolist()) | ({0} if len(named) < len(masks) else set()))
    letter = np.zeros(len(roadmap), np.int32)
    letter[named] = np.searchsorted(letters, masks[named])
    return Automaton(
        tabulate(shape_of(formula), tuple(letters)), letter, roadmap.stop_only & (masks == 0)
    )


def automaton_to(nodes: Sequence[int], roadmap: RoadMap) -> Automaton:
    """The automaton of a plain trip to any of `nodes`. It needs no Spot."""
    letter = np.zeros(len(roadmap), np.int32)
    letter[list(nodes)] = 1
    return Automaton(
        np.array([[DONE, DONE], [START, DONE]], np.int32), letter, roadmap.stop_only & (letter == 0)
    )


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
