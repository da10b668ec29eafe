"""A table that follows one request's goal along any path on the map."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleet.audit.progression import IMPOSSIBLE, Left, after, check_effort, is_satisfied, whole
from specs.formula.syntax import Formula, places_in
from specs.roads.roadmap import Longs, RoadMap

SATISFIED = -1
VIOLATED = -2


class Monitor(NamedTuple):
    """State 0 is before the first node. Visiting `node` leads to `table[state, kind[node]]`.

    Kind 0 is that of the nodes in none of the goal's places.
    """

    table: Longs
    kind: Longs


def monitor_of(formula: Formula, roadmap: RoadMap) -> Monitor:
    places = places_in(formula)
    held = np.zeros(len(roadmap), np.int64)
    for number, place in enumerate(places):
        held[list(roadmap.nodes_of(place))] += 2**number
    kinds = np.union1d(held[held > 0], [0])
    return Monitor(
        _table(_numbered(formula, places), tuple(kinds.tolist())), kinds.searchsorted(held)
    )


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
