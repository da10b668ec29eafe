"""A vehicle is tested by handing it messages."""

import numpy as np
import pytest

from agents.events import EventKind
from agents.hosting.endpoint import Endpoint
from agents.merging import merged
from agents.messages import (
    Assignment,
    Assignments,
    Bid,
    Bids,
    Idle,
    Offer,
    Offers,
    Resale,
    StepResult,
    decode,
    encode,
)
from agents.rules import POLICIES
from tests.support.hosts import ask, events, host_of, step, tick


def offers_of(*offers, resales=()):
    return Offers(
        np.array([(*offer, 8) for offer in offers], Offer.DTYPE),
        np.array(list(resales), Resale.DTYPE),
        np.zeros(0, Idle.DTYPE),
    )


def together(*said):
    return [merged(said, POLICIES["auction"], 10)]


def test_a_vehicle_offers_its_cost_and_drives_what_it_wins(line):
    host = host_of(line, [(5, 0, 4)])
    said = step(host, tick(0, ask(0, 2, 5)))
    (offer,) = said[0].offers.tolist()
    assert offer[:4] == (0, 5, 100, 0)  # done after 50 s, with 50 s of driving
    assert events(said[-1], EventKind.ASSIGNED, "value") == {0: 5}
    report = step(host, tick(60))[-1]
    assert events(report, EventKind.PICKED_UP) == {0: 20}
    assert events(report, EventKind.COMPLETED) == {0: 50}
    assert report.moves["depart"].tolist() == [0, 10, 20, 30, 40]
    assert report.wake is None


def test_the_papers_cost_is_the_new_riders_time_alone(line):
    host = host_of(line, [(0, 0, 4)], "auction-paper", bidding="proxy")
    assert step(host, tick(0, ask(0, 2, 5)))[0].offers["cost"].tolist() == [50]


def test_a_vehicle_that_is_outbid_stays_put(line):
    host = host_of(line, [(5, 0, 4)])
    ours = host.hear([tick(0, ask(0, 2, 5))])
    report = host.hear(together(ours, offers_of((0, 9, 60, 0))))
    assert events(report, EventKind.ASSIGNED) == {}
    assert len(step(host, tick(60))[-1].moves) == 0


def test_a_vehicle_finishes_its_road_before_it_turns(line):
    host = host_of(line, [(0, 3, 4)])
    step(host, tick(0, ask(0, 3, 4)))
    step(host, tick(1, ask(1, 3, 2, time=1)))
    assert events(step(host, tick(99))[-1], EventKind.PICKED_UP) == {1: 20}  # to 4 and back


def test_open_bidding_keeps_costs_private_and_sends_one_bid_a_round(line):
    host = host_of(line, [(5, 0, 4)], "auction-paper")
    opening = host.hear([tick(0, ask(0, 1, 2), ask(1, 2, 5))])
    assert set(opening.offers["vehicle"]) == {-1}
    first = host.hear([opening])
    assert first.bids.tolist() == [(0, 5, 40, 0)]  # 30 s better than its second choice, plus ε
    second = host.hear(together(first, Bids(np.array([(0, 9, 100, 0)], Bid.DTYPE))))
    assert second.bids["item"].tolist() == [1]
    report = host.hear([host.hear([second])])
    assert events(report, EventKind.ASSIGNED, "value") == {1: 5}


@pytest.mark.parametrize(("rival_cost", "keeps"), [(20, False), (500, True), (None, True)])
def test_a_holder_lets_go_only_to_a_winner(line, rival_cost, keeps):
    host = host_of(line, [(0, 0, 4)], resale_steps=1, fairness=0)
    step(host, tick(0, ask(0, 8, 9)))
    opening = host.hear([tick(10)])
    assert opening.resales["request"].tolist() == [0]
    rival = offers_of(*[(0, 9, rival_cost, 0)] * (rival_cost is not None))
    assert isinstance(host.hear(together(host.hear([opening]), rival)), StepResult)
    assert events(step(host, tick(200))[-1], EventKind.COMPLETED) == ({0: 90} if keeps else {})


@pytest.mark.parametrize(("backlog", "offered"), [(0, True), (70, False)])
def test_a_busy_vehicle_holds_back_a_dear_offer_only_while_overloaded(line, backlog, offered):
    host = host_of(line, [(0, 0, 4)])
    hopeless = [ask(1 + i, 9, 8, wait=20) for i in range(backlog)]
    step(host, tick(0, ask(0, 0, 1), *hopeless))
    # It costs 80 s to completion and 70 s more driving: above 5/4 x 80 + 4/3 x 20.
    offers = step(host, tick(0, ask(99, 0, 8, delay=20)))[0].offers
    assert (99 in offers["request"]) == offered


def test_messages_out_of_turn_are_an_error(line):
    with pytest.raises(ValueError, match="expected Tick"):
        host_of(line, [(0, 0, 4)]).hear([offers_of()])


def test_an_exchange_can_be_repeated_but_not_skipped(line):
    endpoint = Endpoint(host_of(line, [(0, 0, 4)]))
    frames = [encode(tick(0, ask(0, 2, 5)))]
    first = endpoint.exchange(1, frames)
    assert endpoint.exchange(1, frames) == first
    with pytest.raises(ValueError, match="exchange 3 came after exchange 1"):
        endpoint.exchange(3, [first.frame])
    last = endpoint.exchange(2, [first.frame])
    assert last.ends_step
    assert last.digest != first.digest


def test_a_tick_survives_the_wire():
    sent = tick(7, ask(3, 1, time=5), specs={3: 'F "Café"'})
    heard = decode(encode(sent))
    assert (heard.time, heard.specs) == (7, sent.specs)
    assert heard.requests.tolist() == sent.requests.tolist()


def test_a_step_ends_though_the_coordinator_accepts_no_offer(line):
    host, nothing = (
        host_of(line, [(0, 0, 4)], "ilp"),
        Assignments(np.zeros(0, Assignment.DTYPE), ""),
    )
    said = host.hear([tick(0, ask(0, 1, 2))])
    for _ in range(2):
        said = host.hear([said, nothing])
    assert said.wake == 1  # it offers again in the next step
