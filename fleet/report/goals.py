"""What a request asks for, as a page shows it: places to reach or avoid, and the automaton."""

import numpy as np

from fleet.report.page import Data
from specs.errors import InputError
from specs.formula.automaton import automaton_of
from specs.formula.parser import parse
from specs.formula.syntax import Formula, places_in
from specs.formula.translate import require_spot
from specs.roads.roadmap import RoadMap


def goal_of(spec: str, roadmap: RoadMap) -> Data:
    """`letters` has, for each column of `step`, which of the `places` hold."""
    formula = parse(spec, roadmap)
    places = places_in(formula)
    goal = {"places": places, "reach": _named(formula, "at"), "avoid": _named(formula, "not at")}
    try:
        require_spot()
    except InputError:
        return goal
    automaton = automaton_of(formula, roadmap)
    letters = [set[int]() for _ in range(automaton.step.shape[1])]
    for at, place in enumerate(places):
        for letter in np.unique(automaton.letter[list(roadmap.nodes_of(place))]).tolist():
            letters[letter].add(at)
    return goal | {"letters": list(map(sorted, letters)), "step": automaton.step}


def _named(formula: Formula, op: str) -> list[str]:
    if formula.place:
        return [formula.place] * (formula.op == op)
    return list(dict.fromkeys(place for arg in formula.args for place in _named(arg, op)))
