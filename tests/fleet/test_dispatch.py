"""Queues, crowds, quiet towns and mixed fleets. Every run is verified."""

import json
import logging

import pytest

from tests.support.maps import line
from tests.support.runs import contents, serve

STREET = line(13, 40)
POLICIES = pytest.mark.parametrize("policy", ["auction", "ilp"])
# Each takes its rider along the street to node 5.
GOALS = pytest.mark.parametrize(
    "goal",
    [{"dropoff": 5}, {"spec": "!7 U 5"}, {"spec": "F(2 & F(3 & F(4 & F 5)))"}],
    ids=["trip", "avoiding", "errands"],
)


@POLICIES
@GOALS
def test_a_queue_boards_before_the_car_drives_off(tmp_path, policy, goal):
    run = serve(tmp_path, STREET, [{"pickup": 0, **goal}] * 3, [0], policy=policy, max_wait=60)
    assert run.column("completed_at") == [200] * 3


@POLICIES
@GOALS
def test_a_bus_takes_a_queue_in_one_stop(tmp_path, policy, goal):
    run = serve(tmp_path, STREET, [{"pickup": 1, **goal}] * 40, [(0, 40)], policy=policy)
    assert run.column("picked_up_at") == [40] * 40
    assert run.column("completed_at") == [200] * 40


def test_a_bus_takes_riders_to_many_places_without_turning_back(tmp_path):
    requests = [{"pickup": 1, "dropoff": 2 + n % 11} for n in range(100)]
    run = serve(tmp_path, STREET, requests, [(0, 100)])
    assert run.column("completed_at") == [40 * request["dropoff"] for request in requests]


@GOALS
def test_a_crowd_is_spread_over_all_the_cars_however_they_are_packed(tmp_path, goal):
    requests = [{"pickup": 1, "seats": 4, **goal}] * 150
    one, three = (serve(tmp_path, STREET, requests, [0] * 150, n, max_wait=40) for n in (1, 3))
    assert one.summary["served"] == 150
    assert contents(one.folder) == contents(three.folder)


def test_those_behind_a_front_that_nobody_can_take_get_their_turn(tmp_path):
    # The first rider leaves three seats. The parties are the cheapest, and no longer fit.
    requests = [{"pickup": 0, "dropoff": 1}] + [{"pickup": 0, "dropoff": 2, "seats": 4}] * 80
    run = serve(tmp_path, STREET, [*requests, {"pickup": 0, "dropoff": 9}], [0], max_wait=0)
    assert run.column("picked_up_at") == [0] + [""] * 80 + [0]


@pytest.mark.parametrize("rebalance", ["potential", "threshold"])
@pytest.mark.parametrize(("nodes", "every", "rides"), [(13, 120, 10), (13, 90, 60), (25, 120, 60)])
def test_a_spare_car_does_not_shuttle_between_two_ends(tmp_path, rebalance, nodes, every, rides):
    last = nodes - 1
    ends = {"pickup": last, "dropoff": last - 1}, {"pickup": 0, "dropoff": 1}
    requests = [{"time": every * n, **ends[n % 2]} for n in range(rides)]
    run = serve(tmp_path, line(nodes, 40), requests, [0, last // 2, last], rebalance=rebalance)
    assert run.summary["served"] == rides
    assert run.summary["empty_seconds"] == 40 * (rides - 2)  # back from each but the last two


@POLICIES
@pytest.mark.parametrize("seats", [(6, 4), (4, 6), (16, 6, 4)])
def test_the_smallest_vehicle_that_will_do_goes_first(tmp_path, policy, seats):
    parties = [{"time": 60 * n, "seats": size} for n, size in enumerate([1, *sorted(seats)[1:]])]
    requests = [{"pickup": 1, "dropoff": 12, **party} for party in parties]
    run = serve(tmp_path, STREET, requests, [(0, size) for size in seats], policy=policy)
    assert run.column("vehicle") == [f"v{seats.index(size)}" for size in sorted(seats)]


@pytest.mark.parametrize(
    ("settings", "limit"),
    [({"policy": "mobius", "horizon": 300}, "--horizon 300"), ({"return_every": 300}, "--return")],
)
def test_a_ride_that_can_never_fit_draws_a_hint(tmp_path, caplog, settings, limit):
    requests = [{"pickup": 0, "dropoff": 1}, {"pickup": 0, "dropoff": 7, "dwell": 15}]
    with caplog.at_level(logging.WARNING, "fleet"):
        run = serve(tmp_path, STREET, requests, [0], **settings)
    assert run.column("reason") == ["", "no_vehicle"]
    assert f'"r1", the ride takes 310 s, and must fit in {limit}' in caplog.text


@pytest.mark.parametrize("policy", ["ilp", "reassign", "auction-paper"])
def test_a_batch_with_too_many_offers_is_split(tmp_path, monkeypatch, policy):
    monkeypatch.setattr("agents.auction.sale.MOST_OFFERS", 3 * 12)
    requests = [{"pickup": n, "dropoff": n + 1, "max_wait": 0} for n in range(12)]
    run = serve(tmp_path, STREET, requests, range(12), policy=policy)
    assert run.column("vehicle") == [f"v{n}" for n in range(12)]


@pytest.mark.parametrize("policy", ["mobius", "max-throughput", "dedicated", "round-robin"])
@pytest.mark.parametrize("pickups", [[0, 12], [6]], ids=["at both ends", "where few stand"])
def test_a_large_fleets_round_is_planned_in_parts(tmp_path, monkeypatch, policy, pickups):
    monkeypatch.setattr("agents.coordinator.round_parts.MOST_IN_PART", 4)
    requests = [
        {
            "time": 60 * (n // 8),
            "pickup": pickups[n % len(pickups)],
            "dwell": 400,
            "customer": "ab"[n // 2 % 2],
        }
        for n in range(12)
    ]
    run = serve(tmp_path, STREET, requests, [0] * 6 + [12] * 6, policy=policy)
    assert run.summary["served"] == 12
    rounds = list(map(json.loads, (run.folder / "rounds.jsonl").read_text().splitlines()))
    assert sum(each["time"] == 0 for each in rounds) > 1
    assert sum(sum(each["promised"]) for each in rounds) == 12
    if policy == "dedicated":
        owners = ["ab"[int(name[1:]) % 2] for name in run.column("vehicle")]
        assert owners == [request["customer"] for request in requests]
