"""Finds a node's letter. An automaton lists only the nodes that its goal names."""

import numpy as np

from specs.compiled.jit import inlined, unsigned
from specs.formula.automaton import TRAP, Automaton
from specs.roads.roadmap import Ints, RoadMap, Roads


def letter_by_node(automaton: Automaton, roadmap: RoadMap) -> Ints:
    letter = np.zeros(len(roadmap), np.int32)
    letter[automaton.named] = automaton.letters
    return letter


@inlined
def index_among(named: Ints, node: int) -> int:
    """Where `node` is among these, which are in order, or -1."""
    at, count = 0, len(named)
    if not count or node < named[0] or node > named[count - 1]:
        return -1
    while count > 1:
        half = count >> 1
        at, count = at + half * (named[unsigned(at + half)] <= node), count - half
    return at if named[unsigned(at)] == node else -1


@inlined
def letter_of(automaton: Automaton, node: int) -> int:
    at = index_among(automaton.named, node)
    return automaton.letters[at] if at >= 0 else 0


@inlined
def state_on_entering(automaton: Automaton, out: Roads, state: int, node: int) -> int:
    """A route may not enter a stop-only node that its goal does not name."""
    if out.stop_only[node] and index_among(automaton.named, node) < 0:
        return TRAP
    after: int = automaton.step[state, letter_of(automaton, node)]
    return after
