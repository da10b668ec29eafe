import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from specs.errors import InputError
from specs.formula.automaton import DONE, START, TRAP, automaton_of
from specs.formula.parser import parse
from specs.formula.spelling import written
from specs.formula.words import read_goal
from tests.support import formulas, maps
from tests.support.formulas import letter_at

PLACES = {name: [at] for at, name in enumerate(["a", "b", "c", "m", "n", "North Clinic"])}
TOWN = maps.roadmap([], PLACES | {"edge": [3, 6]}, nodes=range(8))
ODD = maps.roadmap(
    [], {name: [at] for at, name in enumerate(["then", "or", "F", "a"])}, nodes=range(5)
)


@pytest.mark.parametrize(
    ("words", "formula"),
    [
        ("a then b", "F(a & F b)"),
        ("a THEN b Then c", "F(a & F(b & F c))"),
        ("a and b", "F a & F b"),
        ("a or b", "F(a | b)"),
        ("a or b and c", "F(a | b) & F c"),
        ("a then b and c", "F(a & F b & F c)"),
        ("a and b then c", "F(a & F c) & F(b & F c)"),
        ("(a then b) or c", "F(a & F b) | F c"),
        ("0 then 1", "F(0 & F 1)"),
        ("a avoiding m", "!m U a"),
        ("a avoiding m and n", "(!m & !n) U a"),
        ("a avoiding (m or n)", "(!m & !n) U a"),
        ("a avoiding m avoiding n", "(!m & !n) U a"),
        ("edge avoiding m", "!m U (edge & !m)"),
        ("(a avoiding m) then b", "!m U (a & F b)"),
        ('a then ("North Clinic" or b) avoiding m', '!m U (a & (!m U ("North Clinic" | b)))'),
    ],
)
def test_words_become_the_formula_that_the_manual_gives(words, formula):
    assert read_goal(words, TOWN)[0] == formula


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("then", "then"),
        ("F then", "F then"),
        ("F(then & F or)", "F(then & F or)"),
        ("then then a", "F(then & F a)"),
        ("a then then", "F(a & F then)"),
        ("or or then", "F(or | then)"),
        ("F then a", 'F("F" & F a)'),
    ],
)
def test_a_place_stays_a_place_whatever_it_is_called(text, formula):
    assert read_goal(text, ODD)[0] == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a then F b", 'not mixed, and "F" is an operator'),
        ("!m & a then b", "not mixed"),
        ("F a and F b", "not mixed"),
        ("a then", "character 7: expected a place"),
        ("a then then b", "expected a place"),
        ("then a", "between two places"),
        ("a then North Clinic", 'Did you mean "North Clinic".*double quotes'),
        ("a then egde", 'Did you mean "edge"'),
        ("(a then b", r'expected a "\)"'),
        ("a avoiding m then b", "avoiding comes last"),
        ("a then b avoid m", "write b avoiding m"),
        ("a, then b", "write a then b"),
        ("F[0,300] a", "no time bounds.*max_delay"),
        ("f a", "capitals: write F a"),
        ("eventually a", "write F a"),
        ('not "North Clinic"', '!"North Clinic" U b'),
        ("a until b", "!m U b"),
        (" then ".join(["(a and b)"] * 40), "2,000 characters"),
        (" then ".join("ab" * 120), "40 levels"),
        ("(" * 900 + "a then b", "nested too deeply"),
        ("a avoiding " + "(" * 900, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_say_what_to_write(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_goal(text, TOWN)
    assert "->" not in str(refusal.value)


@given(formulas.trees())
def test_a_formula_stays_as_typed_and_can_be_written_again(tree):
    text, formula = read_goal(typed := formulas.text_of(tree), TOWN)
    assert text == typed
    assert parse(written(formula), TOWN) == formula


def ends(wish, path, start, avoided):
    """Where along the path a wish that begins at `start` can be fulfilled, by its plain meaning."""
    if isinstance(wish, str):
        clear = range(
            start, next((i for i in range(start, len(path)) if path[i] in avoided), len(path))
        )
        return {at for at in clear if path[at] == wish}
    word, left, right = wish
    if word == "avoiding":
        return ends(left, path, start, avoided + right)
    if word == "then":
        return {
            end for at in ends(left, path, start, avoided) for end in ends(right, path, at, avoided)
        }
    one, other = (ends(part, path, start, avoided) for part in (left, right))
    return one | other if word == "or" else set(map(max, product(one, other)))


def said(wish):
    return wish if isinstance(wish, str) else f"({said(wish[1])} {wish[0]} {said(wish[2])})"


PLAIN = st.recursive(
    st.sampled_from("abc"),
    lambda inner: st.tuples(st.sampled_from(["then", "and", "or"]), inner, inner),
    max_leaves=3,
)
LEGS = PLAIN | st.tuples(st.just("avoiding"), PLAIN, st.sampled_from("mn"))


@given(st.tuples(st.sampled_from(["then", "then", "and", "or"]), LEGS, LEGS), st.booleans())
def test_the_formula_accepts_the_routes_that_do_what_the_words_say(wish, keeps_out):
    wish = ("avoiding", wish, "m") if keeps_out else wish
    automaton, chance = automaton_of(read_goal(said(wish), TOWN)[1], TOWN), random.Random(0)
    for _ in range(60):
        path, state = chance.choices("aabbccmn7", k=8), START
        for name in path:
            state = (
                TRAP
                if state == TRAP
                else automaton.step[state, letter_at(automaton, TOWN.node_of(name))]
            )
        assert (state == DONE) == bool(ends(wish, path, 0, "")), path


@given(
    st.lists(st.sampled_from(["a", "m", "F", "then", "and", "or", "avoiding", *"()&!"]), max_size=8)
)
def test_noise_is_read_or_refused(pieces):
    try:
        text, formula = read_goal(" ".join(pieces), TOWN)
    except InputError:
        return
    assert parse(text, TOWN) == formula
