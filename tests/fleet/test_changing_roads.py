"""Whole runs on roads that change. `serve` also verifies each one."""

import random

import pytest

from fleet.synthetic.city import grid_city
from tests.support.maps import random_map, roadmap
from tests.support.runs import contents, random_requests, read_csv, serve
from tests.support.traffic import (
    closures_file,
    random_closures,
    random_times,
    roads_of,
    times_file,
)

BOTH_PLANNERS = pytest.mark.parametrize("policy", ["auction", "auction-paper"])
CASES = {
    "hours": ("edge_times",),
    "closures": ("closures",),
    "all": ("edge_times", "actual_times", "noise", "closures"),
}


def random_run(tmp_path, seed, policy, features):
    chance = random.Random(seed)
    stop_only = chance.choice([(), (), (3, 9)])
    town = random_map(chance, 15, chance.choice([12, 35]), 20, connected=True, stop_only=stop_only)
    requests = random_requests(chance, 15, 40 if policy == "auction-paper" else 100, 400)
    vehicles = [(chance.randrange(15), chance.randint(1, 4)) for _ in range(chance.choice([3, 8]))]
    roads = {
        "edge_times": times_file(tmp_path, *random_times(chance, town, [0, 55, 120, 200, 333])),
        "actual_times": times_file(tmp_path, *random_times(chance, town, [0, 150])),
        "noise": 0.4,
        "closures": closures_file(tmp_path, *random_closures(chance, town, 14, 400)),
    }
    settings = {name: roads[name] for name in features} | {
        "policy": policy,
        "rebalance": "potential",
        "interval": chance.choice([3, 10, 25]),
        "return_every": chance.choice([None, None, 250]),
        "max_wait": 40,
    }
    alone = serve(tmp_path, town, requests, vehicles, **settings)
    apart = serve(tmp_path, town, requests, vehicles, hosts=3, **settings)
    assert contents(apart.folder) == contents(alone.folder)
    return alone.summary


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("policy", ["auction", "auction-paper", "ilp", "round-robin"])
def test_random_runs_verify_and_do_not_depend_on_packing(tmp_path, policy, case):
    summaries = [random_run(tmp_path, seed, policy, CASES[case]) for seed in range(2)]
    assert all(summary["served"] for summary in summaries)
    assert case != "hours" or all(each["on_time"] == each["served"] for each in summaries)


@BOTH_PLANNERS
def test_a_road_takes_the_time_that_holds_when_it_is_entered(tmp_path, line, policy):
    hours = [(a, a + 1, start, s) for a in range(9) for start, s in ((0, 10), (3600, 40))]
    roads = {"edge_times": times_file(tmp_path, *hours), "time_of_day": "00:59:45"}
    # Two roads are entered before the hour. The second request would be 60 s late, not 59.
    requests = [{"pickup": 0, "dropoff": 4, "max_delay": delay} for delay in (60, 59)]
    run = serve(tmp_path, line, requests, [0], policy=policy, **roads)
    assert run.column("arrive", "moves.csv") == [10, 20, 60, 100]
    assert run.column("direct_seconds") == [40, 40]
    assert run.column("status") == ["served", "rejected"]


def test_direct_seconds_are_frozen_at_the_requests_time_not_at_its_step(tmp_path, line):
    hours = times_file(tmp_path, (0, 1, 0, 10), (0, 1, 15, 70))
    requests = [{"pickup": 0, "dropoff": 1, "time": time} for time in (14, 15)]
    assert serve(tmp_path, line, requests, [0], edge_times=hours).column("direct_seconds") == [
        10,
        70,
    ]


def busy_city(tmp_path, count=400, vehicles=12, **settings):
    chance, city = random.Random(0), grid_city(8)
    ends = [chance.sample(range(64), 2) for _ in range(count)]
    requests = [{"time": 6 * n, "pickup": a, "dropoff": b} for n, (a, b) in enumerate(ends)]
    limits = {"max_wait": 200, "max_delay": 300, "rebalance": "potential"}
    return serve(tmp_path, city, requests, list(range(vehicles)), **limits | settings)


def test_true_times_after_some_second_change_nothing_before_it(tmp_path):
    def before(second, later):
        rows = [(*r, t, s) for r in roads_of(grid_city(8)) for t, s in ((0, 25), (600, later))]
        run = busy_city(tmp_path, 200, actual_times=times_file(tmp_path, *rows), noise=0.3)
        moves = [row for row in read_csv(run.folder / "moves.csv") if int(row["depart"]) < second]
        pickups = zip(run.column("picked_up_at"), run.column("vehicle"), strict=True)
        return moves, [pickup for pickup in pickups if pickup[0] != "" and pickup[0] < second]

    assert before(600, 10) == before(600, 90) != ([], [])
    assert before(700, 10) != before(700, 90)


def test_a_closure_changes_nothing_before_its_time(tmp_path):
    closures = closures_file(tmp_path, *((*road, 605) for road in roads_of(grid_city(8))[::5]))
    open_, closed = (
        [tuple(row.values()) for row in read_csv(run.folder / "moves.csv")]
        for run in (busy_city(tmp_path, 200), busy_city(tmp_path, 200, closures=closures))
    )
    early = sum(int(move[3]) < 605 for move in open_)
    assert open_[:early] == closed[:early] and open_ != closed


def test_true_times_that_are_the_known_ones_change_nothing(tmp_path):
    city = grid_city(8)
    same = times_file(tmp_path, (*roads_of(city)[0], 0, int(city.out.seconds[0])))
    plain, told = busy_city(tmp_path, 100), busy_city(tmp_path, 100, actual_times=same)
    assert contents(told.folder)["moves.csv"] == contents(plain.folder)["moves.csv"]


def test_the_fleet_learns_to_avoid_a_slow_road(tmp_path):
    town = roadmap([(0, 1, 10), (0, 2, 10), (2, 1, 10), (1, 0, 10)])
    requests = [{"time": 100 * n, "pickup": 0, "dropoff": 1} for n in range(30)]
    run = serve(tmp_path, town, requests, [0], actual_times=times_file(tmp_path, (0, 1, 0, 60)))
    assert run.path()[:2] == [0, 1] and run.path()[-3:] == [0, 2, 1]
    assert set(run.column("direct_seconds")) == {10}


def test_the_late_share_is_as_stated_and_service_rises_as_it_is_loosened(tmp_path):
    runs = {p: busy_city(tmp_path, 1500, noise=0.3, on_time=p).summary for p in (0.5, 0.9, 0.99)}
    late = {p: 1 - run["on_time"] / run["served"] for p, run in runs.items()}
    assert late[0.9] <= 0.15 and late[0.99] <= 0.015 < late[0.5]
    assert runs[0.9]["served"] > runs[0.99]["served"]


def test_a_vehicle_that_will_be_late_hands_its_rider_on(tmp_path, line):
    # v0 is nearer, until its first road takes 500 s.
    jam = times_file(tmp_path, (2, 3, 0, 500))
    request = {"pickup": 4, "dropoff": 5, "max_wait": 200}
    run = serve(tmp_path, line, [request], [2, 9], actual_times=jam, fairness=0)
    assert (run.path("v0"), run.column("vehicle")) == ([2, 3], ["v1"])
    assert run.column("late_seconds") == [0]


def test_a_vehicle_that_misses_its_return_drives_straight_home(tmp_path, line):
    roads = {"actual_times": times_file(tmp_path, (1, 2, 0, 150)), "return_every": 100}
    requests = [{"pickup": 0, "dropoff": 2}, {"time": 300, "pickup": 0}]
    run = serve(tmp_path, line, requests, [0], **roads)
    assert run.column("arrive", "moves.csv") == [10, 160, 170, 180]


@BOTH_PLANNERS
def test_a_closure_sends_a_formula_round_another_way_that_it_allows(tmp_path, grid, policy):
    request = {"pickup": 3, "spec": '!Midtown U "Times Square"', "max_delay": 0}
    closures = closures_file(tmp_path, (1, 2, 5), (3, 6, 0, 10))
    run = serve(tmp_path, grid, [request], [3], policy=policy, closures=closures)
    assert run.path() == [3, 0, 3, 6, 7, 8, 5]  # it was to go by 0, 1 and 2
    assert run.column("late_seconds") == [20]


@pytest.mark.parametrize("goal", [{"dropoff": "Clinic"}, {"spec": "F Clinic"}])
def test_a_ride_ends_at_the_other_clinic_if_its_own_is_cut_off(tmp_path, grid, goal):
    closures = closures_file(tmp_path, (1, 2, 5), (5, 2, 5))
    run = serve(tmp_path, grid, [{"pickup": 0, **goal}], [0], closures=closures)
    assert (run.path()[-1], run.column("status")) == (8, ["served"])


@BOTH_PLANNERS
def test_a_rider_who_cannot_get_there_is_set_down_and_others_ride_on(tmp_path, grid, policy):
    requests = [{"pickup": 3, "spec": '!Midtown U "Times Square"'}, {"pickup": 3, "dropoff": 5}]
    closures = closures_file(tmp_path, (2, 5, 15), (8, 5, 15))
    run = serve(tmp_path, grid, requests, [3], policy=policy, closures=closures, interval=1)
    assert run.column("reason") == ["road_closed", ""]
    assert run.column("set_down_node")[0] in (0, 1, 6, 7)
    assert run.path()[-2:] == [4, 5]


def test_a_vehicle_waits_for_a_road_that_opens_soon(tmp_path, line):
    closures = closures_file(tmp_path, (1, 2, 5, 333))
    run = serve(
        tmp_path, line, [{"pickup": 0, "dropoff": 3, "max_delay": 100}], [0], closures=closures
    )
    assert run.column("depart", "moves.csv") == [0, 333, 343]
    assert run.column("late_seconds") == [353 - 30 - 100]


@pytest.mark.parametrize(
    ("vehicles", "outcome"), [([2, 9], ["v1", ""]), ([2], ["v0", "road_closed"])]
)
def test_a_vehicle_that_is_cut_off_hands_its_rider_on_if_it_can(tmp_path, line, vehicles, outcome):
    closures = closures_file(tmp_path, (3, 4, 5))
    run = serve(tmp_path, line, [{"pickup": 4, "dropoff": 5}], vehicles, closures=closures)
    assert run.column("vehicle") + run.column("reason") == outcome


def test_a_request_that_is_cut_off_waits_for_the_road_to_open(tmp_path, line):
    requests = [{"time": 20, "pickup": 0, "dropoff": 2, "max_wait": wait} for wait in (100, 30)]
    run = serve(tmp_path, line, requests, [0], closures=closures_file(tmp_path, (1, 2, 0, 95)))
    assert run.column("direct_seconds") == [20, 20]
    assert run.column("completed_at") == [120, ""]
    assert run.column("reason") == ["", "road_closed"]
