"""OSMnx graphs, taxi records and FleetPy studies."""

import json
import random
from datetime import datetime

import networkx as nx
import numpy as np
import polars as pl
import pytest

import fleet
from agents.rules import POLICIES
from fleet.inputs.network import read_network
from fleet.results.tables import write_network
from fleet.scenario import read_scenario
from specs.roads.travel import new_travel_times, table_of
from tests.support.maps import as_graph, random_map
from tests.support.runs import Run, contents, random_requests, serve

LOCAL = fleet.Runtime("local")


def graphml(tmp_path, edges, kind=nx.MultiDiGraph, crs="epsg:4326", points=((0, 0), (0, 0.01))):
    graph = kind(crs=crs)
    graph.add_nodes_from((n, {"x": str(x), "y": str(y)}) for n, (x, y) in enumerate(points))
    graph.add_edges_from(edges)
    nx.write_graphml(graph, tmp_path / "map.graphml")
    return read_network(tmp_path / "map.graphml")


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        ({"travel_time": "12.5", "speed_kph": "1"}, 13),
        ({"travel_time": "nan", "speed_kph": "36.0", "maxspeed": "1"}, 100),
        ({"maxspeed": "25 mph"}, 89),  # 40.2 km/h
        ({"maxspeed": "['30', 'signals', '50']"}, 90),
        ({"maxspeed": "none", "highway": "primary_link"}, 72),
        ({"maxspeed": "RU:urban", "highway": "primary"}, 60),
        ({"maxspeed": "DE:rural", "highway": "residential"}, 36),
        ({"maxspeed": "['IT:rural', 'DE:zone:30']"}, 60),
        ({"maxspeed": "GB:nsl_single"}, 37),  # 60 mph
        ({"maxspeed": "walk", "highway": "primary"}, 720),
        ({"highway": "['residential', 'living_street']"}, 180),
        ({"length": "", "maxspeed": "36"}, 111),  # a hundredth of a degree
    ],
)
def test_a_roads_time(tmp_path, tags, seconds):
    found = graphml(tmp_path, [(0, 1, {"length": "1000", **tags})])
    assert list(as_graph(found).edges(data="weight")) == [(0, 1, seconds)]


def test_a_projected_undirected_graph_with_parallel_roads_and_a_loop(tmp_path, caplog):
    caplog.set_level("INFO")
    edges = [(a, b, {"travel_time": t}) for a, b, t in ((0, 1, "9"), (0, 1, "4"), (1, 1, "1"))]
    # The origin of UTM zone 32 is on the equator, at 9 degrees east.
    points = (500_000, 0), (500_000, 1105.3), (500_000, 9000)
    found = graphml(tmp_path, edges, nx.MultiGraph, "EPSG:32632", points)
    assert list(as_graph(found).edges(data="weight")) == [(0, 1, 4), (1, 0, 4)]
    assert found.lat_lon[:2].ravel() == pytest.approx([0, 9, 0.01, 9], abs=1e-5)
    assert "3 from travel_time" in caplog.text
    assert "2 of its 3 nodes (66.7%)" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("<a>" * 99, "levels of nesting"),
        ("<a b='" + "c" * 6_000_000, "characters in a tag"),
        ("id,lat,lon", "not GraphML"),
        ("<html/>", "no GraphML graph"),
        ('<graphml><graph><node id="1"/></graph></graphml>', "needs numbers x and y"),
    ],
    ids=range(6),
)
def test_a_bad_graph_is_refused(tmp_path, content, message):
    (tmp_path / "map.graphml").write_text(content)
    with pytest.raises(fleet.InputError, match=message):
        read_network(tmp_path / "map.graphml")


@pytest.fixture
def taxi(tmp_path, line):
    """Node n is at latitude 40 + n/100. Zone 1 has nodes 0 to 2, zone 2 has 7 to 9, 3 has none."""
    write_network(tmp_path / "map", line)
    features = [
        {
            "properties": {"LocationID": number, "zone": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[-75, lat], [-73, lat], [-73, lat + 0.03], [-75, lat + 0.03]]],
            },
        }
        for number, name, lat in ((1, "South End", 39.995), (2, "North End", 40.065), (3, "Sea", 9))
    ]
    (tmp_path / "zones").write_text(json.dumps({"features": features}))

    def run(**settings):
        files, chosen = (tmp_path / "map", tmp_path / "trips", 3), fleet.Settings(**settings)
        summary = fleet.run(
            *files, tmp_path / "run", settings=chosen, runtime=LOCAL, force=True
        ).summary
        assert fleet.verify(tmp_path / "run").ok
        return Run(tmp_path / "run", summary)

    return run


@pytest.mark.parametrize(
    "header",
    [
        "Trip_Pickup_DateTime,Passenger_Count,Start_Lon,Start_Lat,End_Lon,End_Lat",
        " pickup_datetime, passenger_count, pickup_longitude, pickup_latitude, End_Lon, End_Lat",
        "lpep_pickup_datetime,Passenger_count,Start_Lon,Start_Lat,Dropoff_longitude,Dropoff_latitude",
    ],
)
def test_records_with_coordinates(tmp_path, taxi, caplog, header):
    rows = [
        "2,-74,40.05,-74,40.01",
        "0,-74,40,-74,40.01",
        ",0,0,-74,40",
        "1,-74,400,-74,40",
        "1,-74,40,,",
    ]
    lines = [f"B,2015-01-15 19:0{9 - at}:00,{row},," for at, row in enumerate(rows)]
    lines.append("B,2008-12-31 23:00:00,1,-74,40,-74,40.02")
    (tmp_path / "trips").write_text("\n".join([f"medallion,{header}", "", *lines]))
    run = taxi()
    assert run.column("reason") == ["", "", "off_map", "off_map", "off_map", ""]
    assert run.column("seats") == [2, 1, 1, 1, 1, 1]
    assert "1 requests have stray dates, far from the rest, such as 2008-12-31" in caplog.text
    assert "not used" not in caplog.text


@pytest.mark.parametrize("form", ["csv", "parquet", "text in parquet", "ndjson"])
def test_records_with_zones_and_a_window(tmp_path, taxi, form):
    ends = [(1, 2), (2, 2), (1, 3), (265, 1), (None, 1), (1, None), (1, 2), (2, 1)]
    frame = pl.DataFrame(ends, ["PUlocationID", "DOlocationID"], orient="row").cast(pl.Float64)
    frame = frame.with_columns(
        pickup_datetime=pl.Series(datetime(2025, 2, 1, 9 - h) for h in range(8))
    )
    frame = frame.cast({"pickup_datetime": pl.String}) if "text" in form else frame
    getattr(frame, f"write_{form.split()[-1]}")(tmp_path / "trips")
    with pytest.raises(fleet.InputError, match="--zones"):
        taxi()
    whole = taxi(zones=tmp_path / "zones")
    pickups, dropoffs = whole.column("pickup"), whole.column("dropoff")
    assert whole.column("reason") == ["", "", *["off_map"] * 4, "", ""]
    assert (pickups[0] <= 2, dropoffs[0] >= 7, pickups[1] != dropoffs[1]) == (True,) * 3
    assert fleet.route(whole.folder / "network", "5", 'F "North End"')["seconds"] == 20
    part = taxi(zones=tmp_path / "zones", start="2025-02-01 03:00", end="2025-02-01T09:00:00")
    assert (part.column("pickup"), part.summary["outside_window"]) == (pickups[1:7], 2)
    with pytest.raises(fleet.InputError, match="same form"):
        taxi(zones=tmp_path / "zones", start="3600", skip_bad_rows=True)


def test_a_run_warns_when_nearly_all_is_off_the_map(tmp_path, taxi, caplog):
    (tmp_path / "trips").write_text("time,pickup_lat,pickup_lon\n0,48,11\n")
    assert taxi().summary["reasons"] == {"off_map": 1}
    assert "1 of its 1 requests are off the map" in caplog.text


@pytest.mark.parametrize("policy", ["auction", "auction-paper", "mobius"])
def test_a_fleetpy_study_with_a_stop_only_short_cut(tmp_path, policy):
    base = tmp_path / "study" / "base"
    base.mkdir(parents=True)
    nodes = "".join(f"{n},{n == 3},{500_000 + n},0\n" for n in range(4))
    (base / "nodes.csv").write_text("node_index,is_stop_only,pos_x,pos_y\n" + nodes)
    roads = "0,1,9,20.2\n1,2,9,20\n2,0,9,20\n0,3,9,1\n3,2,9,1\n"
    (base / "edges.csv").write_text("from_node,to_node,distance,travel_time\n" + roads)
    with pytest.raises(fleet.InputError, match=r"crs\.info"):
        read_network(base.parent)
    (base / "crs.info").write_text("EPSG:32632")
    assert fleet.route(base.parent, "0", "F 2") == {"seconds": 40, "path": ["0", "1", "2"]}
    assert fleet.route(base.parent, "0", "F(3 & F 2)")["seconds"] == 2
    (tmp_path / "demand.csv").write_text("rq_time,start,end,request_id\n0,0,2,7\n600,3,1,8\n")
    (tmp_path / "vehicles.csv").write_text("id,start\nv0,0\n")
    files = base.parent, tmp_path / "demand.csv", tmp_path / "vehicles.csv", tmp_path / "run"
    settings = fleet.Settings(policy=policy, rebalance="none")
    run = Run(files[-1], fleet.run(*files, settings=settings, runtime=LOCAL).summary)
    assert (run.path(), run.column("direct_seconds")) == ([0, 1, 2, 0, 3, 2, 0, 1], [40, 41])
    assert fleet.verify(run.folder).ok


@pytest.mark.parametrize("seed", range(10))
def test_times_with_stop_only_nodes_agree_with_networkx(seed):
    town = random_map(random.Random(seed), nodes=9, roads=25, stop_only=(0, 4, 5))
    nodes = np.arange(9)
    table = table_of(new_travel_times(town, 2**20), nodes, nodes)
    for source in range(9):
        graph = as_graph(town)
        graph.remove_edges_from(list(graph.out_edges({0, 4, 5} - {source})))
        found = {node: seconds for node, seconds in enumerate(table[source]) if seconds < 10**9}
        assert found == nx.single_source_dijkstra_path_length(graph, source)


def stop_only_case(tmp_path, seed, policy):
    chance = random.Random(seed)
    town = random_map(chance, nodes=12, roads=40, longest=20, connected=True, stop_only=(1, 5, 9))
    case = tmp_path, town, random_requests(chance, 12, 60, 300), [0, 1, 2]
    settings = {"policy": policy, "rebalance": "potential", "return_every": [None, 170][seed % 2]}
    one, two = (serve(*case, hosts, **settings) for hosts in (1, 2))
    assert contents(one.folder) == contents(two.folder)


@pytest.mark.parametrize("policy", POLICIES)
def test_short_cuts_by_stop_only_nodes_break_no_promise(tmp_path, policy):
    stop_only_case(tmp_path, 0, policy)


@pytest.mark.parametrize(
    ("network", "requests"),
    [
        ("as-found/fleetpy", "as-found/fleetpy/example_400.csv"),
        ("manhattan", "as-found/yellow_tripdata_2025-02_sample.parquet"),
    ],
)
def test_real_files_are_read_whole(data, network, requests):
    zones = data / "as-found" / "taxi-zones-manhattan.geojson" if "yellow" in requests else None
    found = read_scenario(data / network, data / requests, 9, fleet.Settings(zones=zones))
    rows = len((pl.read_parquet if zones else pl.read_csv)(data / requests))
    assert len(found.demand.requests) == rows
    assert len(found.request_order) > 0.7 * rows
