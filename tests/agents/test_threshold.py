"""On a street of 200 s roads, every node is a region. The levels take half of the idle vehicles."""

import random

import numpy as np
import pytest

import fleet
from agents.messages import Idle
from agents.rebalancing import threshold
from agents.rebalancing.threshold import Threshold
from specs.roads.travel import new_travel_times
from tests.support.maps import line, random_map, roadmap
from tests.support.runs import contents, random_requests, serve, write_csv
from tests.support.services import Stepped, exported


def targets(town, vehicles, *demands):
    """A vehicle is its node, or its node, target and earnings. Demands are 900 s apart."""
    controller = Threshold(town, new_travel_times(town, 2**20), 300)
    for turn, pickups in enumerate(demands):
        controller.observe(np.array(pickups, int), np.ones(len(pickups), int), 900 * turn)
    stated = [each if isinstance(each, tuple) else (each, each, 0) for each in vehicles]
    rows = [(n, node, target, 0, earned) for n, (node, target, earned) in enumerate(stated)]
    idle = np.array(rows, Idle.DTYPE)
    controller.pick(idle, idle[:0], None, 1)
    return idle["target"].tolist()


def test_levels_follow_demand_and_the_nearest_spare_vehicles_fill_them():
    # Levels of 3 and 1 at the two ends. Ties go by number.
    found = targets(line(6, 200), [1, 1, 2, 2, 3, 3, 4, 4], [0] * 30 + [5] * 10)
    assert found == [0, 0, 0, 2, 3, 3, 5, 4]


def test_with_no_demand_nobody_moves():
    assert targets(line(5, 200), [0, 2], []) == [0, 2]


def test_nobody_moves_until_the_shortfall_passes_the_trigger():
    # Of 80 vehicles the level is 40, and the trigger 2.
    assert targets(line(2, 200), [0] * 38 + [1] * 42, [0]).count(0) == 38
    assert targets(line(2, 200), [0] * 37 + [1] * 43, [0]).count(0) == 40


def test_a_vehicle_on_its_way_counts_where_it_is_going_and_is_not_turned_round():
    assert targets(line(5, 200), [(4, 0, 0), 1], [0]) == [0, 1]
    assert targets(line(5, 200), [(1, 2, 0), 4], [0]) == [2, 0]
    assert targets(line(5, 200), [(1, 2, 0), (3, 4, 0)], [0]) == [2, 4]


def test_the_poorest_goes():
    assert targets(line(2, 200), [(1, 1, 50), (1, 1, 10)], [0]) == [1, 0]


def test_old_demand_fades():
    assert targets(line(3, 200), [1], [0] * 5, [2] * 2) == [0]
    assert targets(line(3, 200), [1], [0] * 5, [2] * 3) == [2]


def test_within_a_region_vehicles_spread_over_its_demand():
    town = roadmap([(0, 1, 100), (1, 2, 900)], both_ways=True)
    assert targets(town, [2] * 6, [0] * 5 + [1] * 3) == [0, 1, 0, 2, 2, 2]


def test_each_island_balances_its_own_vehicles():
    islands = roadmap([(0, 1, 200), (2, 3, 200)], both_ways=True)
    assert targets(islands, [0, 0, 2, 2], [1] * 99 + [3]) == [1, 0, 3, 2]


def test_nobody_enters_a_dead_end_but_a_side_road_may_be_left():
    town = roadmap([(0, 1, 200), (1, 2, 200), (2, 1, 200), (2, 3, 200)])
    assert targets(town, [1, 2], [3] * 9) == [1, 2]
    assert targets(town, [0, 3], [2]) == [2, 3]


def test_on_a_large_map_regions_grow():
    street = line(1000, 200)
    assert 50 < len(threshold._divided(street, 300).centres) <= threshold.MOST_REGIONS
    assert targets(street, [0], [999]) == [999]


def busy_town(seed, connected=True):
    chance = random.Random(seed)
    town = random_map(chance, nodes=15, roads=30, longest=40, connected=connected)
    return town, random_requests(chance, 15, 70, 600), [chance.randrange(15) for _ in range(12)]


@pytest.mark.parametrize(
    ("policy", "connected"),
    [("auction", True), ("auction", False), ("ilp", False), ("round-robin", True)],
)
def test_every_packing_gives_the_same_verified_run(tmp_path, policy, connected):
    case, settings = busy_town(3, connected), {"policy": policy, "max_wait": 60}
    alone, apart = (serve(tmp_path, *case, n, rebalance="threshold", **settings) for n in (1, 12))
    assert contents(alone.folder) == contents(apart.folder)
    assert alone.summary["settings"]["rebalance"] == "threshold"
    assert (
        contents(alone.folder)["moves.csv"]
        != contents(serve(tmp_path, *case, **settings).folder)["moves.csv"]
    )


def test_later_requests_change_nothing_earlier(tmp_path):
    town, requests, vehicles = busy_town(4)

    def early_moves(requests):
        run = serve(tmp_path, town, requests, vehicles, rebalance="threshold", max_wait=60)
        moves = zip(*(run.column(c, "moves.csv") for c in ("depart", "vehicle", "to")), strict=True)
        return [move for move in moves if move[0] < 300]

    requests.sort(key=lambda request: request["time"])
    assert early_moves(requests) == early_moves([r for r in requests if r["time"] < 320]) != []


def test_drones_move_up_to_demand_and_still_get_home(tmp_path):
    (tmp_path / "sky").mkdir()
    nodes = [{"id": n, "lat": 40 + n / 100, "lon": -74} for n in range(4)]  # 111 s apart
    write_csv(tmp_path / "sky" / "nodes.csv", nodes)
    tasks = [{"time": time, "pickup": 2, "max_wait": 20} for time in range(0, 2000, 50)]
    files = (
        tmp_path / "sky",
        write_csv(tmp_path / "tasks.csv", tasks),
        write_csv(tmp_path / "drones.csv", [{"id": "d", "node": 0}]),
    )
    served = {}
    for form in "none", "threshold":
        settings = fleet.Settings(speed=10, return_every=900, max_wait=60, rebalance=form)
        run = fleet.run(
            *files, tmp_path / form, settings=settings, runtime=fleet.Runtime("local")
        ).summary
        assert fleet.verify(tmp_path / form).ok
        served[form] = run["served"]
    assert served["none"] == 0 and served["threshold"] > 10


def test_a_restarted_service_remembers_demand_and_finishes_its_moves(tmp_path):
    case = tmp_path / "state", line(5, 200), [0]
    with Stepped(*case) as service:
        service.submit(pickup=4, dropoff=3, max_wait=0)
        service.submit(pickup=4, dropoff=3, max_wait=0)
        service.step(3)
    with Stepped(*case, rebalance="threshold") as service:
        service.submit(pickup=1, dropoff=0, max_wait=0)  # by itself, this would call it to 1
        service.step(10)
    with Stepped(*case, rebalance="threshold") as service:
        service.step(90)
    assert exported(case[0]).path() == [0, 1, 2, 3, 4]
