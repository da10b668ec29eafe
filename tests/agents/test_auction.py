import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from agents.auction.bidding import assign, open_auction, place_bids
from agents.auction.items import items_of
from agents.auction.prices import set_prizes
from agents.auction.weight_correction import correct_weights
from agents.messages import NOBODY, Offer, Resale
from agents.vehicle import bid_by_proxy
from specs.compiled.records import joined

seeds = st.integers(0, 10**6)


def opened(offers, requests, epsilon=10, fairness=0.0, dearest=None):
    items = items_of(np.arange(requests), np.zeros(requests, int), np.zeros(0, Resale.DTYPE), 8)
    dearest = max(cost for _, _, cost, _ in offers) if dearest is None else dearest
    prize = set_prizes(items, np.array([(0, 0, dearest, 0, 8)], Offer.DTYPE), epsilon)
    table = np.array([(*offer, 8) for offer in offers], Offer.DTYPE)
    return open_auction(items, table, prize, epsilon, round(fairness * 1e6))


def winners(*args, **options):
    sale = opened(*args, **options)
    bid_by_proxy(sale)
    return sale.items["holder"].tolist()


def random_offers(seed):
    chance = random.Random(seed)
    requests, earned = chance.randint(1, 9), [chance.randrange(3000) for _ in range(9)]
    pairs = [(r, v) for r in range(requests) for v in range(chance.randint(1, 9))]
    kept = chance.sample(pairs, chance.randint(1, len(pairs)))
    return [(r, v, chance.randrange(400), earned[v]) for r, v in kept], requests


@given(seeds, st.sampled_from([1, 10, 50]))
def test_total_is_within_n_epsilon_of_the_optimal_assignment(seed, epsilon):
    offers, requests = random_offers(seed)
    sale = opened(offers, requests, epsilon)
    bid_by_proxy(sale)
    worth = np.zeros((requests, 9), int)
    for request, vehicle, cost, _ in offers:
        worth[request, vehicle] = sale.items["prize"][request] - cost
        assert worth[request, vehicle] > 0
    sold = [(r, v) for r, v in enumerate(sale.items["holder"]) if v != NOBODY]
    assert len({v for _, v in sold}) == len(sold)
    assert all(worth[pair] for pair in sold)
    optimum = worth[linear_sum_assignment(worth, maximize=True)].sum()
    assert optimum - len(sold) * epsilon <= sum(worth[pair] for pair in sold) <= optimum


@given(seeds, st.sampled_from([0, 0.2, 3]), st.integers(1, 4))
def test_open_bidding_among_hosts_finds_the_proxy_winners(seed, fairness, hosts):
    offers, requests = random_offers(seed)
    dearest = max(cost for _, _, cost, _ in offers)
    shares = [[offer for offer in offers if offer[1] % hosts == host] for host in range(hosts)]
    sales = [opened(share, requests, 10, fairness, dearest) for share in shares]
    while len(bids := joined([place_bids(sale) for sale in sales])):
        assert len(set(bids["vehicle"])) == len(bids)  # one bid a vehicle a round
        for sale in sales:
            shuffled = np.random.default_rng(seed).permutation(bids)
            assign(sale, shuffled, correct_weights(sale, shuffled))
    for sale in sales:
        assert sale.items["holder"].tolist() == winners(offers, requests, 10, fairness)


@given(seeds, st.sampled_from([0, 0.2, 3]))
def test_no_request_goes_unsold_while_a_vehicle_that_offered_is_free(seed, fairness):
    offers, requests = random_offers(seed)
    holders = winners(offers, requests, 10, fairness)
    assert not [(r, v) for r, v, _, _ in offers if holders[r] == NOBODY and v not in holders]


def test_the_correction_lets_the_poorer_vehicle_win():
    # Vehicle 1 costs 100 s more and has earned 1,000 less: it wins once fairness passes 0.1.
    offers = [(0, 0, 200, 1000), (0, 1, 300, 0)]
    assert winners(offers, 1, fairness=0.09) == [0]
    assert winners(offers, 1, fairness=0.11) == [1]


def test_a_loser_moves_on_to_its_second_choice():
    assert winners([(0, 0, 10, 0), (0, 1, 20, 0), (1, 1, 90, 0)], 2) == [0, 1]


def test_ties_go_to_the_lower_id():
    assert winners([(0, 7, 50, 0), (0, 3, 50, 0), (0, 5, 50, 0)], 1) == [3]


def test_a_price_war_over_dear_requests_is_short():
    sale = opened([(r, v, 10**8, 0) for r in range(2) for v in range(3)], 2)
    assert bid_by_proxy(sale) < 3000
    assert NOBODY not in sale.items["holder"]
