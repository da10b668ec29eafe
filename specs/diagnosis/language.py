"""Questions about the words that a shape of formula accepts, over the letters of one map."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from specs.formula.automaton import DONE, START, TRAP, tabulate
from specs.roads.roadmap import Flags, Ints, Longs


class Relevance(NamedTuple):
    """Bit masks of places."""

    idle: int  # were such a place empty, the same words would be accepted
    first_only: int  # the same, were it empty after a word's first letter


@lru_cache(maxsize=1024)
def relevance(shape: str, letters: tuple[int, ...], places: int) -> Relevance:
    bits = [1 << at for at in range(places)]
    wider = tuple(sorted({*letters, *(letter & ~bit for letter in letters for bit in bits)}))
    step = [*tabulate(shape, wider).tolist(), [TRAP] * len(wider)]  # TRAP is -1, the last row
    column = {letter: at for at, letter in enumerate(wider)}
    firsts = {step[START][column[letter]] for letter in letters}
    idle = first_only = 0
    for bit in bits:
        pairs = [(column[letter], column[letter & ~bit]) for letter in letters]
        if _agree(step, {(START, START)}, pairs):
            idle |= bit
        elif _agree(step, {(state, state) for state in firsts}, pairs):
            first_only |= bit
    return Relevance(idle, first_only)


def _agree(
    step: list[list[int]], starts: set[tuple[int, int]], columns: list[tuple[int, int]]
) -> bool:
    """Whether two runs, which read the left and the right of each pair, always finish together."""
    seen, ahead = set(starts), list(starts)
    while ahead:
        one, other = ahead.pop()
        if (one == DONE) != (other == DONE):
            return False
        following = {(step[one][left], step[other][right]) for left, right in columns} - seen
        seen |= following
        ahead += following
    return True


def letters_to_go(step: Ints, allowed: Flags | None = None) -> Longs:
    """For each state, the fewest `allowed` letters that finish it; `len(step)` if none do.

    One more item at the end stands for TRAP, so the result can be indexed by `step`.
    """
    never, steps = len(step), step if allowed is None else step[:, allowed]
    to_go = np.full(never + 1, never, np.int64)
    to_go[DONE] = 0
    for count in range(1, never):
        found = (to_go[:-1] == never) & (to_go[steps] < count).any(axis=1)
        if not found.any():
            break
        to_go[:-1][found] = count
    return to_go


def is_empty(step: Ints) -> bool:
    return bool((step[START] == TRAP).all())
