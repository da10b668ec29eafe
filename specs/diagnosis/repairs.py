"""Guesses what the author of a formula with a slip had in mind."""

from collections.abc import Iterator
from contextlib import suppress

from specs.errors import InputError
from specs.formula.syntax import FALSE, TRUE, Formula, joined, parts_of, places_in
from specs.formula.wish import Wish, combined, formula_for
from specs.roads.roadmap import RoadMap


def repairs_of(formula: Formula, idle: list[str], roadmap: RoadMap) -> Iterator[Formula]:
    """The likeliest first: as it would be read aloud, without its idle places, and a step later."""
    avoided: list[str] = []
    if wish := _read_aloud(formula, avoided, inside=False):
        wishes = [Wish("avoiding", (wish,), tuple(avoided))] * bool(avoided) + [wish]
        for each in wishes:
            with suppress(InputError):  # it is too long
                yield formula_for(each, roadmap)
    # Two places can each be idle while the other stays.
    for places in idle, *([place] for place in reversed(idle)):
        if places_in(rest := _without(formula, places)):
            yield rest
    if wish:
        yield Formula("X", (formula,))


def _read_aloud(formula: Formula, avoided: list[str], inside: bool) -> Wish | None:
    """Plain places are visited in the order written, and negated ones are added to `avoided`."""
    if formula.op == "at":
        return Wish("visit", places=(formula.place,))
    if formula.op == "not at":
        avoided.append(formula.place)
    args, word = formula.args, "or" if formula.op == "|" else "then"
    if formula.op == "|" and _is_negative(args[0]) and places_in(joined("|", args[1:])):
        args, word = (_negated(args[0]), joined("|", args[1:])), "then"  # it was `a -> b`
    if formula.op == "&" and inside:
        args = tuple(sorted(args, key=_is_temporal))
    if formula.op == "&" and (not inside or all(map(_is_temporal, args))):
        word = "and"
    inside = inside or formula.op in ("F", "X", "U")
    parts = [wish for arg in args if (wish := _read_aloud(arg, avoided, inside))]
    return combined(word, parts) if parts else None


def _is_temporal(formula: Formula) -> bool:
    return any(part.op in ("F", "X", "U") for part in parts_of(formula))


def _is_negative(formula: Formula) -> bool:
    return all(part.op in ("not at", "&", "|") for part in parts_of(formula))


def _negated(negative: Formula) -> Formula:
    if negative.place:
        return Formula("at", place=negative.place)
    return joined("|" if negative.op == "&" else "&", map(_negated, negative.args))


def _without(formula: Formula, places: list[str]) -> Formula:
    """The formula as it would be if these places had no nodes."""
    if not formula.args:
        return (FALSE if formula.op == "at" else TRUE) if formula.place in places else formula
    args = [_without(arg, places) for arg in formula.args]
    if formula.op in ("&", "|"):
        return joined(formula.op, args)
    if args[-1] in (TRUE, FALSE) or args[0] == FALSE:
        return args[-1]
    return Formula("F", (args[-1],)) if args[0] == TRUE else Formula(formula.op, tuple(args))
