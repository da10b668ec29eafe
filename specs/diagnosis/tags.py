"""For each state of an automaton: the places that a ride must still reach, and may not enter."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from specs.diagnosis.alphabet import Alphabet
from specs.diagnosis.language import letters_to_go
from specs.formula.automaton import DONE, TRAP, tabulate
from specs.formula.syntax import Formula, parts_of, places_in
from specs.roads.roadmap import Ints, Longs


class Tags(NamedTuple):
    """All are bit masks of places."""

    reach: list[int]  # every way to finish enters a place of each
    avoid: int  # the next node is in none of these
    avoid_throughout: int  # nor is any later one


def tags_of(formula: Formula, alphabet: Alphabet) -> list[Tags]:
    return _tags(alphabet.shape, alphabet.letters, *signed_places(formula))


def signed_places(formula: Formula) -> tuple[int, int]:
    """The masks of the places that are named plainly, and of those that are negated."""
    bit = {place: 1 << at for at, place in enumerate(places_in(formula))}
    plain, negated = (
        sum({bit[part.place] for part in parts_of(formula) if part.op == op})
        for op in ("at", "not at")
    )
    return plain, negated


@lru_cache(maxsize=1024)
def _tags(shape: str, masks: tuple[int, ...], plain: int, negated: int) -> list[Tags]:
    """The signs only choose which of the true statements are worth making."""
    step, letters = tabulate(shape, masks), np.array(masks, np.int64)
    avoid = negated & ~np.bitwise_or.reduce(np.where(step == TRAP, 0, letters), axis=1)
    # DONE binds no later node, and no ride enters TRAP, which is the last item.
    throughout = np.append(avoid, negated)
    throughout[DONE] = negated
    while (
        (less := throughout[:-1] & np.bitwise_and.reduce(throughout[step], axis=1))
        != throughout[:-1]
    ).any():
        throughout[:-1] = less
    reach = _needed_groups(step, letters, plain)
    return [
        Tags([], 0, 0)
        if state == DONE
        else Tags(reach[state], int(avoid[state]), int(throughout[state]))
        for state in range(len(step))
    ]


def _needed_groups(step: Ints, letters: Longs, plain: int) -> list[list[int]]:
    """Tries each place alone, the places that make the same step, and all of them."""
    groups = {plain, *(1 << at for at in range(plain.bit_length()))}
    for state, row in enumerate(step):
        groups |= {int(np.bitwise_or.reduce(letters[row == to])) for to in set(row) - {state, TRAP}}
    alive = letters_to_go(step)[:-1] < len(step)
    needed: list[list[int]] = [[] for _ in step]
    for group in sorted(
        {group & plain for group in groups} - {0}, key=lambda g: (g.bit_count(), g)
    ):
        stuck = letters_to_go(step, letters & group == 0)[:-1] == len(step)
        for state in np.flatnonzero(stuck & alive).tolist():
            if not any(smaller & group == smaller for smaller in needed[state]):
                needed[state].append(group)
    return [sorted(each, key=lambda group: (group & -group, group)) for each in needed]
