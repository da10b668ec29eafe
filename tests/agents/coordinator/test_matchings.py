from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.coordinator.batch import Batch
from agents.coordinator.ilp import Ilp
from agents.coordinator.reassign import Market
from agents.messages import Offer
from agents.rules import POLICIES
from tests.support.rounds import all_matchings


@st.composite
def markets(draw):
    """A trip's utility is its value less the vehicle's cruising."""
    history = draw(st.lists(st.integers(0, 300), min_size=1, max_size=4))
    values = draw(st.lists(st.integers(41, 600), min_size=1, max_size=4))
    pairs = st.tuples(st.integers(0, len(history) - 1), st.integers(0, len(values) - 1))
    edges = draw(st.dictionaries(pairs, st.integers(0, draw(st.sampled_from([0, 40]))), min_size=1))
    (vehicle, request), cruising = np.array(list(edges)).T, np.array(list(edges.values()))
    return Market(
        np.array(history), vehicle, request, np.array(values)[request] - cruising, cruising
    )


@given(markets(), st.floats(0, 1))
def test_reassign_keeps_both_guarantees(market, share):
    outcomes = np.array([market.utilities(each) for each in all_matchings(market)])
    most, fairest = outcomes.sum(axis=1).max(), outcomes.min(axis=1).max()
    assert market.utilities(market.efficient).sum() == most
    assert market.utilities(market.fair).min() == fairest

    matching = market.reassigned(share * fairest)
    assert any((matching == each).all() for each in all_matchings(market))
    spread = max(np.ptp(market.utility[market.request == each]) for each in market.request)
    assert market.utilities(matching).min() >= share * fairest
    assert market.utilities(matching).sum() >= 2 / (2 + share) * (most - len(matching) * spread)


def test_reassign_follows_the_chain_of_displaced_vehicles():
    # The poor vehicle 0 can serve only request 0, which vehicle 1 would serve a little better.
    edges = np.array([(0, 0, 90), (1, 0, 100), (1, 1, 5)])
    market = Market(np.array([0, 200]), *edges.T, np.zeros(3, int))
    assert market.reassigned(0).tolist() == [-1, 1]
    assert market.reassigned(1).tolist() == [0, 2]


def batch_of(offers, saving=None):
    table = np.array([(*offer, 8) for offer in offers], Offer.DTYPE)
    nothing = np.zeros(len(table), int)
    return Batch(
        table, nothing, nothing + (saving is not None) > 0, nothing + (saving or 0), nothing
    )


@given(markets(), st.sampled_from([0, 0.25, 2]))
def test_ilp_is_the_optimum_of_the_corrected_costs(market, fairness):
    earnings = market.history[market.vehicle]
    offers = list(zip(market.request, market.vehicle, market.utility, earnings, strict=True))
    routes = Ilp(replace(POLICIES["ilp"], fairness=fairness), {}).decide(batch_of(offers)).routes
    cost = market.utility + fairness * (earnings - earnings.min())
    worth = 2 * cost.max() + 10 - cost
    won = [routes.get(vehicle) == [request] for request, vehicle, *_ in offers]
    assert len({request for (request,) in routes.values()}) == len(routes) == sum(won)
    best = max(worth[each[each >= 0]].sum() for each in all_matchings(market))
    assert worth[won].sum() == pytest.approx(best)


@pytest.mark.parametrize(("saving", "routes"), [(101, {7: [3]}), (100, {})])
def test_ilp_moves_a_promise_only_for_a_gain(saving, routes):
    assert Ilp(POLICIES["ilp"], {}).decide(batch_of([(3, 7, 100, 0)], saving)).routes == routes
