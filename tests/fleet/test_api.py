"""Maps, tables and plug-ins that a program hands over."""

import subprocess
import sys
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fleet
from tests.support.runs import contents, write_csv

LOCAL = fleet.Runtime("local")
REQUESTS = [
    fleet.Request(0, "Ferry", dropoff=8, id="=1+1"),
    fleet.Request(5, 0, spec="!Midtown U Clinic", seats=2, customer="Zoë"),
    fleet.Request(9, 7, dwell=4, max_wait=50),
]
ROWS = list(map(asdict, REQUESTS))


@pytest.mark.parametrize(
    "given",
    [REQUESTS, ROWS, iter(ROWS), pd.DataFrame(ROWS), pd.DataFrame(ROWS).convert_dtypes()],
    ids=["objects", "dictionaries", "iterator", "pandas", "nullable pandas"],
)
def test_requests_in_memory_run_as_their_file_does(tmp_path, grid, given):
    settings = fleet.Settings(max_wait=77)
    file, vehicles = write_csv(tmp_path / "r.csv", ROWS), pl.DataFrame({"id": ["a"], "node": [3]})
    for name, requests in ("file", file), ("memory", given):
        result = fleet.run(
            grid, requests, vehicles, tmp_path / name, settings=settings, runtime=LOCAL
        )
    assert contents(tmp_path / "memory") == contents(tmp_path / "file")
    assert result.requests["max_wait"].to_list() == [77, 77, 50]


def test_a_result_has_the_folders_tables_without_their_apostrophes(tmp_path, grid):
    result = fleet.run(grid, REQUESTS, 2, tmp_path / "run", runtime=LOCAL)
    loaded, unsaved = fleet.load(tmp_path / "run"), fleet.run(grid, REQUESTS, 2, runtime=LOCAL)
    assert result.requests["id"][0] == "=1+1"
    assert result.summary == loaded.summary == unsaved.summary
    for name in "requests", "vehicles", "moves":
        table = getattr(result, name)
        assert table.equals(getattr(loaded, name)) and table.equals(getattr(unsaved, name))
        assert table.write_csv() == (tmp_path / "run" / f"{name}.csv").read_text().replace("'", "")


def test_numpys_numbers_work_wherever_pythons_do(tmp_path):
    for name, whole, real in ("plain", int, float), ("numpy", np.int64, np.float32):
        graph = nx.Graph([(whole(0), whole(1), {"seconds": real(9)})])
        nx.set_node_attributes(graph, {0: np.zeros(3), 1: np.ones(3)}, "pos")
        town = fleet.load_map(graph, places={"Both": np.arange(2)})
        trips = fleet.generate(
            town, count=whole(5), duration=whole(9), patterns="trip", seed=whole(1)
        )
        settings = fleet.Settings(max_wait=real(240), seed=whole(3), fairness=real(0.5))
        runtime = fleet.Runtime("local", actors=whole(2))
        fleet.run(
            town, trips, whole(2), tmp_path / name / "run", settings=settings, runtime=runtime
        )
        fleet.size(town, trips, tmp_path / name / "plan", settings=settings, iterations=whole(9))
    assert contents(tmp_path / "numpy") == contents(tmp_path / "plain")


def test_a_grids_nodes_may_be_pairs_in_a_frame():
    grid = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(grid, 7, "seconds")
    frame = pl.DataFrame({"time": [0], "pickup": [(0, 0)], "dropoff": [(1, 1)]})
    assert fleet.run(grid, frame, 1, runtime=LOCAL).requests["direct_seconds"][0] == 14


def test_dates_in_a_frame_become_seconds(line):
    frame = pl.DataFrame({"time": [datetime(2025, 3, 4, 0, 2)], "pickup": [0], "dropoff": [1]})
    result = fleet.run(line, frame, 1, runtime=LOCAL)
    assert (result.summary["time_origin"], result.requests["time"][0]) == (
        "2025-03-04T00:00:00",
        120,
    )


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("attribute", ["seconds", "travel_time", "weight"])
def test_a_graph_routes_as_networkx_does(kind, attribute):
    graph = kind()
    edges = nx.gnm_random_graph(9, 30, seed=1, directed=True).edges
    graph.add_edges_from((a, b, {attribute: 1 + (5 * a + b) % 7}) for a, b in edges)
    expected = nx.single_source_dijkstra_path_length(graph, 0, weight=attribute)
    assert {n: fleet.route(graph, 0, f"F {n}")["seconds"] for n in expected} == expected


def test_an_osmnx_graph_is_read_as_its_file_is(tmp_path):
    graph = nx.MultiDiGraph(crs="EPSG:32618")
    graph.add_nodes_from([(7, {"x": 585_000, "y": 4_511_000}), (8, {"x": 585_500, "y": 4_511_000})])
    graph.add_edges_from(
        [(7, 8, {"length": 500, "maxspeed": "25 mph"}), (8, 7, {"highway": "primary"})]
    )
    nx.write_graphml(graph, tmp_path / "map.graphml")
    given, read = fleet.load_map(graph), fleet.load_map(tmp_path / "map.graphml")
    assert given.out.seconds.tolist() == read.out.seconds.tolist()
    assert (given.out.seconds[0], given.lat_lon.tolist()) == (45, read.lat_lon.tolist())


def test_nodes_with_no_edges_are_flown_between():
    graph = nx.Graph()
    graph.add_nodes_from([("a", {"pos": (0, 0)}), ("b", {"pos": (300, 400)})])
    assert fleet.route(graph, "a", "F b", speed=10)["seconds"] == 50


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: fleet.load_map(nx.path_graph(2)), 'edge from "0" to "1" has no travel time'),
        (lambda _: fleet.load_map(nx.Graph([(0, 1, {"seconds": -1})])), "takes -1"),
        (lambda _: fleet.load_map(nx.Graph([(1, "1")])), "distinct names"),
        (lambda _: fleet.load_map(nx.Graph()), "no nodes"),
        (lambda _: fleet.load_map(7), "not int"),
        (lambda town: fleet.load_map(town, places={"Zoo": [1, 99]}), 'the place "Zoo": no node'),
        (lambda town: fleet.load_map(town, places={"3": 1}), "no node's id"),
        (
            lambda town: fleet.run(town, [*ROWS, {"time": 0, "pickup": "Fery"}], 1),
            "requests, row 3, pickup",
        ),
        (
            lambda town: fleet.run(town, [{"pickup": 0}], 1),
            'requests: the column "time" is missing',
        ),
        (lambda town: fleet.run(town, ROWS[0], 1), "not dict"),
        (lambda town: fleet.run(town, ROWS, [3]), "vehicles, row 0: a dictionary"),
        (lambda town: fleet.run(town, ROWS, []), "lists no vehicles"),
        (
            lambda town: fleet.compare(town, ROWS, 1, settings={"../up": fleet.Settings()}),
            "cannot name",
        ),
        (lambda _: fleet.Settings(policy="mobius", bid_cost=len), "has no bids"),
        (lambda _: fleet.Settings(policy=len, fairness=1), "no effect under --policy len"),
        (lambda town: fleet.run(town, ROWS, 1, runtime="local"), "must be a fleet.Runtime"),
        (lambda town: fleet.size(town, ROWS, settings={"seats": 2}), "must be a fleet.Settings"),
        (lambda town: fleet.compare(town, ROWS, 1, settings=["ilp"]), "must be a fleet.Settings"),
        (lambda _: fleet.Settings(max_wait=0.5), "must be a whole number"),
        (lambda _: fleet.Settings(policy=dict), "Give an instance"),
    ],
)
def test_mistakes_are_named(grid, call, message):
    with pytest.raises(fleet.InputError, match=message):
        call(grid)


NEAR_AND_FAR = [{"id": "near", "node": 1}, {"id": "far", "node": 6}]


def winner(line, **settings):
    chosen = fleet.Settings(**settings)
    result = fleet.run(line, [fleet.Request(3, 0, 2)], NEAR_AND_FAR, settings=chosen, runtime=LOCAL)
    return result.requests["vehicle"][0]


def test_a_policy_sees_every_offer_and_decides(line):
    seen = []

    def dearest(offers):
        seen.extend(offers)
        return [max(offers, key=lambda offer: offer.cost)]

    assert (winner(line), winner(line, policy=dearest)) == ("near", "far")
    # From node 1, the trip is over after 30 s, all of them driven.
    request = fleet.Request(3, "0", "2", None, "r0", 1, 300, 600, 0, None)
    assert set(seen) == {(request, "near", 60, 0, 20, 10), (request, "far", 160, 0, 20, 10)}


@pytest.mark.parametrize("policy", ["auction", "auction-paper", "ilp", "reassign"])
def test_a_bid_cost_changes_the_winner(line, policy):
    assert winner(line, policy=policy, bid_cost=lambda o: 200 * (o.vehicle == "near")) == "far"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bid_cost": lambda _: float("nan")}, "returned nan"),
        ({"bid_cost": lambda _: None}, "returned None"),
        ({"policy": lambda _: None}, "returned None"),
        ({"policy": lambda offers: offers}, 'accepted 2 offers of request "r0"'),
        ({"policy": lambda offers: [offers[0]._replace(vehicle="ghost")]}, "none of this batch's"),
    ],
)
def test_a_plug_in_cannot_break_a_promise(line, settings, message):
    with pytest.raises(fleet.InputError, match=message):
        winner(line, **settings)


def test_a_policy_that_accepts_nothing_lets_the_run_end(line):
    assert winner(line, policy=lambda _: []) is None


def test_a_bid_cost_gives_the_same_bytes_under_any_packing(tmp_path, grid):
    trips = fleet.generate(grid, count=120, duration=200)
    settings = fleet.Settings(bid_cost=lambda offer: offer.cost % 50)
    for hosts in 1, 5:
        out, runtime = tmp_path / str(hosts), fleet.Runtime("local", actors=hosts)
        fleet.run(grid, trips, 12, out, settings=settings, runtime=runtime)
    assert contents(tmp_path / "1") == contents(tmp_path / "5")
    assert fleet.verify(tmp_path / "1").ok


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("first_run", "3 served"),
        ("robot_missions", "20 of 20 missions done\nEvery promise kept: True"),
        ("own_policy", "first_come"),
    ],
)
def test_the_examples_run(tmp_path, name, told):
    line = [sys.executable, Path(__file__).parents[2] / "examples" / f"{name}.py"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert told in done.stdout
