"""Whole runs. `serve` also verifies each one."""

import json
import random

import pytest

import fleet
from agents.hosting.endpoint import Reply
from fleet.errors import RunError
from fleet.runtime.relay import Relay
from fleet.synthetic.city import grid_city
from tests.support.hosts import tick
from tests.support.maps import line as line_map
from tests.support.maps import random_map, roadmap
from tests.support.runs import contents, random_requests, serve

POLICIES = pytest.mark.parametrize("policy", ["auction", "auction-paper"])
AVOIDING = '!Midtown U "Times Square"'


@POLICIES
@pytest.mark.parametrize("seed", range(12))
def test_random_runs_keep_every_promise_and_do_not_depend_on_packing(tmp_path, policy, seed):
    chance = random.Random(seed)
    town = random_map(chance, nodes=15, roads=chance.choice([25, 50]), longest=20)
    requests = random_requests(chance, 15, 150 if policy == "auction" else 50, 400)
    count = chance.choice([2, 12])
    vehicles = [(chance.randrange(15), chance.randint(1, 4)) for _ in range(count)]
    settings = {
        "policy": policy,
        "rebalance": "potential",
        "interval": chance.choice([1, 10, 25]),
        "pool": chance.choice([None, 1, 2]),
        "max_wait": 40,
    }
    alone = serve(tmp_path, town, requests, vehicles, **settings)
    assert alone.summary["served"] > 0
    apart = serve(tmp_path, town, requests, vehicles, hosts=count, **settings)
    assert contents(apart.folder) == contents(alone.folder)
    other = {"open": "proxy", "proxy": "open"}[alone.summary["settings"]["bidding"]]
    otherwise = serve(tmp_path, town, requests, vehicles, hosts=2, bidding=other, **settings)
    for name in "requests.csv", "moves.csv":
        assert contents(otherwise.folder)[name] == contents(alone.folder)[name]


@pytest.mark.parametrize(
    ("count", "asked", "used"),
    [(100, None, "open"), (101, None, "proxy"), (101, "open", "open"), (101, "proxy", "proxy")],
)
def test_the_papers_policy_bids_openly_unless_the_fleet_is_large(
    tmp_path, line, caplog, count, asked, used
):
    run = serve(tmp_path, line, [{"pickup": 0}], [0] * count, policy="auction-paper", bidding=asked)
    traffic = json.loads((run.folder / "runtime.json").read_text())
    assert run.summary["settings"]["bidding"] == used
    assert (traffic["exchanges"] > 2 * traffic["steps"]) == (used == "open")
    assert ("these 101 bid by proxy" in caplog.text) == (count > 100 and not asked)


def test_a_host_that_searches_outwards_offers_what_lone_vehicles_would(tmp_path):
    # One host has enough vehicles to prune by distance; among ten hosts, none has.
    chance, city = random.Random(3), grid_city(20)
    ends = [chance.sample(range(400), 2) for _ in range(1500)]
    requests = [{"time": chance.randrange(300), "pickup": a, "dropoff": b} for a, b in ends]
    for request in requests[::6]:
        request["spec"] = f"!Midtown U {request.pop('dropoff')}"
    vehicles = [chance.randrange(400) for _ in range(200)]
    settings = {"max_wait": 120, "rebalance": "potential"}
    one, ten = (serve(tmp_path, city, requests, vehicles, hosts, **settings) for hosts in (1, 10))
    assert one.summary["reasons"]["no_vehicle"] > 100  # so the fleet was swamped, too
    assert contents(one.folder) == contents(ten.folder)


@pytest.mark.parametrize("seed", range(2))
def test_the_methods_for_large_maps_give_the_same_run(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    town = random_map(chance, 60, 130, longest=5, connected=True, stop_only=range(4 * seed))
    inputs = town, random_requests(chance, 60, 200, 200), [chance.randrange(60) for _ in range(160)]
    small = serve(tmp_path, *inputs, rebalance="potential")
    monkeypatch.setattr("specs.roads.travel.MOST_NODES_OF_A_SMALL_MAP", 0)
    monkeypatch.setattr("fleet.audit.shortest._FEW_NODES", 0)
    large = serve(tmp_path, *inputs, rebalance="potential")
    assert contents(large.folder) == contents(small.folder)


def test_the_order_of_rows_does_not_matter(tmp_path):
    chance = random.Random(1)
    town = random_map(chance, nodes=15, roads=40, connected=True)
    requests = [{"id": f"r{i}", **r} for i, r in enumerate(random_requests(chance, 15, 80, 100))]
    forwards = serve(tmp_path, town, requests, [0, 3, 7])
    backwards = serve(tmp_path, town, requests[::-1], [0, 3, 7])
    assert forwards.column("completed_at") == backwards.column("completed_at")[::-1]


def test_later_requests_change_nothing_earlier(tmp_path):
    chance = random.Random(2)
    town = random_map(chance, nodes=15, roads=40, longest=60, connected=True)
    requests = random_requests(chance, 15, 120, 600)
    early = [request for request in requests if request["time"] < 300]

    def moves_before_300(requests):
        run = serve(tmp_path, town, requests, [0, 3, 7, 9], rebalance="potential")
        moves = zip(*(run.column(c, "moves.csv") for c in ("depart", "vehicle", "to")), strict=True)
        return [move for move in moves if move[0] < 300]

    late = [request for request in requests if request["time"] >= 300]
    assert moves_before_300(early + late) == moves_before_300(early + late[::2]) != []


@POLICIES
def test_riders_going_the_same_way_share(tmp_path, line, policy):
    requests = [{"pickup": 1, "dropoff": 6}, {"pickup": 3, "spec": "F 5", "seats": 2}]
    run = serve(tmp_path, line, requests, [0], policy=policy)
    assert run.path() == [0, 1, 2, 3, 4, 5, 6]
    assert run.column("utility", "vehicles.csv") == [50 + 2 * 20]
    assert (run.summary["drive_seconds"], run.summary["empty_seconds"]) == (60, 10)
    assert run.summary["mean_wait"] == run.summary["mean_delay"] == 20


@POLICIES
@pytest.mark.parametrize(("seats", "pool"), [(1, None), (4, 1)])
def test_seats_and_pool_stop_sharing(tmp_path, line, policy, seats, pool):
    requests = [{"pickup": 0, "dropoff": 4}, {"time": 10, "pickup": 2, "dropoff": 3}]
    run = serve(tmp_path, line, requests, [(0, seats)], policy=policy, pool=pool)
    assert run.column("picked_up_at") == [0, 60]


@POLICIES
def test_a_later_rider_cannot_break_a_deadline(tmp_path, line, policy):
    hurried = {"pickup": 4, "dropoff": 9, "max_delay": 19}
    behind = {"time": 10, "pickup": 4, "dropoff": 5, "max_wait": 30}  # turning back costs 20 s
    assert serve(tmp_path, line, [hurried, behind], [4], policy=policy).summary["served"] == 1
    hurried["max_delay"] = 20
    assert serve(tmp_path, line, [hurried, behind], [4], policy=policy).summary["served"] == 2


@POLICIES
def test_a_detour_keeps_out_of_a_place_that_another_rider_has_ruled_out(tmp_path, grid, policy):
    # From 1, the quickest way to 7 is through Midtown.
    fetch = {"time": 20, "pickup": 7, "dropoff": 8, "max_wait": 40}
    careful = {"pickup": 3, "spec": "!Midtown U (1 & (!Midtown U 6))"}
    run = serve(tmp_path, grid, [careful, fetch], [3], policy=policy)
    assert run.summary["served"] == 2
    assert 4 not in run.path()


def test_a_rider_gets_off_where_a_formulas_detour_passes(tmp_path, grid):
    requests = [{"pickup": 3, "spec": AVOIDING}, {"pickup": 0, "dropoff": 2}]
    assert serve(tmp_path, grid, requests, [3]).path() == [3, 0, 1, 2, 5]


@POLICIES
def test_a_pick_up_inside_a_forbidden_place_waits_its_turn(tmp_path, grid, policy):
    inside = {"time": 10, "pickup": "Midtown", "dropoff": 1}
    run = serve(tmp_path, grid, [{"pickup": "Ferry", "spec": AVOIDING}, inside], [3], policy=policy)
    assert run.column("picked_up_at") == [0, 45]  # 40 s round the block, and 5 s back


@POLICIES
def test_dwell_tasks_and_trips_that_go_nowhere(tmp_path, line, policy):
    requests = [
        {"pickup": 1, "dropoff": 2, "dwell": 7},
        {"time": 100, "pickup": 3, "dwell": 30, "seats": 9},
        {"time": 200, "pickup": 3, "dropoff": 3},
        {"time": 300, "pickup": 3, "spec": "F 3", "dwell": 4},
    ]
    run = serve(tmp_path, line, requests, [0], policy=policy)
    assert run.column("picked_up_at") == [10, 110, 200, 300]
    assert run.column("completed_at") == [27, 140, 200, 304]
    assert run.column("direct_seconds") == [17, 30, 0, 4]
    assert run.column("utility", "vehicles.csv") == [17 + 4]


@POLICIES
def test_a_trip_to_a_place_ends_at_its_nearest_node(tmp_path, grid, policy):
    run = serve(tmp_path, grid, [{"pickup": 6, "dropoff": "Clinic"}], [6], policy=policy)
    assert run.path() == [6, 7, 8]


@POLICIES
def test_what_cannot_be_served_is_rejected_and_the_run_goes_on(tmp_path, policy):
    town = roadmap([(0, 1, 10), (1, 0, 10), (1, 2, 10), (3, 0, 10)])
    requests = [
        {"pickup": 2, "dropoff": 0},
        {"pickup": 0, "spec": "!1 U 2"},
        {"pickup": 0, "spec": "false"},
        {"pickup": 0, "dropoff": 1, "seats": 5},
        {"pickup": 3, "dropoff": 0, "max_wait": 10**8, "max_delay": 10**8},
        {"pickup": 0, "dropoff": 2},
    ]
    run = serve(tmp_path, town, requests, [0], policy=policy, rebalance="potential")
    assert run.column("reason") == [*["unreachable"] * 3, "too_many_seats", "no_vehicle", ""]
    assert run.column("direct_seconds") == ["", "", "", 10, 10, 20]


@POLICIES
def test_a_long_queue_is_worked_off(tmp_path, line, policy):
    patient = {"max_wait": 10**5, "max_delay": 10**5}
    requests = [{"pickup": i % 10, "dropoff": i * 7 % 10, **patient} for i in range(70)]
    count = 70 if policy == "auction" else 12
    assert serve(tmp_path, line, requests[:count], [0], policy=policy).summary["served"] == count


def test_a_bus_fills_its_seats(tmp_path):
    requests = [{"pickup": 9, "dropoff": 0, "max_wait": 400}] * 45
    run = serve(tmp_path, line_map(10, 40), requests, [(0, 40)])
    assert run.summary["served"] == 40


def test_long_roads_and_late_times(tmp_path):
    request = {"time": 10**11, "pickup": 1, "dropoff": 299, "max_wait": 10**6, "max_delay": 10**6}
    run = serve(tmp_path, line_map(300, 90_000), [request], [0], rebalance="potential")
    assert run.column("completed_at") == [10**11 + 299 * 90_000]


def test_hours_with_no_request_take_no_steps(tmp_path, line):
    requests = [{"pickup": 0, "dropoff": 5}, {"time": 10**7, "pickup": 5, "dropoff": 0}]
    run = serve(tmp_path, line, requests, [0, 9], rebalance="potential")
    assert json.loads((run.folder / "runtime.json").read_text())["steps"] < 100


@POLICIES
def test_fairness_shares_out_what_the_nearest_vehicle_would_take(tmp_path, line, policy):
    there_and_back = [{"time": 100 * i, "pickup": 0, "spec": "F(3 & F 0)"} for i in range(10)]
    greedy = serve(tmp_path, line, there_and_back, [0, 1], policy=policy, fairness=0)
    fair = serve(tmp_path, line, there_and_back, [0, 1], policy=policy, fairness=1)
    assert greedy.column("utility", "vehicles.csv") == [600, 0]
    assert fair.column("utility", "vehicles.csv") == [300, 300]
    assert (greedy.summary["utility_gini"], greedy.summary["utility_std"]) == (0.5, 300)


def test_hosts_that_disagree_stop_the_step():
    class Disagreeing:
        def exchange(self, number, frames):
            return [Reply(b"", False, 1, 0), Reply(b"", False, 2, 0)]

    with pytest.raises(RunError, match="disagree"):
        Relay(Disagreeing(), fleet.Settings().rules()).step(tick(0))


@pytest.mark.parametrize(("vehicles", "least", "most"), [(20, 0.18, 0.25), (100, 0.9, 1)])
def test_an_hour_of_midtown(tmp_path, data, vehicles, least, most):
    town = data / "midtown"
    files = town, town / "day1-18h.csv", town / f"vehicles-{vehicles}.csv"
    summary = fleet.run(*files, tmp_path / "run", runtime=fleet.Runtime("local")).summary
    assert least < summary["served"] / summary["requests"] < most
    assert fleet.verify(tmp_path / "run").ok


def test_the_critical_path_lies_between_the_busiest_host_and_the_whole_run(tmp_path, grid):
    requests = [{"time": 5 * i, "pickup": i % 9, "dropoff": i % 7} for i in range(200)]
    run = serve(tmp_path, grid, requests, list(range(8)), hosts=4)
    facts = json.loads((run.folder / "runtime.json").read_text())
    assert len(facts["host_cpu_seconds"]) == 4
    assert (
        0 < max(facts["host_cpu_seconds"]) < facts["critical_path_seconds"] < facts["run_seconds"]
    )
