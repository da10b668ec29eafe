"""Translates a formula's shape to a DFA with Spot. Nothing else calls Spot."""

import importlib.util
import warnings
from functools import cached_property, lru_cache

from specs.errors import InputError


def has_spot() -> bool:
    return importlib.util.find_spec("spot") is not None


def require_spot() -> None:
    if not has_spot():
        raise InputError(
            "formulas need Spot, which is not installed. On Linux x86-64, `pip install spottl`; "
            "elsewhere, `conda install -c conda-forge spot`. Plain trips work without it."
        )


class Dfa:
    """Accepts the words that satisfy a co-safe formula however they go on.

    A letter is a bit mask: bit i is set where place `pi` holds. State numbers are Spot's, and
    may differ between its versions.
    """

    def __init__(self, shape: str) -> None:
        # Its bindings warn as they load, and crash if the program makes warnings errors.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            import spot

        # Spot's library of Boolean functions. In its wheel, only `import spot` can find it.
        self._buddy = importlib.import_module("buddy")

        # From 8 places on, Spot would rename overlapping Boolean parts as if they were independent,
        # and the result would not be minimal.
        self._automaton = spot.translate(
            shape, "deterministic", "complete", "sbacc", "buchi", xargs="relabel-overlap=0"
        )
        if not self._automaton.is_deterministic():
            raise InputError("Spot found no deterministic automaton for the formula.")
        self.size: int = self._automaton.num_states()
        self.start: int = self._automaton.get_init_state_number()
        self._edges = [
            [(edge.cond, edge.dst) for edge in self._automaton.out(state)]
            for state in range(self.size)
        ]
        self._variables = {
            int(place.ap_name()[1:]): self._automaton.register_ap(place)
            for place in self._automaton.ap()
        }

    @cached_property
    def finals(self) -> frozenset[int]:
        """The states that accept whatever follows. A minimal automaton has at most one."""
        after = [{int(to) for _, to in edges} for edges in self._edges]
        # A word can still fail where it can stay clear of accepting states for ever, or get there.
        failing = {s for s in range(self.size) if not self._automaton.state_is_accepting(s)}
        while stuck := {state for state in failing if after[state].isdisjoint(failing)}:
            failing -= stuck
        while more := {s for s in range(self.size) if s not in failing and after[s] & failing}:
            failing |= more
        return frozenset(range(self.size)) - failing

    def step(self, state: int, letter: int) -> int:
        buddy = self._buddy
        cube = buddy.bddtrue
        for bit, variable in self._variables.items():
            cube &= (buddy.bdd_ithvar if letter >> bit & 1 else buddy.bdd_nithvar)(variable)
        return next(int(to) for guard, to in self._edges[state] if buddy.bdd_implies(cube, guard))


@lru_cache(maxsize=256)
def translate(shape: str) -> Dfa:
    """Spot has no cap on its effort: pass only shapes that a `Trial` has accepted."""
    require_spot()
    return Dfa(shape)
