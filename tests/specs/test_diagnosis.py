import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleet.synthetic.city import grid_city
from specs.diagnosis.alphabet import alphabet_of
from specs.diagnosis.language import relevance
from specs.diagnosis.obstacles import obstacle_to
from specs.diagnosis.slips import warnings_on
from specs.diagnosis.tags import tags_of
from specs.formula.automaton import DONE, START, TRAP, automaton_of
from specs.formula.parser import parse
from specs.formula.words import read_goal
from specs.product import quickest_route
from tests.support import formulas, maps

CITY = grid_city(15)


def warned(text):
    return warnings_on(read_goal(text, CITY)[1], CITY, CITY.node_of("Ferry"))


@pytest.mark.parametrize(
    ("text", "problem", "likely"),
    [
        (
            "!Midtown & F University",
            '"Midtown" counts only at the pick-up',
            "!Midtown U University",
        ),
        (
            "F University & ~Midtown",
            '"Midtown" counts only at the pick-up',
            "!Midtown U University",
        ),
        ("Pharmacy -> Airport", "already holds at the pick-up", "F(Pharmacy & F Airport)"),
        ("F(Pharmacy -> F Airport)", "already holds at the pick-up", "F(Pharmacy & F Airport)"),
        ("Ferry -> F Airport", '"Ferry" counts only at the pick-up', "F(Ferry & F Airport)"),
        ("Airport", '"Airport" counts only at the pick-up', "F Airport"),
        ("Ferry", "already holds", "F Ferry"),
        ("F Ferry", "already holds", "X F Ferry"),
        (
            "F(Pharmacy & Airport)",
            'no node is in "Pharmacy" and in "Airport"',
            "F(Pharmacy & F Airport)",
        ),
        ("F(Market & Airport) | F Station", "no node is in", "F(Market & F Airport) | F Station"),
        ("F(!Midtown U Airport)", '"Midtown" makes no difference', "!Midtown U Airport"),
        ("!Midtown U F Airport", '"Midtown" makes no difference', "!Midtown U Airport"),
        ("F(Airport & !Midtown)", '"Midtown" makes no difference', "!Midtown U Airport"),
        ("F Airport & F(Airport | Market)", '"Market" makes no difference', "F Airport"),
        ('"City Hall" avoiding Midtown', 'in "City Hall" and outside "Midtown"', 'F "City Hall"'),
    ],
)
def test_a_slip_is_named_with_the_likely_formula(text, problem, likely):
    (warning,) = warned(text)
    assert problem in warning
    assert warning.endswith(f"Did you mean `{likely}`?")


@pytest.mark.parametrize(
    "text",
    [
        "F Airport",
        "X F Ferry",
        "F(Airport & F Ferry)",
        "F(Ferry & F Airport)",
        "F Airport & F Market & F Station",
        "(!Airport U Market) & F Airport",
        'F(Midtown & "City Hall")',
        'F Midtown & F "City Hall"',
        "F(Midtown & X(Midtown U Station))",
        "F(Midtown & F !Midtown)",
        'Pharmacy then ("North Clinic" or "South Clinic") avoiding Midtown',
        "Pharmacy and Market then (Airport avoiding Midtown)",
    ],
)
def test_a_sound_formula_draws_no_warning(text):
    assert warned(text) == []


@given(formulas.trees(leaves=4), st.integers(0, 99))
def test_an_idle_place_changes_the_truth_of_no_word(tree, seed):
    town = maps.random_map(random.Random(seed))
    alphabet = alphabet_of(parse(formulas.text_of(tree), town), town)
    idle, first_only = relevance(alphabet.shape, alphabet.letters, len(alphabet.places))
    automaton = automaton_of(parse(formulas.text_of(tree), town), town)
    letters = [set(alphabet.named(letter)) for letter in alphabet.letters]
    for word in product(range(len(letters)), repeat=3):
        state = START
        for column in word:
            state = TRAP if state == TRAP else automaton.step[state, column]
        stem = [letters[column] for column in word]
        for mask, kept in (idle, 0), (first_only, 1):
            for place in alphabet.named(mask) * int(state == DONE):
                less = stem[:kept] + [letter - {place} for letter in stem[kept:]]
                assert formulas.holds(tree, less, [set()])


@given(formulas.trees(leaves=7), st.integers(0, 999))
def test_no_route_enters_a_place_tagged_as_avoided_or_misses_one_tagged_to_reach(tree, seed):
    chance = random.Random(seed)
    town = maps.random_map(chance)
    formula = parse(
        formulas.text_of(("U", ("!", chance.choice("abc")), tree) if seed % 2 else tree), town
    )
    alphabet, automaton = alphabet_of(formula, town), automaton_of(formula, town)
    tags = tags_of(formula, alphabet)
    for _ in range(40):  # any walk that satisfies the formula, as other riders' detours make them
        nodes, states = [], [START]
        while states[-1] > DONE and len(nodes) < 8:
            nodes.append(chance.randrange(len(town)))
            states.append(automaton.step[states[-1], formulas.letter_at(automaton, nodes[-1])])
        for at, state in enumerate(states[:-1] * int(states[-1] == DONE)):

            def enters(mask, part):
                return any(node in town.nodes_of(p) for p in alphabet.named(mask) for node in part)

            assert not enters(tags[state].avoid, nodes[at : at + 1])
            assert not enters(tags[state].avoid_throughout, nodes[at:])
            assert all(enters(group, nodes[at:]) for group in tags[state].reach)


@pytest.mark.parametrize(
    ("text", "reach", "avoid", "throughout"),
    [
        ("!Midtown & F University", [["University"]], [], []),
        (
            "Market then Airport or Station avoiding Midtown",
            [["Market"], ["Airport", "Station"]],
            ["Midtown"],
            ["Midtown"],
        ),
        ("!Midtown U (Market & F Airport)", [["Market"], ["Airport"]], ["Midtown"], []),
        ('!Midtown U "City Hall"', [["City Hall"]], [], []),
        ("Pharmacy -> Airport", [], [], []),
    ],
)
def test_tags_after_the_pick_up(text, reach, avoid, throughout):
    formula = read_goal(text, CITY)[1]
    alphabet = alphabet_of(formula, CITY)
    tags = tags_of(formula, alphabet)[
        alphabet.step[START, alphabet.column_of(CITY.node_of("Ferry"))]
    ]
    assert list(map(alphabet.named, tags.reach)) == reach
    assert list(map(alphabet.named, tags[1:])) == [avoid, throughout]


@pytest.mark.parametrize(
    ("spec", "obstacle"),
    [
        ("F(b & c)", 'no node is in "b" and in "c"'),
        ("b", 'the pick-up itself must be in "b", and "a" is not'),
        ("F b & !a", 'the pick-up itself must be outside "a", and "a" is not'),
        ("!b U c", 'no route reaches "c" without entering "b"'),
        ("F(c & F b)", 'after "c", no route reaches "b"'),
        ("F(b & F island)", 'no roads lead from "a" to "island"'),
        ("X c", 'no route reaches "c" at the very next node'),
        ("F(a & X c)", 'no route reaches "c" straight from "a"'),
        ("(!b U c) & (!c U b)", "its parts contradict each other on this map"),
        ("", 'no roads lead from "a" to "island"'),
    ],
)
def test_an_obstacle_names_the_part_that_cannot_be_met(spec, obstacle):
    places = {"a": [0], "b": [1], "c": [2], "island": [3]}
    street = maps.roadmap([(0, 1, 5), (1, 2, 5)], places, nodes=range(5))  # one way
    assert obstacle_to(street, "a", "" if spec else "island", spec) == obstacle


@given(formulas.trees(leaves=7), st.integers(0, 999))
def test_every_formula_has_its_remarks_and_a_likely_formula_parses(tree, seed):
    town, text = maps.random_map(random.Random(seed), roads=10), formulas.text_of(tree)
    formula = parse(text, town)
    route, warnings = (
        quickest_route(town, automaton_of(formula, town), 0),
        warnings_on(formula, town, 0),
    )
    if route is None:
        assert obstacle_to(town, "0", "", text)
    elif not route.seconds:
        assert warnings
    for likely in "".join(warnings).split("`")[1:2]:
        assert parse(likely, town) != formula
