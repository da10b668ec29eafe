"""A table that follows one request's goal along any path on the map."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleet.audit.progression import IMPOSSIBLE, Left, after, check_effort, is_satisfied, whole
from specs.formula.syntax import Formula, places_in
from specs.roads.roadmap import Ints, Longs, RoadMap

SATISFIED = -1
VIOLATED = -2


class Monitor(NamedTuple):
    """State 0 is before the first node. Visiting `node` leads to `table[state, kind[node]]`.

    Kind 0 is that of the nodes in none of the goal's places.
    """

    table: Longs
    kind: Ints
    named: Longs  # the nodes of the other kinds


def monitor_of(formula: Formula, roadmap: RoadMap) -> Monitor:
    places = places_in(formula)
    members = [np.array(roadmap.nodes_of(place), np.int64) for place in places]
    named = np.unique(np.concatenate([np.zeros(0, np.int64), *members]))
    held, kind = np.zeros_like(named), np.zeros(len(roadmap), np.int32)
    for number, nodes in enumerate(members):
        held[named.searchsorted(nodes)] += 2**number
    kinds = np.union1d(held, [0])
    kind[named] = kinds.searchsorted(held)
    return Monitor(_table(_numbered(formula, places), tuple(kinds.tolist())), kind, named)


def monitor_to(node: int, nodes: int) -> Monitor:
    """For a plain trip, on a map of so many nodes."""
    kind = np.zeros(nodes, np.int32)
    kind[node] = 1
    return Monitor(np.array([[0, SATISFIED]]), kind, np.array([node], np.int64))


def verdict_on(monitor: Monitor, path: Sequence[int] | Longs) -> tuple[int, int]:
    """The first position on `path` that settles the goal and how, or the end and its state."""
    state = position = 0
    table = monitor.table.tolist()
    for position, kind in enumerate(monitor.kind[path].tolist()):
        state = table[state][kind]
        if state < 0:
            return position, state
    return position, state


def _numbered(formula: Formula, places: list[str]) -> Formula:
    """Formulas that differ only in their places share a table."""
    place = str(places.index(formula.place)) if formula.place else ""
    return Formula(formula.op, tuple(_numbered(arg, places) for arg in formula.args), place)


@lru_cache(maxsize=1024)
def _table(formula: Formula, kinds: tuple[int, ...]) -> Longs:
    letters = [
        frozenset(str(n) for n in range(kind.bit_length()) if kind >> n & 1) for kind in kinds
    ]
    states, number = [whole(formula)], {whole(formula): 0}

    def state_of(left: Left) -> int:
        if left == IMPOSSIBLE or is_satisfied(left):
            return SATISFIED if left else VIOLATED
        if left not in number:
            number[left] = len(states)
            states.append(left)
            check_effort(len(states))
        return number[left]

    # `states` grows while it is read.
    return np.array([[state_of(after(left, letter)) for letter in letters] for left in states])
