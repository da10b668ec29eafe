import random

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

from specs.formula.automaton import DONE, START, TRAP, automaton_of
from specs.formula.parser import parse
from specs.product import quickest_route, seconds_to_go
from specs.roads.roadmap import NEVER
from tests.support.formulas import letter_at, text_of, trees
from tests.support.maps import as_graph, random_map
from tests.support.runs import ERRANDS


def explicit_product(roadmap, automaton):
    product = nx.DiGraph()
    product.add_weighted_edges_from(((node, DONE), "end", 0) for node in range(len(roadmap)))
    for tail, head, seconds in as_graph(roadmap).edges(data="weight"):
        for state in range(START, len(automaton.step)):
            after = int(automaton.step[state, letter_at(automaton, head)])
            product.add_edge((tail, state), (head, after), weight=seconds)
    return product


@settings(max_examples=200)
@given(st.sampled_from(ERRANDS) | trees().map(text_of), st.integers(0, 10**6))
def test_routes_agree_with_networkx(text, seed):
    roadmap = random_map(random.Random(seed))
    automaton = automaton_of(parse(text, roadmap), roadmap)
    product = explicit_product(roadmap, automaton)
    expected = nx.shortest_path_length(product, target="end", weight="weight")
    to_go = seconds_to_go(roadmap, automaton)
    for node in range(len(roadmap)):
        for state in range(len(automaton.step)):
            assert to_go[state, node] == expected.get((node, state), NEVER)
        first = node, int(automaton.step[START, letter_at(automaton, node)])
        route = quickest_route(roadmap, automaton, node)
        if first[1] == TRAP or first not in expected:
            assert route is None
            continue
        path = [*zip(route.nodes.tolist(), route.states.tolist(), strict=True), "end"]
        assert path[0] == first
        assert route.seconds == expected[first] == nx.path_weight(product, path, "weight")
        assert roadmap.out.far_end[route.roads].tolist() == route.nodes[1:].tolist()


def route_of(text, roadmap, start):
    return quickest_route(roadmap, automaton_of(parse(text, roadmap), roadmap), start)


def test_keeping_out_of_a_place_goes_round_it(grid):
    assert route_of('F "Times Square"', grid, 3).nodes.tolist() == [3, 4, 5]
    assert route_of('!Midtown U "Times Square"', grid, 3).nodes.tolist() == [3, 0, 1, 2, 5]


def test_standing_still_adds_no_letter(ring):
    assert route_of("F 0", ring, 0).seconds == 0
    assert route_of("X F 0", ring, 0).seconds == 60  # all the way round
    assert route_of("X 0", ring, 0) is None
