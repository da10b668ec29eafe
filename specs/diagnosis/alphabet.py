"""A formula together with the letters that one map can spell."""

from typing import NamedTuple

from specs.formula.automaton import spelling_of, tabulate
from specs.formula.syntax import Formula, places_in, shape_of
from specs.roads.roadmap import Ints, RoadMap


class Alphabet(NamedTuple):
    """A letter is a bit mask of `places`. `letters` is in the order of the automaton's columns."""

    shape: str
    places: list[str]
    letters: tuple[int, ...]
    masks: dict[int, int]  # the letters of the nodes that are in any of the places

    @property
    def step(self) -> Ints:
        return tabulate(self.shape, self.letters)

    def column_of(self, node: int) -> int:
        return self.letters.index(self.masks.get(node, 0))

    def named(self, mask: int) -> list[str]:
        return [place for bit, place in enumerate(self.places) if mask >> bit & 1]


def alphabet_of(formula: Formula, roadmap: RoadMap) -> Alphabet:
    masks, letters = spelling_of(formula, roadmap)
    return Alphabet(shape_of(formula), places_in(formula), letters, masks)
