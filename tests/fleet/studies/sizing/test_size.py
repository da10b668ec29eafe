import json
import random
from functools import cache
from itertools import combinations

import networkx as nx
import pytest

import fleet
from fleet.results.run_folder import write_run
from fleet.scenario import read_scenario
from fleet.studies.sizing.chaining import chained_fleet
from fleet.studies.sizing.history import history_of
from fleet.studies.sizing.jobs import workload_of
from fleet.studies.sizing.legs import legs_of
from fleet.studies.sizing.methods import unpooled_fleet
from tests.support.maps import as_graph, grid, line, random_map, roadmap
from tests.support.runs import Run, command, contents, random_requests, read_csv, write_inputs


def size(folder, town, requests, iterations=None, **settings):
    network, requests, _ = write_inputs(folder, town, requests, [0])
    out, chosen = network.parent / "plan", fleet.Settings(**settings)
    summary = fleet.size(network, requests, out, settings=chosen, iterations=iterations).summary
    verdict = fleet.verify(out)
    assert verdict.ok, verdict
    return Run(out, summary)


def trip(time, pickup, dropoff, **more):
    return {"time": time, "pickup": pickup, "dropoff": dropoff, **more}


def fewest_by_brute_force(town, trips, seats, wait, delay):
    away = dict(nx.all_pairs_dijkstra_path_length(as_graph(town)))

    def can_serve(waiting, aboard=frozenset(), node=None, now=0):
        for at in waiting:
            time, pickup, _ = trips[at]
            then = max(time, now + (0 if node is None else away[node][pickup]))
            fits = then <= time + min(wait, delay) and len(aboard) < seats
            if fits and can_serve(waiting - {at}, aboard | {at}, pickup, then):
                return True
        for at in aboard:
            time, pickup, dropoff = trips[at]
            then = now + away[node][dropoff]
            in_time = then <= time + away[pickup][dropoff] + delay
            if in_time and can_serve(waiting, aboard - {at}, dropoff, then):
                return True
        return not waiting and not aboard

    @cache
    def fewest(left):
        if not left:
            return 0
        first, *others = left
        groups = ({first, *more} for n in range(len(left)) for more in combinations(others, n))
        return 1 + min(fewest(left - each) for each in groups if can_serve(each))

    return fewest(frozenset(range(len(trips))))


@pytest.mark.parametrize("seed", range(30))
def test_small_fleets_are_the_smallest_there_are(tmp_path, seed):
    chance = random.Random(seed)
    town = random_map(chance, 8, 10, connected=True)
    trips = [(chance.randrange(30), *chance.sample(range(8), 2)) for _ in range(7)]
    seats, wait, delay = chance.choice([1, 2, 4]), chance.choice([0, 5, 10]), chance.choice([5, 15])

    plan = size(
        tmp_path, town, [trip(*each) for each in trips], seats=seats, max_wait=wait, max_delay=delay
    )

    assert plan.summary["vehicles"] == fewest_by_brute_force(town, trips, seats, wait, delay)
    assert plan.summary["unpooled"] == fewest_by_brute_force(town, trips, 1, 0, 0)


@pytest.mark.parametrize("seed", range(24))
def test_every_method_keeps_the_promises_of_trips_tasks_and_formulas(tmp_path, seed):
    chance = random.Random(seed)
    town = random_map(chance, 10, 18, connected=seed % 4 > 0, stop_only=range(seed % 3))
    requests = random_requests(chance, 10, 60, 200)

    plan = size(tmp_path, town, requests, iterations=1_500)

    found = plan.summary
    assert found["vehicles"] <= min(found["unpooled"], found["paper"]["vehicles"])
    assert set(found["reasons"]) <= {"unreachable", "too_many_seats"}
    scenario = read_scenario(*write_inputs(tmp_path, town, requests, [0]), fleet.Settings())
    legs = legs_of(scenario.roadmap)
    work = workload_of(scenario, legs.inward)
    for name, count, tours in (
        ("paper", found["paper"]["vehicles"], chained_fleet(work.jobs, town, legs, 4, int).tours),
        ("unpooled", found["unpooled"], unpooled_fleet(work.jobs, town, legs)),
    ):
        (out := tmp_path / name).mkdir()
        summary = write_run(out, history_of(scenario, work, legs, tours), {})
        assert (summary["vehicles"], summary["served"]) == (count, found["served"])
        assert fleet.verify(out).ok, fleet.verify(out)


@pytest.mark.parametrize(("second", "vehicles"), [(50, 1), (49, 2)])
def test_arriving_on_the_second_counts(tmp_path, second, vehicles):
    # The first trip ends at node 3 at 30, which is 20 s from node 5.
    plan = size(tmp_path, line(), [trip(0, 0, 3), trip(second, 5, 9)], max_wait=0)
    assert (plan.summary["unpooled"], plan.summary["vehicles"]) == (vehicles, vehicles)


def test_a_vehicle_sets_off_before_the_request_is_made(tmp_path):
    plan = size(tmp_path, line(), [trip(0, 0, 1), trip(90, 9, 8)], max_wait=0)
    assert plan.path() == [*range(10), 8]
    assert plan.column("assigned_at") == plan.column("picked_up_at") == [0, 90]


def test_formulas_share_a_vehicle_only_where_all_of_them_hold(tmp_path):
    around = {"pickup": 3, "spec": '!Midtown U "Times Square"'}
    through = {"pickup": 3, "spec": 'X (Midtown & X "Times Square")'}
    # The plain trip goes around with the first two, 30 s longer than alone.
    shared = size(tmp_path, grid(), [around, around, trip(0, 3, 5)], max_wait=0, max_delay=30)
    apart = size(tmp_path, grid(), [around, through], max_wait=0)
    assert (shared.summary["vehicles"], apart.summary["vehicles"]) == (1, 2)
    assert 4 not in shared.path()


def test_a_formula_can_need_a_road_that_is_not_the_quickest(tmp_path):
    town = roadmap([(0, 1, 1), (1, 2, 1), (0, 2, 9)])
    assert size(tmp_path, town, [{"pickup": 0, "spec": "X 2"}]).path() == [0, 2]


def test_the_papers_chains_are_joined_across_a_long_idle_time(tmp_path):
    # Chaining allows 30 s of idling, so only long-term rebalancing can join these.
    plan = size(tmp_path, line(), [trip(0, 0, 9), trip(5_000, 0, 9)])
    assert plan.summary["paper"] == {"vehicles": 1, "chains": 2, "deposits": 1}


@pytest.mark.parametrize("riders", [4, 8])
def test_the_papers_method_pools_equal_requests(tmp_path, riders):
    plan = size(tmp_path, line(), [trip(0, 0, 9)] * riders, max_wait=0)
    assert plan.summary["paper"]["vehicles"] == plan.summary["vehicles"] == riders // 4


def test_the_papers_batches_chain_backwards(tmp_path):
    # Each trip begins where the last one ended, 25 s later. Only two batches meet, once.
    trips = [trip(1_025 * n, n % 2, 1 - n % 2) for n in range(20)]
    town = roadmap([(0, 1, 1_000)], both_ways=True)
    assert size(tmp_path, town, trips).summary["paper"] == {
        "vehicles": 1,
        "chains": 19,
        "deposits": 2,
    }


def test_vehicles_in_use_are_counted_by_hour(tmp_path):
    # Three at once, of which one runs into the next hour; and one alone after years.
    trips = [trip(3_550, 0, 9), trip(3_550, 9, 8), trip(3_555, 5, 4), trip(36 * 10**8, 9, 0)]
    assert size(tmp_path, line(), trips, max_wait=0).summary["by_hour"] == [
        {"hour": 0, "requests": 3, "vehicles": 3},
        {"hour": 1, "requests": 0, "vehicles": 1},
        {"hour": 10**6, "requests": 1, "vehicles": 1},
    ]


def test_a_long_gap_does_not_bridge_parts_that_no_road_joins(tmp_path):
    town = roadmap([(0, 1, 5), (2, 3, 5)])
    plan = size(tmp_path, town, [trip(0, 0, 1), trip(10**10, 2, 3)])
    assert (plan.summary["vehicles"], plan.summary["unpooled"]) == (2, 2)


def test_the_result_repeats_and_a_longer_search_beats_the_first_fleet(tmp_path):
    chance = random.Random(1)
    town = random_map(chance, 40, 100, longest=30, connected=True)
    trips = [trip(chance.randrange(600), *chance.sample(range(40), 2)) for _ in range(200)]
    first, once, again = (
        size(tmp_path, town, trips, n, max_wait=30, max_delay=60) for n in (0, 3_000, 3_000)
    )
    assert contents(once.folder) == contents(again.folder)
    assert once.summary["vehicles"] < first.summary["vehicles"]


def test_the_command_compares_seats_and_lists_what_cannot_be_served(tmp_path):
    requests = [*[trip(0, 0, 1)] * 4, trip(0, 0, 1, seats=3, id="party"), trip(0, 1, 0, id="back")]
    network, file, _ = write_inputs(tmp_path, roadmap([(0, 1, 10)]), requests, [0])
    files, out = ("--network", network, "--requests", file), tmp_path / "plans"

    told = command("size", *files, "--seats", 2, "--seats", 7, "--out", out).stdout
    again = command("size", *files, "--seats", 2, "--seats", 7, "--out", out, "--force", "--json")

    assert '"party": too_many_seats' in told
    assert '"back": unreachable' in told
    assert "A live fleet needs more" in told
    found = json.loads(again.stdout)
    assert [(each["vehicles"], each["unpooled"]) for each in found.values()] == [(2, 4), (1, 5)]
    assert found["7"] == json.loads((out / "seats-7" / "summary.json").read_text())
    assert found["7"]["unserved"] == [{"id": "back", "reason": "unreachable"}]
    assert (found["7"]["settings"]["max_wait"], found["7"]["settings"]["max_delay"]) == (180, 360)
    vehicles = out / "seats-7" / "vehicles.csv"
    live = fleet.run(network, file, vehicles, tmp_path / "run", runtime=fleet.Runtime("local"))
    assert live.summary["vehicles"] == len(read_csv(vehicles)) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--seats", 0], "--seats must be"),
        (["--seats", 2, "--seats", 2], "given twice"),
        (["--iterations", -1], "--iterations must be"),
        (
            ["--seats", 4, "--seats", 1],
            "no request can be served with --seats 1 (1 too_many_seats)",
        ),
    ],
)
def test_bad_input_leaves_no_folder(tmp_path, options, message):
    network, requests, _ = write_inputs(tmp_path, line(), [trip(0, 0, 1, seats=2)], [0])
    out = tmp_path / "plan"
    done = command("size", "--network", network, "--requests", requests, "--out", out, *options)
    assert (done.returncode, message in done.stderr, out.exists()) == (2, True, False)
