"""Lower bounds on the time to satisfy an automaton, which guide searches on a large map.

To change state, a route must pass a gate: a named node, or a whole place if that has many. The
bound drives from gate to gate on quickest paths, as if nothing had to be avoided on the way.
"""

import numpy as np

from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Int32, Record, Table, empty_table
from specs.formula.automaton import DONE, START, TRAP, Automaton
from specs.roads.roadmap import NEVER, Ints
from specs.roads.travel import TravelTimes, seconds

_MOST_GATES = 64  # a letter with more nodes than its share of these is a single gate
_MOST_MEASURED = 2_000  # nodes of one gate
_HEADER = 2  # a gate's cells that come before those of the states


class Gate(Record):
    """Its nodes are within these times of its centre. With NEVER, they could be anywhere."""

    letter: Int32
    centre: Int32
    inward: Int32
    outward: Int32


@kernel
def goal_bounds(times: TravelTimes, automaton: Automaton) -> Ints:
    """For each gate: its centre, its `inward`, and the least time after it from each state."""
    states, letters = automaton.step.shape
    gates = empty_table(Gate, max(letters, _MOST_GATES))
    gates = gates[: _find_gates(times, automaton, np.empty(len(automaton.named), np.int32), gates)]
    bounds = np.empty(len(gates) * (_HEADER + states), np.int32)
    _fill_in(times, automaton.step, gates, np.empty((len(gates), len(gates)), np.int32), bounds)
    return bounds


@inner
def least_to_go(times: TravelTimes, bounds: Ints, states: int, state: int, node: int) -> int:
    """No route from `node`, whose letter has been read, finishes sooner."""
    least = 0 if state == DONE else NEVER
    for at in range(0, len(bounds), _HEADER + states):
        after = bounds[at + _HEADER + state]
        if after < least:
            least = min(least, _gap(times, node, bounds[at], bounds[at + 1]) + after)
    return least


@inner
def _gap(times: TravelTimes, node: int, centre: int, spread: int) -> int:
    if spread >= NEVER:
        return 0
    away = seconds(times, node, centre)
    return max(0, away - spread) if away < NEVER else NEVER


@inner
def _find_gates(times: TravelTimes, automaton: Automaton, nodes: Ints, gates: Table[Gate]) -> int:
    """A named stop-only node is always in a gate, as it may be a short cut."""
    count, share = 0, max(1, _MOST_GATES // automaton.step.shape[1])
    for letter in range(automaton.step.shape[1]):
        size, short_cut = 0, False
        for at in range(len(nodes)):
            if automaton.letters[at] == letter:
                nodes[size], size = automaton.named[at], size + 1
                short_cut |= times.into.stop_only[automaton.named[at]]
        if not (short_cut or _changes_state(automaton.step, letter)):
            continue
        for at in range(size if 0 < size <= share else 1):
            gate, count = gates[count], count + 1
            gate.letter, gate.centre, gate.inward, gate.outward = letter, 0, NEVER, NEVER
            if 0 < size <= share:
                _measure(times, gate, nodes[at : at + 1])
            elif 0 < size <= _MOST_MEASURED and not short_cut:
                _measure(times, gate, nodes[:size])
    return count


@inlined
def _changes_state(step: Ints, letter: int) -> bool:
    changes = False
    for state in range(START, len(step)):
        changes |= step[state, letter] != state and step[state, letter] != TRAP
    return changes


@inner
def _measure(times: TravelTimes, gate: Gate, nodes: Ints) -> None:
    gate.centre, gate.inward, gate.outward = nodes[len(nodes) // 2], 0, 0
    for node in nodes:
        gate.inward = max(gate.inward, seconds(times, node, gate.centre))
        gate.outward = max(gate.outward, seconds(times, gate.centre, node))


@inner
def _fill_in(times: TravelTimes, step: Ints, gates: Table[Gate], gaps: Ints, bounds: Ints) -> None:
    """Bellman and Ford's method, over the pairs of a gate and a state."""
    width, changed = _HEADER + len(step), True
    for at in range(len(gates)):
        gate, row = gates[at], bounds[at * width :]
        row[0], row[1] = gate.centre, gate.inward
        for state in range(len(step)):
            row[_HEADER + state] = 0 if step[state, gate.letter] == DONE else NEVER
        for to in range(len(gates)):
            spread = gate.outward + gates[to].inward
            gaps[at, to] = _gap(times, gate.centre, gates[to].centre, spread)
    while changed:
        changed = False
        for at in range(len(gates)):
            for state in range(len(step) - 1, DONE, -1):
                cell, then = at * width + _HEADER + state, step[state, gates[at].letter]
                for to in range(len(gates) if then > DONE else 0):
                    total = gaps[at, to] + bounds[to * width + _HEADER + then]
                    if total < bounds[cell]:
                        bounds[cell], changed = total, True
