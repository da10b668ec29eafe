import pytest
import spot
from hypothesis import given
from hypothesis import strategies as st

from specs.errors import InputError
from specs.formula.parser import parse
from specs.formula.spelling import spelled
from specs.formula.syntax import MAX_NESTING, MAX_PLACES, places_in, shape_of
from tests.support.maps import line, roadmap

NAMES = ["Ferry", "GrandCentral", "Xenia", "Times Square", "Café", "n-1", "a", "b", "c", "Fb", "G"]
TOWN = roadmap([(0, 1, 5), (1, 1366, 5)], {name: [0] for name in NAMES})


@pytest.mark.parametrize(
    ("text", "shape", "places"),
    [
        ("F Ferry", "F(p0)", ["Ferry"]),
        ("F GrandCentral", "F(p0)", ["GrandCentral"]),
        ("F Xenia", "F(p0)", ["Xenia"]),
        ("F 1366", "F(p0)", ["1366"]),
        ("0 U 1", "(p0) U (p1)", ["0", "1"]),
        ("false U true", "(false) U (true)", []),
        ('F "Times Square"', "F(p0)", ["Times Square"]),
        ("F “Times Square”", "F(p0)", ["Times Square"]),
        ("Fa", "F(p0)", ["a"]),
        ("Fb", "p0", ["Fb"]),
        ("XFFerry", "X(F(p0))", ["Ferry"]),
        ("XX a", "X(X(p0))", ["a"]),
        ("F G", "F(p0)", ["G"]),
        ("n-1->Café", "(!p0) | (p1)", ["n-1", "Café"]),
        ("◇(a ∧ ◇b)", "F((p0) & (F(p1)))", ["a", "b"]),
        ("<>(a && <>b)", "F((p0) & (F(p1)))", ["a", "b"]),
        ("!G !a", "F(p0)", ["a"]),
    ],
)
def test_words_that_name_places_are_places(text, shape, places):
    formula = parse(text, TOWN)
    assert (shape_of(formula), places_in(formula)) == (shape, places)


@pytest.mark.parametrize(
    "text",
    [
        "a | b & c",
        "a & b U c",
        "a U b U c",
        "F a U b",
        "X a U b & c",
        "!a U b | c",
        "a -> b -> F c",
        "a | b -> c",
        "!(a & X b) U c",
        "G a -> F b",
        "!(a R b)",
    ],
)
def test_precedence_is_spots(text):
    renamed = text.translate({ord(name): f"p{i}" for i, name in enumerate("abc")})
    assert spot.are_equivalent(shape_of(parse(text, TOWN)), renamed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G !a & F b", "not co-safe.*!a U b"),
        ("!F a", "not co-safe"),
        ("!(a U b)", "not co-safe"),
        ("F a -> F b", "not co-safe"),
        ("a W b", "not co-safe"),
        ("!(a W b)", "not co-safe"),
        ('F "Times Sqare"', 'no place is called "Times Sqare". Did you mean "Times Square"'),
        ("F Fery", 'no place is called "Fery". Did you mean "Ferry"'),
        ("F ferry", 'Did you mean "Ferry"'),
        ("F Times Square", 'Did you mean "Times Square".*double quotes'),
        ("F 99", 'no node has the id "99"'),
        ('F ""', "no place is called"),
        ("F (a", r'character 5: expected a "\)"'),
        ("F a)", r'character 4: expected an operator.*found "\)"'),
        ("a &", "formula ends"),
        ("U a", 'character 1.*found "U"'),
        ("a U U", 'character 5.*found "U"'),
        ("F", "after F"),
        ("", "formula ends"),
        ("a b", "expected an operator"),
        ('F "a', "never closed"),
        ("a <-> b", 'unexpected "<"'),
        ("X(" * 200_000, "400,000 characters; the limit is 2,000"),
        ("(" * 900 + "a" + ")" * 900, "nested too deeply"),
        ("X" * 1900 + "a", "nested too deeply"),
        ("!" * 1900 + "a", "nested too deeply"),
        ("a U " * 400 + "a", "nested too deeply"),
        ("a->" * 600 + "a", "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, TOWN)


def test_limits_are_inclusive():
    street = line(MAX_PLACES + 1)
    assert len(places_in(parse("|".join(street.ids[:-1]), street))) == MAX_PLACES
    with pytest.raises(InputError, match=f"{MAX_PLACES + 1} places"):
        parse("|".join(street.ids), street)
    assert shape_of(parse("X(" * MAX_NESTING + "0" + ")" * MAX_NESTING, street))
    with pytest.raises(InputError, match="nested"):
        parse("X(" * (MAX_NESTING + 1) + "0" + ")" * (MAX_NESTING + 1), street)


@given(st.text(min_size=1, max_size=8) | st.text("FXGURW", min_size=1, max_size=2))
def test_any_name_can_be_spelled(name):
    town = roadmap([(0, 1, 5)], {name: [0]})
    assert places_in(parse(f"F({spelled(name)} U {spelled(name)})", town)) == [name]


@given(st.lists(st.sampled_from([*'FXGURW()!&|ab"\\ ', "->", " a ", "true"]), max_size=10))
def test_noise_is_parsed_as_spot_can_read_or_refused(pieces):
    try:
        shape = shape_of(parse("".join(pieces), TOWN))
    except InputError:
        return
    assert spot.formula(shape).is_syntactic_guarantee()
