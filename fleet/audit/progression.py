"""Evaluates a formula on a word by progression: what is left to do after each letter.

What is left is a set of alternatives, each a set of formulas that the rest of the word must all
satisfy. A letter is the set of the formula's places that hold at a node.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce

from specs.errors import InputError
from specs.formula.syntax import FALSE, TRUE, Formula

Left = frozenset[frozenset[Formula]]
Letter = frozenset[str]
NOTHING: Left = frozenset([frozenset()])
IMPOSSIBLE: Left = frozenset()
MOST_WORK = 50_000


def whole(formula: Formula) -> Left:
    return frozenset([frozenset([formula])])


@lru_cache(maxsize=65_536)
def after(left: Left, letter: Letter) -> Left:
    return _any(*(_all(*(_progress(part, letter) for part in parts)) for parts in left))


@lru_cache(maxsize=65_536)
def is_satisfied(left: Left) -> bool:
    """Whether every way of going on comes to NOTHING, as with `a | !a`."""
    proved, path, work = {NOTHING}, {left: _successors(left)}, 0
    while path and left not in proved:
        following = next(path[next(reversed(path))], None)
        if following is None:
            proved.add(path.popitem()[0])
            continue
        if following == IMPOSSIBLE or following in path:  # it fails, or can be put off for ever
            return False
        if following not in proved:
            path[following] = _successors(following)
        work += 1
        check_effort(work)
    return True


def check_effort(work: int) -> None:
    if work > MOST_WORK:
        raise InputError("the formula is too large to check.")


def _successors(left: Left) -> Iterator[Left]:
    """What can be left after the next letter, whichever it is.

    32 places make too many letters to list. So one place at a time is taken to hold or not, and
    cases that come to the same are followed once.
    """
    options = (Formula("&", tuple(sorted(parts))) for parts in sorted(left, key=sorted))
    cases, seen = [_assuming(Formula("|", tuple(options)), "", False)], set[Formula]()
    while cases:
        case = cases.pop()
        if place := _next_place(case):
            new = dict.fromkeys(_assuming(case, place, holds) for holds in (True, False))
            cases += [each for each in new if each not in seen]
            seen.update(new)
            check_effort(len(seen))
        else:
            yield _progress(case, frozenset())


def _assuming(formula: Formula, place: str, holds: bool) -> Formula:
    """The formula if `place` holds now or does not. All that it says of later is under an X."""
    op, args, later = formula.op, formula.args, Formula("X", (formula,))
    if op in ("F", "U"):
        op, args = "|", (args[-1], later if op == "F" else Formula("&", (args[0], later)))
    if op not in ("&", "|"):
        known = place and formula.place == place
        return (TRUE if holds == (op == "at") else FALSE) if known else formula
    neutral, decisive = (TRUE, FALSE) if op == "&" else (FALSE, TRUE)
    parts = dict.fromkeys(_assuming(arg, place, holds) for arg in args)
    kept = tuple(part for part in parts if part != neutral)
    if decisive in kept:
        return decisive
    return Formula(op, kept) if len(kept) > 1 else (*kept, neutral)[0]


def _next_place(case: Formula) -> str:
    """The first place on which the case still depends now, if any."""
    if case.op == "X":
        return ""
    return case.place or next(filter(None, map(_next_place, case.args)), "")


def _progress(formula: Formula, letter: Letter) -> Left:
    op = formula.op
    if op == "X":
        return whole(formula.args[0])
    parts = [_progress(arg, letter) for arg in formula.args]
    if op == "&":
        return _all(*parts)
    if op == "|":
        return _any(*parts)
    if op == "F":
        return _any(parts[0], whole(formula))
    if op == "U":
        return _any(parts[1], _all(parts[0], whole(formula)))
    holds = op == "true" if not formula.place else (formula.place in letter) == (op == "at")
    return NOTHING if holds else IMPOSSIBLE


def _any(*options: Left) -> Left:
    every = IMPOSSIBLE.union(*options)
    check_effort(len(every) * 10)
    return frozenset(parts for parts in every if not any(other < parts for other in every))


def _all(*demands: Left) -> Left:
    def both(first: Left, second: Left) -> Left:
        check_effort(len(first) * len(second))
        return _any(frozenset(one | other for one in first for other in second))

    return reduce(both, demands, NOTHING)
