"""Two-way roads, OSMnx's tables, GMNS, old graphs and overlapping zones."""

import json

import networkx as nx
import pytest

import fleet
from fleet.scenario import read_map
from tests.support import maps

# Node 2 is 1,112 m north of node 1.
NODES = {"nodes": "id,lat,lon\n1,0,0\n2,0.01,0"}
GMNS = {"node": "node_id,x_coord,y_coord\n1,0,0\n2,0,0.01"}
LINK = "link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses\n"


def roads_of(roadmap):
    edges = maps.as_graph(roadmap).edges(data="weight")
    return {roadmap.ids[tail] + roadmap.ids[head]: seconds for tail, head, seconds in edges}


@pytest.fixture
def roads(tmp_path):
    def roads(tables, **options):
        for name, content in tables.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return roads_of(fleet.load_map(tmp_path, **options))

    return roads


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ("from,to,seconds,oneway\n1,2,60,False", {"12": 60, "21": 60}),
        ("from,to,seconds,oneway\n1,2,60,yes", {"12": 60}),
        ("from,to,seconds,oneway\n1,2,60,", {"12": 60}),
        ("from,to,seconds,One Way\n1,2,60,-1", {"21": 60}),
        ("from,to,seconds,oneway\n1,2,60,no\n2,1,90,no", {"12": 60, "21": 90}),
        ("from,to,seconds,bidirectional\n1,2,60,1", {"12": 60, "21": 60}),
        (
            "u,v,key,oneway,length,maxspeed\n1,2,0,\"[False, True]\",1000.125,\"['30', '50']\"",
            {"12": 90},
        ),
        (
            "u,v,highway,length,travel_time\n1,2,primary,1000,\n2,1,primary,1000,5.4",
            {"12": 72, "21": 5},
        ),
    ],
)
def test_a_table_of_edges(roads, edges, expected):
    assert roads(NODES | {"edges": edges}) == expected


def test_a_direction_is_not_passed_over(roads, caplog):
    tables = NODES | {"edges": "from,to,seconds,traffic_dir,lanes\n1,2,60,B,2"}
    with pytest.raises(fleet.InputError, match=r"--column edges\.oneway=traffic_dir"):
        roads(tables)
    assert roads(tables, columns={"oneway": "traffic_dir"}) == {"12": 60, "21": 60}
    assert roads(tables, columns={"edges.oneway": ""}) == {"12": 60}
    assert caplog.text.count('the column "lanes" is not used') == 2
    with pytest.raises(fleet.InputError, match='line 2, oneway: "up" is no direction'):
        roads({"edges": "from,to,seconds,oneway\n1,2,60,up"})


def test_a_time_or_a_gmns_direction_is_not_passed_over(roads, tmp_path):
    with pytest.raises(fleet.InputError, match=r"--column link\.directed=direction"):
        roads(GMNS | {"link": "from_node_id,to_node_id,direction\n1,2,both"})
    with pytest.raises(fleet.InputError, match=r"--column edges\.seconds=time"):
        roads(NODES | {"edges": "from,to,highway,time\n1,2,primary,600"})


def test_osmnxs_projected_nodes_need_their_system(roads, tmp_path):
    tables = {"nodes": "osmid,y,x\n1,0,500000\n2,1000,500000", "edges": "u,v,speed_kph\n1,2,36"}
    with pytest.raises(fleet.InputError, match=r"crs\.info"):
        roads(tables)
    (tmp_path / "crs.info").write_text("EPSG:32632")
    assert roads(tables) == {"12": 101}  # a sphere is a little larger at the equator


@pytest.mark.parametrize(
    ("config", "link", "expected", "assumed"),
    [
        ("long_length,speed\nmile,kph", "1,1,2,1,1,60,", {"12": 97}, ""),
        (
            "long_length,speed,crs\nm,m/s,4326",
            "1,1,2,0,1200,10,auto;bike",
            {"12": 120, "21": 120},
            "",
        ),
        ("", "1,1,2,TRUE,1200,60,all\n2,2,1,1,1200,5,walk;bike", {"12": 72}, "metres.*km/h"),
        ("", "1,1,2,1,1.2,60,", {"12": 72}, "kilometres.*km/h"),
        ("", "1,1,2,1,3960,45,", {"12": 60}, "feet.*mph"),
    ],
)
def test_gmns(roads, caplog, config, link, expected, assumed):
    assert roads(GMNS | {"link": LINK + link} | ({"config": config} if config else {})) == expected
    warnings = [message for message in caplog.messages if "assumed" in message]
    assert len(warnings) == bool(assumed)
    assert all(part in warning for warning in warnings for part in assumed.split(".*"))


@pytest.mark.parametrize("as_file", [False, True])
def test_an_undirected_graph_keeps_its_one_way_streets(tmp_path, caplog, as_file):
    graph = nx.MultiGraph()
    graph.add_nodes_from((n, {"lat": 0, "long": n / 100}) for n in range(1, 5))
    graph.add_edge(1, 2, travel_time=5, oneway=True, to=1, **{"from": 2})
    graph.add_edge(2, 3, travel_time=6, oneway=False, to=3, **{"from": 2})
    graph.add_edge(3, 4, travel_time=7, oneway=True)
    nx.write_graphml(graph, tmp_path / "map.graphml")
    found = roads_of(fleet.load_map(tmp_path / "map.graphml" if as_file else graph))
    assert found == {"21": 5, "23": 6, "32": 6, "34": 7, "43": 7}
    assert "1 undirected roads are one-way" in caplog.text


@pytest.mark.parametrize(
    ("crs", "x", "lon"),
    [
        ({"proj": "utm", "zone": 29, "ellps": "WGS84", "units": "m"}, 500_000, -9),
        ({"init": "epsg:4326"}, 5, 5),
        ("+init=epsg:4326", 5, 5),
    ],
)
def test_old_ways_to_name_a_coordinate_system(tmp_path, crs, x, lon):
    graph = nx.MultiDiGraph(crs=str(crs))
    graph.add_node(1, x=x, y=0)
    nx.write_graphml(graph, tmp_path / "map.graphml")
    assert fleet.load_map(tmp_path / "map.graphml").lat_lon[0] == pytest.approx([0, lon])


def test_a_zone_keeps_the_nodes_where_its_polygons_overlap(tmp_path, line):
    def box(south, north):
        return [[[-75, south], [-73, south], [-73, north], [-75, north], [-75, south]]]

    shape = {"type": "MultiPolygon", "coordinates": [box(39.995, 40.035), box(40.015, 40.055)]}
    zones = {"features": [{"properties": {"name": "Both"}, "geometry": shape}]}
    (tmp_path / "zones").write_text(json.dumps(zones))
    assert read_map(line, fleet.Settings(zones=tmp_path / "zones"))[0].places["Both"] == tuple(
        range(6)
    )
