"""What plain words can ask for, and the formula that it stands for."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from specs.errors import InputError
from specs.formula.spelling import written
from specs.formula.syntax import MAX_LENGTH, MAX_NESTING, TRUE, Formula, joined
from specs.roads.roadmap import RoadMap


class Wish(NamedTuple):
    """`word` is `visit` (the one place), `or`, `and`, `then`, or `avoiding` (the places)."""

    word: str
    parts: tuple["Wish", ...] = ()
    places: tuple[str, ...] = ()


def combined(word: str, parts: list[Wish]) -> Wish:
    return Wish(word, tuple(parts)) if len(parts) > 1 else parts[0]


def formula_for(wish: Wish, roadmap: RoadMap) -> Formula:
    return _Compiler(roadmap).formula(wish, TRUE, ())


class _Compiler:
    """Works from the last place back. `after` must hold from where a wish is fulfilled."""

    def __init__(self, roadmap: RoadMap) -> None:
        self._map = roadmap

    def formula(self, wish: Wish, after: Formula, avoided: tuple[str, ...]) -> Formula:
        if wish.word == "avoiding":
            return self.formula(wish.parts[0], after, (*avoided, *wish.places))
        if wish.word == "then":
            return reduce(
                lambda rest, part: self.formula(part, rest, avoided), reversed(wish.parts), after
            )
        if _is_one_stop(wish):
            return self._visit(list(_ends_of(wish)), after, avoided)
        if wish.word == "and" and not _can_wait(after, avoided):
            after = self._visit(list(_ends_of(wish)), after, avoided)
        parts = (self.formula(part, after, avoided) for part in wish.parts)
        return _checked(joined("&" if wish.word == "and" else "|", parts))

    def _visit(self, places: list[str], after: Formula, avoided: tuple[str, ...]) -> Formula:
        # `!m U b` would let the route end in a part of b that lies in m.
        nodes = {node for place in places for node in self._map.nodes_of(place)}
        overlapping = [name for name in avoided if not nodes.isdisjoint(self._map.nodes_of(name))]
        there = joined("|", (Formula("at", place=place) for place in places))
        goal = joined("&", [there, _outside(overlapping), after])
        return _checked(
            Formula("U", (_outside(avoided), goal)) if avoided else Formula("F", (goal,))
        )


def _outside(places: list[str] | tuple[str, ...]) -> Formula:
    return joined("&", (Formula("not at", place=place) for place in places))


def _is_one_stop(wish: Wish) -> bool:
    return wish.word == "visit" or (wish.word == "or" and all(map(_is_one_stop, wish.parts)))


def _ends_of(wish: Wish) -> Iterator[str]:
    """The places at which a wish can come to be fulfilled."""
    if wish.word == "visit":
        yield from wish.places
    for part in wish.parts[-1:] if wish.word == "then" else wish.parts:
        yield from _ends_of(part)


def _can_wait(after: Formula, avoided: tuple[str, ...]) -> bool:
    """Whether `after` may be demanded at each part of an `and`, rather than only at the last."""
    if after.op == "U":
        kept_out = after.args[0].args or after.args[:1]
        return all(each.place in avoided for each in kept_out)
    return after.op == "F" or all(_can_wait(arg, avoided) for arg in after.args)


def _checked(formula: Formula) -> Formula:
    """Each `and` repeats what follows it, so a few words could make a formula of any length."""
    if _depth(formula) > MAX_NESTING or len(written(formula)) > MAX_LENGTH:
        raise InputError(
            f"these words make a formula of more than {MAX_LENGTH:,} characters or "
            f"{MAX_NESTING} levels, which are the limits. Split the request."
        )
    return formula


def _depth(formula: Formula) -> int:
    return max(map(_depth, formula.args), default=0) + (formula.op in ("F", "U"))
