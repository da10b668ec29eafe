"""A co-safe formula in negation normal form, and the limits on its size."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

MAX_LENGTH = 2_000
MAX_NESTING = 40
MAX_PLACES = 32
MAX_STATES = 256


class Formula(NamedTuple):
    """`op` is `true`, `false`, `at` or `not at` (a place), `&`, `|`, `X`, `F` or `U`."""

    op: str
    args: tuple["Formula", ...] = ()
    place: str = ""


TRUE = Formula("true")
FALSE = Formula("false")


def joined(op: str, parts: Iterable[Formula]) -> Formula:
    """The `&` or `|` of the parts, without constants, repeats or inner brackets of its own kind."""
    neutral, decisive = (TRUE, FALSE) if op == "&" else (FALSE, TRUE)
    flat = (each for part in parts for each in (part.args if part.op == op else [part]))
    args = tuple(dict.fromkeys(each for each in flat if each != neutral))
    if decisive in args or not args:
        return decisive if args else neutral
    return Formula(op, args) if len(args) > 1 else args[0]


def parts_of(formula: Formula) -> Iterator[Formula]:
    """The formula and all that it is made of, the inner ones first."""
    for arg in formula.args:
        yield from parts_of(arg)
    yield formula


def places_in(formula: Formula) -> list[str]:
    """The places that a formula names, in the order in which they first appear."""
    if formula.place:
        return [formula.place]
    return list(dict.fromkeys(place for arg in formula.args for place in places_in(arg)))


def shape_of(formula: Formula) -> str:
    """The formula in Spot's syntax, with its places renamed `p0`, `p1`, ...

    Spot never sees a user's names: it would read `F Ferry` as `F F erry`.
    """
    number = {place: i for i, place in enumerate(places_in(formula))}

    def spell(part: Formula) -> str:
        if part.place:
            return f"{'' if part.op == 'at' else '!'}p{number[part.place]}"
        args = [f"({spell(arg)})" for arg in part.args]
        return f" {part.op} ".join(args) if len(args) > 1 else part.op + "".join(args)

    return spell(formula)
