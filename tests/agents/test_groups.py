"""Groups, shortlists and their merging."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleet
from agents.auction.sale import NO_IDLE, NO_RESALES
from agents.groups import count_groups, part_of
from agents.merging import merged
from agents.messages import Offer, Offers
from agents.rules import POLICIES
from fleet.synthetic.city import grid_city
from tests.support.runs import contents, serve


def test_groups_are_even_and_only_ever_split_in_half():
    assert [count_groups(n, 2048) for n in (1, 2048, 2049, 20_000, 100_000)] == [1, 1, 2, 16, 64]
    for numbers in np.arange(20_000), 7 * np.arange(20_000):
        assert np.ptp(np.bincount(part_of(numbers, 16))) < 20
        assert (part_of(numbers, 16) // 2 == part_of(numbers, 8)).all()


def best_by_sorting(offers, groups):
    kept, of_request, of_group = [], Counter(), Counter()
    for offer in sorted(offers, key=lambda each: (each[0], each[2] + each[3], each[1])):
        request, group, length = offer[0], (offer[0], part_of(offer[1], groups)), offer[4]
        if of_request[request] < length and of_group[group] < 2 * length / groups:
            kept.append(offer)
            of_request[request] += 1
            of_group[group] += 1
    return kept


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 4, 16]), st.integers(1, 6))
def test_merging_in_any_stages_keeps_the_best_offers_within_each_groups_quota(seed, groups, hosts):
    chance = random.Random(seed)
    rules = replace(POLICIES["auction"], fairness=1, group_size=64 // groups)
    earned = [chance.randrange(20) for _ in range(64)]
    offers = [
        (request, vehicle, chance.randrange(30), earned[vehicle], (2, 8, 11)[request % 3])
        for request in chance.sample(range(20), 4)
        for vehicle in chance.sample(range(64), chance.randint(1, 40))
    ]
    shares = [sorted(each for each in offers if each[1] % hosts == at) for at in range(hosts)]
    said = [Offers(np.array(share, Offer.DTYPE), NO_RESALES, NO_IDLE) for share in shares]
    chance.shuffle(said)
    in_stages = [merged(said[: hosts // 2 + 1], rules, 64), *said[hosts // 2 + 1 :]]
    for messages in said, in_stages:
        assert merged(messages, rules, 64).offers.tolist() == best_by_sorting(offers, groups)


@pytest.mark.parametrize("policy", ["auction", "ilp"])
def test_a_fleet_of_many_groups_does_not_depend_on_packing(tmp_path, monkeypatch, policy):
    chance, city = random.Random(3), grid_city(15)
    ends = [chance.sample(range(225), 2) for _ in range(500)]
    requests = [{"time": chance.randrange(400), "pickup": a, "dropoff": b} for a, b in ends]
    case = tmp_path, city, requests, [chance.randrange(225) for _ in range(200)]
    settings = {"policy": policy, "max_wait": 120, "rebalance": "potential"}
    whole, rules = serve(*case, **settings), fleet.Settings.rules
    monkeypatch.setattr(fleet.Settings, "rules", lambda own: replace(rules(own), group_size=16))
    one, seven = (serve(*case, hosts, **settings) for hosts in (1, 7))
    assert contents(seven.folder) == contents(one.folder) != contents(whole.folder)
    assert one.summary["served"] > 0.97 * whole.summary["served"]
