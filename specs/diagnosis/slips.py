"""Finds where a formula is unlikely to mean what its author thinks, from its automaton."""

from typing import NamedTuple

from specs.diagnosis.alphabet import alphabet_of
from specs.diagnosis.conditions import in_words, listed, unmet_condition
from specs.diagnosis.language import is_empty, relevance
from specs.diagnosis.repairs import repairs_of
from specs.formula.automaton import DONE, START
from specs.formula.spelling import written
from specs.formula.syntax import Formula, parts_of
from specs.roads.roadmap import RoadMap

# A repair with no more mentions of places has few enough states to translate without a trial.
_MOST_MENTIONS_CHECKED = 7


class Slip(NamedTuple):
    problem: str
    idle: list[str]  # the places that make no difference


def slip_in(formula: Formula, roadmap: RoadMap, pickup: int | None) -> Slip | None:
    """The formula's shape must have passed a `Trial`."""
    alphabet = alphabet_of(formula, roadmap)
    step = alphabet.step
    idle, first_only = map(
        alphabet.named, relevance(alphabet.shape, alphabet.letters, len(alphabet.places))
    )
    if (idle or is_empty(step)) and (condition := unmet_condition(formula, alphabet)):
        return Slip(f"no node is {in_words(condition)}", idle)
    if is_empty(step):
        return Slip("no route on this map can satisfy the formula", [])
    problems = []
    if pickup is not None and step[START, alphabet.column_of(pickup)] == DONE:
        problems.append("the formula already holds at the pick-up, so the ride goes nowhere")
    if idle:
        problems.append(f"{listed(idle)} make{'s' * (len(idle) == 1)} no difference")
    if first_only:
        problems.append(
            f"{listed(first_only)} count{'s' * (len(first_only) == 1)} only at the pick-up"
        )
    return Slip("; ".join(problems), idle) if problems else None


def warning_for(slip: Slip, formula: Formula, roadmap: RoadMap, pickup: int | None) -> str:
    """It ends with the likely formula, where there is one that has no slip of its own."""
    if slip_in(formula, roadmap, None):
        pickup = None  # the slip is in the formula, wherever it begins
    for repair in repairs_of(formula, slip.idle, roadmap):
        mentions = sum(bool(part.place) for part in parts_of(repair))
        if repair != formula and (
            mentions > _MOST_MENTIONS_CHECKED or not slip_in(repair, roadmap, pickup)
        ):
            return f"{slip.problem}. Did you mean `{written(repair)}`?"
    return f"{slip.problem}."


def warnings_on(formula: Formula, roadmap: RoadMap, pickup: int | None) -> list[str]:
    slip = slip_in(formula, roadmap, pickup)
    return [warning_for(slip, formula, roadmap, pickup)] if slip else []
