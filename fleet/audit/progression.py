"""Evaluates a formula on a word by progression: what is left to do after each letter.

What is left is a set of alternatives, each a set of formulas that the rest of the word must all
satisfy. A letter is the set of the formula's places that hold at a node.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import combinations

from specs.errors import InputError
from specs.formula.syntax import Formula, places_in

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
    proved, path, work = {NOTHING}, {left: _letters(left)}, 0
    while path and left not in proved:
        here = next(reversed(path))
        letter = next(path[here], None)
        if letter is None:
            proved.add(path.popitem()[0])
            continue
        following = after(here, letter)
        if following == IMPOSSIBLE or following in path:  # it fails, or can be put off for ever
            return False
        if following not in proved:
            path[following] = _letters(following)
        work += 1
        check_effort(work)
    return True


def check_effort(work: int) -> None:
    if work > MOST_WORK:
        raise InputError("the formula is too large to check.")


def _letters(left: Left) -> Iterator[Letter]:
    places = sorted({place for parts in left for part in parts for place in places_in(part)})
    yield frozenset()
    yield frozenset(places)
    for size in range(1, len(places)):
        yield from map(frozenset, combinations(places, size))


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
