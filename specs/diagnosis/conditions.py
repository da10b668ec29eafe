"""What the parts of a formula demand of a single node, in words."""

from collections.abc import Iterable

from specs.diagnosis.alphabet import Alphabet
from specs.errors import quoted
from specs.formula.syntax import TRUE, Formula, joined, parts_of


def unmet_condition(formula: Formula, alphabet: Alphabet) -> Formula | None:
    """The smallest part that no node of the map meets, where the formula asks that of one."""
    letters = [alphabet.named(letter) for letter in alphabet.letters]
    for part in parts_of(formula):
        for condition in _without_escapes(part), demanded_now(part):
            if not any(is_met(condition, letter) for letter in letters) and part.op != "false":
                return condition
    return None


def demanded_now(formula: Formula) -> Formula:
    """What a node must meet for the formula to have a chance from there."""
    if formula.op in ("F", "X"):
        return TRUE
    if formula.args:
        return joined("&" if formula.op == "&" else "|", map(demanded_now, formula.args))
    return formula


def _without_escapes(formula: Formula) -> Formula:
    return joined("&", (arg for arg in formula.args if not arg.args)) if formula.op == "&" else TRUE


def is_met(condition: Formula, places: list[str]) -> bool:
    if condition.place:
        return (condition.place in places) == (condition.op == "at")
    met = (is_met(arg, places) for arg in condition.args)
    return all(met) if condition.op in ("&", "true") else any(met)


def in_words(condition: Formula) -> str:
    """Such as `in "A" and outside "B"`."""
    if condition.place:
        return f"{'in' if condition.op == 'at' else 'outside'} {quoted(condition.place)}"
    parts = (f"({in_words(arg)})" if arg.args else in_words(arg) for arg in condition.args)
    return (" and " if condition.op == "&" else " or ").join(parts) or "where false holds"


def listed(places: Iterable[str], word: str = "and") -> str:
    *first, last = map(quoted, places)
    return f"{', '.join(first)} {word} {last}" if first else last
