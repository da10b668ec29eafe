"""Whole runs under the central policies, with drones, and side by side."""

import json
import random

import pytest

import fleet
from agents.rules import POLICIES
from tests.support.maps import random_map
from tests.support.runs import (
    command,
    contents,
    flags,
    random_requests,
    read_csv,
    serve,
    write_csv,
    write_inputs,
)

LOCAL = fleet.Runtime("local")
ROUNDS = [name for name, rules in POLICIES.items() if rules.procedure == "rounds"]


def random_case(seed, policy):
    chance = random.Random(seed)
    town = random_map(chance, nodes=12, roads=30, longest=20, connected=seed % 3 > 0)
    requests = random_requests(chance, 12, 50, 300)
    for at, request in enumerate(requests):
        request["customer"] = "abc"[at % 3]
    settings = {"policy": policy, "rebalance": ["none", "potential"][seed % 2]}
    if policy in ROUNDS:
        settings |= {"replan": chance.choice([7, 40]), "horizon": chance.choice([90, 500])}
    if seed % 4 > 1:
        settings["return_every"] = chance.choice([95, 150])
    return town, requests, [(chance.randrange(12), seats) for seats in (1, 2, 4, 4)], settings


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_every_policy_keeps_every_promise_under_any_packing(tmp_path, seed, policy):
    town, requests, vehicles, settings = random_case(seed, policy)
    one, three = (serve(tmp_path, town, requests, vehicles, n, **settings) for n in (1, 3))
    assert contents(one.folder) == contents(three.folder)
    assert one.summary["served"] > 3


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_serves_formulas_trips_and_tasks(tmp_path, grid, policy):
    goals = [{"spec": "!Midtown U Clinic"}, {"dropoff": "Clinic"}, {"dropoff": 1}, {"dwell": 9}]
    requests = [{"pickup": 3, **goal} for goal in goals]
    assert serve(tmp_path, grid, requests, [0, 8], policy=policy).summary["served"] == 4


@pytest.mark.parametrize("policy", POLICIES)
def test_later_requests_change_nothing_earlier(tmp_path, policy):
    town, requests, vehicles, settings = random_case(1, policy)
    changed = [r | {"pickup": 0, "max_wait": 99} if r["time"] > 150 else r for r in requests[:-5]]
    changed += [r for r in requests[-5:] if r["time"] <= 150]

    def early_moves(requests):
        run = serve(tmp_path, town, requests, vehicles, **settings)
        return [m for m in read_csv(run.folder / "moves.csv") if int(m["depart"]) <= 150]

    assert early_moves(requests) == early_moves(changed) != []


@pytest.mark.parametrize(("patience", "status"), [(58, "rejected"), (59, "served")])
def test_a_request_gives_up_after_its_patience(tmp_path, line, caplog, patience, status):
    request = {"time": 1, "pickup": 0, "dropoff": 1, "customer": "a"}
    run = serve(tmp_path, line, [request], [0], policy="mobius", replan=60, patience=patience)
    assert run.column("status") == [status]
    assert ("expire before the next round" in caplog.text) == (status == "rejected")


def test_a_ride_must_end_within_the_horizon(tmp_path, line, caplog):
    requests = [{"pickup": 0, "dropoff": 9}, {"pickup": 0, "dropoff": 8}]
    run = serve(tmp_path, line, requests, [0, 0], policy="max-throughput", horizon=80)
    assert run.column("status") == ["rejected", "served"]
    assert "2 requests have no customer, so they count as one" in caplog.text


def test_a_promise_may_change_vehicle_to_make_room(tmp_path, line):
    # v1 is nearer to r0, but only v1 has the seats for r1, which cannot wait.
    requests = [
        {"pickup": 9, "dropoff": 8, "max_wait": 120},
        {"time": 10, "pickup": 0, "dropoff": 1, "seats": 3, "max_wait": 40},
    ]
    run = serve(tmp_path, line, requests, [(0, 1), (2, 4)], policy="max-throughput", replan=10)
    assert run.column("vehicle") == ["v0", "v1"]
    assert run.column("assigned_at") == [10, 10]


def test_a_dedicated_vehicle_serves_only_its_customer(tmp_path, line):
    requests = [{"pickup": 9 * (i % 2 == 0), "customer": "ab"[i % 2]} for i in range(6)]
    run = serve(tmp_path, line, requests, [0, 9], policy="dedicated")
    assert run.column("vehicle") == ["v0", "v1"] * 3  # each drives to the far end


def test_round_robin_alternates_whatever_it_costs(tmp_path, line):
    requests = [{"pickup": 3 * (i > 2), "customer": "ab"[i > 2]} for i in range(6)]
    run = serve(tmp_path, line, requests, [0], policy="round-robin")
    assert run.column("picked_up_at") == [0, 60, 120, 30, 90, 150]


def test_the_minutes_record_each_rounds_points_and_choice(tmp_path, line):
    requests = [
        {"time": 100 * turn, "pickup": node, "dwell": 20, "max_wait": 90, "customer": name}
        for turn in range(4)
        for node, name in [(4, "near")] * 4 + [(0, "far")] * 4
    ]
    settings = {"horizon": 100, "replan": 100, "return_every": 100}
    run = serve(tmp_path, line, requests, [3], policy="mobius", **settings)
    minutes = list(map(json.loads, (run.folder / "rounds.jsonl").read_text().splitlines()))
    assert [each["time"] for each in minutes] == [0, 100, 200, 300]
    for each in minutes:
        assert each["customers"] == ["far", "near"]
        assert sorted(each["points"][at]["allocation"] for at in each["support"]) == [
            [0, 4],
            [2, 0],
        ]
        assert each["promised"] == each["points"][each["chosen"]]["allocation"]
    assert [c["served"] for c in run.summary["customers"].values()] == [4, 8]  # beats [6, 4]


@pytest.fixture
def airspace(tmp_path):
    """Four nodes on a meridian, a thousandth of a degree or 111.2 m apart."""
    (tmp_path / "air").mkdir()
    nodes = [{"id": n, "lat": n / 1000, "lon": 0} for n in range(4)]
    return write_csv(tmp_path / "air" / "nodes.csv", nodes).parent


@pytest.mark.parametrize("policy", ["auction", "auction-paper", "ilp", "mobius"])
def test_a_drone_flies_straight_and_is_home_on_time(tmp_path, airspace, policy):
    tasks = [{"time": 0, "pickup": 3, "dwell": 10}, {"time": 50, "pickup": 2, "dwell": 30}]
    files = (
        write_csv(tmp_path / "t.csv", tasks),
        write_csv(tmp_path / "v.csv", [{"id": 0, "node": 0}]),
    )
    rounds = {"replan": 10} if policy == "mobius" else {}
    settings = fleet.Settings(policy=policy, speed=10, return_every=100, rebalance="none", **rounds)
    fleet.run(airspace, *files, tmp_path / "run", settings=settings, runtime=LOCAL)
    moves = [tuple(map(int, m.values()))[1:] for m in read_csv(tmp_path / "run" / "moves.csv")]
    # The second task would end at 92, too late for the 23 s home.
    assert moves == [(0, 3, 0, 34), (3, 0, 66, 100), (0, 2, 100, 123), (2, 0, 177, 200)]
    assert fleet.verify(tmp_path / "run").ok

    summary = tmp_path / "run" / "summary.json"
    summary.write_text(summary.read_text().replace('"return_every": 100', '"return_every": 99'))
    assert fleet.verify(tmp_path / "run").detail == 'vehicle "0" is not back at its start at 99.'


@pytest.fixture
def inputs(tmp_path, grid):
    requests = [{"pickup": i, "dropoff": 8, "customer": "abc"[i]} for i in range(3)]
    return write_inputs(tmp_path, grid, requests, [0, 1])


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("run --policy mobius --horizon 100 --replan 101", "longer than --horizon 100"),
        ("run --policy mobius --alpha -1", "--alpha must be"),
        ("run --policy reassign --threshold 1.5", "--threshold must be"),
        ("run --policy dedicated", "a vehicle for each of the 3 customers"),
        ("run --alpha 1", "--alpha has no effect under --policy auction. It belongs to mobius"),
        ("run --policy mobius --fairness 1", "--fairness has no effect"),
        ("run --speed 10", "--speed is for a map with no edges.csv"),
        ("compare --policy ilp --policy mobius --threshold 1", "--threshold has no effect"),
        ("compare --policy ilp --policy ilp", "given twice"),
        ("compare --policy ilp --policy dedicated", "a vehicle for each"),
    ],
)
def test_bad_settings(tmp_path, inputs, args, message):
    result = command(*args.split(), *flags(inputs), "--out", tmp_path / "run")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "run").exists()


def test_a_map_with_no_roads_needs_a_speed(airspace):
    with pytest.raises(fleet.InputError, match="give --speed"):
        fleet.route(airspace, "0", "F 3")
    assert fleet.route(airspace, "0", "F 3", speed=10)["seconds"] == 34


def test_compare_gives_each_policy_its_own_flags_and_its_own_run(tmp_path, inputs):
    out, both = tmp_path / "runs", ("--policy", "auction", "--policy", "mobius")
    args = *flags(inputs), "--out", out, "--runtime", "local", "--alpha", "inf", "--fairness", 1
    result = command("compare", *both, *args)
    assert result.returncode == 0, result.stderr
    assert [line.split()[:3] for line in result.stdout.splitlines()[2:4]] == [
        ["auction", "3", "100.0%"],
        ["mobius", "3", "100.0%"],
    ]
    alone = fleet.Settings(policy="mobius", alpha=float("inf"))
    fleet.run(*inputs, tmp_path / "alone", settings=alone, runtime=LOCAL)
    assert contents(out / "mobius") == contents(tmp_path / "alone")
    assert fleet.verify(out / "auction").ok

    again = [fleet.Settings(policy="ilp")]
    ilp = fleet.compare(*inputs, out, settings=again, runtime=LOCAL, force=True)["ilp"].summary
    assert (ilp["served"], ilp["customer_jain"]) == (3, 1)
    (out / "notes.txt").touch()
    with pytest.raises(fleet.InputError, match="not a run folder"):
        fleet.compare(*inputs, out, settings=again, runtime=LOCAL, force=True)
