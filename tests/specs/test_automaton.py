import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleet.audit.monitor import SATISFIED, monitor_of, verdict_on
from fleet.synthetic.city import grid_city
from specs.formula.automaton import DONE, START, TRAP, automaton_of
from specs.formula.parser import parse
from specs.formula.syntax import MAX_PLACES, shape_of
from specs.formula.translate import translate
from tests.support.formulas import holds, letter_at, text_of, trees, wide_tree
from tests.support.maps import line, roadmap
from tests.support.runs import serve

# One node for every set of places, so that any word is a list of nodes.
LETTERS = [set(names) for size in range(4) for names in combinations("abc", size)]
EVERY_LETTER = roadmap(
    [], {name: [i for i, at in enumerate(LETTERS) if name in at] for name in "abc"}, nodes=range(8)
)
words = st.lists(st.integers(0, 7), min_size=1, max_size=5)


def done_at(automaton, word):
    state = START
    for position, node in enumerate(word):
        state = automaton.step[state, letter_at(automaton, node)]
        if state in (DONE, TRAP):
            return position if state == DONE else None
    return None


@settings(max_examples=300)
@given(trees(), st.lists(st.tuples(words, words), min_size=5, max_size=5))
def test_dfa_agrees_with_direct_evaluation(tree, lassos):
    automaton = automaton_of(parse(text_of(tree), EVERY_LETTER), EVERY_LETTER)
    for stem, loop in lassos:
        # A run that will ever accept does so before a state comes round again with the loop.
        accepted = done_at(automaton, stem + loop * (len(automaton.step) + 1)) is not None
        assert accepted == holds(tree, [LETTERS[n] for n in stem], [LETTERS[n] for n in loop])


@settings(max_examples=300)
@given(trees(), st.lists(words, min_size=5, max_size=5))
def test_dfa_and_verifier_finish_at_the_same_node(tree, some_words):
    formula = parse(text_of(tree), EVERY_LETTER)
    automaton, monitor = automaton_of(formula, EVERY_LETTER), monitor_of(formula, EVERY_LETTER)
    for word in some_words:
        position, state = verdict_on(monitor, word)
        assert done_at(automaton, word) == (position if state == SATISFIED else None)


@pytest.mark.parametrize("count", [8, 12, 20, MAX_PLACES])
def test_formulas_up_to_the_limit_of_places_mean_what_they_say(count):
    chance, names = random.Random(count), [f"n{number}" for number in range(count)]
    letters = [set(chance.sample(names, chance.choice([1, 3, count // 2]))) for _ in range(20)]
    letters += [set(), set(names)]
    places = {name: [i for i, at in enumerate(letters) if name in at] for name in names}
    town = roadmap([], places, nodes=range(len(letters)))
    for tree in (wide_tree(chance, names) for _ in range(25)):
        formula = parse(text_of(tree), town)
        assert len(translate(shape_of(formula)).finals) <= 1
        automaton, monitor = automaton_of(formula, town), monitor_of(formula, town)
        for _ in range(20):
            stem, loop = (chance.choices(range(len(letters)), k=3) for _ in range(2))
            word = stem + loop * (len(automaton.step) + 1)
            position, state = verdict_on(monitor, word)
            assert done_at(automaton, word) == (position if state == SATISFIED else None)
            meant = holds(tree, [letters[n] for n in stem], [letters[n] for n in loop])
            assert (state == SATISFIED) == meant


def test_boolean_parts_that_overlap_end_a_ride_where_the_verifier_does(tmp_path):
    spec = (
        "(((Pharmacy|Airport|Library) U Ferry) & X(!Midtown|!Market)) | (F(Midtown|Airport) "
        "& ((Airport & Station & !Hospital) | !University | Pharmacy))"
    )
    run = serve(tmp_path, grid_city(15), [{"pickup": "Ferry", "spec": spec}], ["Ferry"])
    # It holds at the pick-up: if the next node fails the X, it is in Midtown, and meets the F.
    assert (run.column("direct_seconds"), run.path()) == ([0], [])


@pytest.mark.parametrize("then", ["", "X "])
def test_the_verifier_sees_through_a_wide_formula_that_cannot_fail(then):
    street = line(MAX_PLACES)
    some, none = " | ".join(street.ids), " & ".join(f"!{node}" for node in street.ids)
    formula = parse(f"X({then}({some}) | {then}({none}))", street)
    assert verdict_on(monitor_of(formula, street), [0, 1, 2]) == (0, SATISFIED)
    assert done_at(automaton_of(formula, street), [0, 1, 2]) == 0


@pytest.mark.parametrize("text", ["true", "X X true", "X(a | !a)", "F a | F !a"])
def test_what_cannot_fail_is_done_at_the_first_node(text):
    assert done_at(automaton_of(parse(text, EVERY_LETTER), EVERY_LETTER), [0, 0, 0]) == 0


def test_only_letters_on_the_map_are_tabulated(grid):
    automaton = automaton_of(parse("F Ferry & F Midtown & F Clinic", grid), grid)
    assert automaton.step.shape == (8, 4)  # no node is in two of the places
