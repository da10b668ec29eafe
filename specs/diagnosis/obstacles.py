"""Says which part of an unreachable request cannot be met."""

import numpy as np

from specs.compiled.jit import kernel
from specs.diagnosis.alphabet import Alphabet, alphabet_of
from specs.diagnosis.conditions import demanded_now, in_words, is_met, listed, unmet_condition
from specs.diagnosis.language import is_empty, letters_to_go
from specs.diagnosis.tags import signed_places
from specs.errors import quoted
from specs.formula.automaton import DONE, START, TRAP, Automaton, automaton_of, automaton_to
from specs.formula.letters import letter_of, state_on_entering
from specs.formula.parser import parse
from specs.formula.syntax import Formula
from specs.product import quickest_route
from specs.request import EXPLANATIONS, Reason
from specs.roads.roadmap import Flags, RoadMap, Roads


def obstacle_to(roadmap: RoadMap, pickup: str, dropoff: str, spec: str) -> str:
    """A clause about a request that has no route."""
    if not spec:
        return f"no roads lead from {quoted(pickup)} to {quoted(dropoff)}"
    formula, start = parse(spec, roadmap), roadmap.node_of(pickup)
    alphabet = alphabet_of(formula, roadmap)
    if is_empty(alphabet.step) and (condition := unmet_condition(formula, alphabet)):
        return f"no node is {in_words(condition)}"
    if is_empty(alphabet.step):
        return "its parts contradict each other on this map"
    if alphabet.step[START, alphabet.column_of(start)] != TRAP:
        return _dead_end(roadmap, formula, alphabet, pickup)
    condition, there = demanded_now(formula), alphabet.named(alphabet.masks.get(start, 0))
    if is_met(condition, there):
        return f"no route that begins at {quoted(pickup)} can satisfy the formula"
    return f"the pick-up itself must be {in_words(condition)}, and {quoted(pickup)} is not"


def _dead_end(roadmap: RoadMap, formula: Formula, alphabet: Alphabet, pickup: str) -> str:
    """Of the states that some route reaches, take the most advanced, and name what it lacks."""
    step, start, letters = alphabet.step, roadmap.node_of(pickup), np.array(alphabet.letters)
    taken, to_go = (
        _steps_taken(roadmap.out, automaton_of(formula, roadmap), start),
        letters_to_go(step),
    )
    plain, negated = signed_places(formula)
    histories = _histories(alphabet, taken, start, plain)
    state = min(histories, key=lambda each: (to_go[each], each))
    onward = to_go[step[state]] < to_go[state]
    wanted = alphabet.named(int(np.bitwise_or.reduce(letters[onward])) & plain)
    if not wanted:
        return EXPLANATIONS[Reason.UNREACHABLE]
    goal = listed(wanted, "or")
    ends = [node for place in wanted for node in roadmap.nodes_of(place)]
    if not quickest_route(roadmap, automaton_to(ends), start):
        return f"no roads lead from {quoted(pickup)} to {goal}"
    breaking, keeping = letters[step[state] == TRAP], letters[step[state] == state]
    forbidden = np.bitwise_or.reduce(breaking) & ~np.bitwise_or.reduce(keeping) & negated
    if not len(keeping):
        how = " at the very next node"
    elif confined := alphabet.named(int(np.bitwise_and.reduce(keeping)) & plain):
        how = f" straight from {listed(confined)}"
    else:
        how = (
            f" without entering {listed(alphabet.named(int(forbidden)), 'or')}" if forbidden else ""
        )
    after = f"after {listed(histories[state])}, " if histories[state] else ""
    return f"{after}no route reaches {goal}{how}"


def _histories(alphabet: Alphabet, taken: Flags, start: int, plain: int) -> dict[int, list[str]]:
    """For each state that a route can reach, the places that one such route has counted."""
    step = alphabet.step
    states = [int(step[START, alphabet.column_of(start)])]
    histories: dict[int, list[str]] = {states[0]: []}
    for state in states:
        for column in np.flatnonzero(taken[state]):
            if (after := int(step[state, column])) not in histories:
                counted = alphabet.named(alphabet.letters[column] & plain)
                histories[after] = list(dict.fromkeys([*histories[state], *counted]))
                states.append(after)
    return histories


@kernel
def _steps_taken(out: Roads, automaton: Automaton, start: int) -> Flags:
    """Which `[state, letter]` some route from `start` reads without breaking the formula."""
    nodes = len(out.stop_only)
    taken = np.zeros(automaton.step.shape, np.bool_)
    seen = np.zeros(len(automaton.step) * nodes, np.bool_)
    ahead, count = np.zeros(len(seen) + 1, np.int32), 1
    ahead[0] = automaton.step[START, letter_of(automaton, start)] * nodes + start
    while count:
        count -= 1
        state, node = divmod(ahead[count], nodes)
        for road in range(out.first[node], out.first[node + 1]):
            head = out.far_end[road]
            after = state_on_entering(automaton, out, state, head)
            if state == DONE or after == TRAP:
                continue
            taken[state, letter_of(automaton, head)] = True
            if not seen[after * nodes + head]:
                seen[after * nodes + head] = True
                ahead[count] = after * nodes + head
                count += 1
    return taken
