"""The product as a large map has it, against the tables that test_product.py checks."""

import numba
import numpy as np
import pytest

from fleet.synthetic.city import grid_city
from specs.formula.automaton import automaton_of
from specs.formula.parser import parse
from specs.goal_bounds import goal_bounds, least_to_go
from specs.product import quickest_route, seconds_to_go
from specs.roads.travel import new_travel_times
from tests.support.maps import odd_town
from tests.support.runs import ERRANDS


def listed(route):
    return route and (route.seconds, *(part.tolist() for part in route[1:]))


@pytest.mark.parametrize("seed", range(12))
def test_a_large_map_has_the_same_routes_with_or_without_a_guide(seed, monkeypatch):
    town = odd_town(seed)
    goals = [automaton_of(parse(text, town), town) for text in ERRANDS]
    cases = [(goal, start) for goal in goals for start in range(0, 60, 7)]
    expected = [listed(quickest_route(town, *case)) for case in cases]
    monkeypatch.setattr("specs.roads.travel.MOST_NODES_OF_A_SMALL_MAP", 0)
    monkeypatch.setattr("specs.sparse_product._FIRST_ROOM", 16)
    for times in None, new_travel_times(town, 10**6):
        assert [listed(quickest_route(town, *case, times)) for case in cases] == expected


@numba.njit
def every_bound(times, bounds, table):
    for state in range(table.shape[0]):
        for node in range(table.shape[1]):
            table[state, node] = least_to_go(times, bounds, len(table), state, node)


def bounds_and_truth(town, text):
    goal, times = automaton_of(parse(text, town), town), new_travel_times(town, 10**6)
    truth = seconds_to_go(town, goal)
    every_bound(times, goal_bounds(times, goal), bounds := np.empty_like(truth))
    return bounds, truth


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_is_above_the_time_to_go(seed):
    for text in ERRANDS:
        bounds, truth = bounds_and_truth(odd_town(seed), text)
        assert (bounds <= truth).all(), text


def test_bounds_are_exact_where_nothing_is_avoided():
    bounds, truth = bounds_and_truth(grid_city(9), "F((Ferry | Market) & F Airport)")
    assert (bounds == truth).mean() > 0.95  # all but the gates, which a route must enter anew
