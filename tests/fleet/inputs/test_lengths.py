"""Roads' lengths, from each kind of map."""

import random

import networkx as nx
import numpy as np
import pytest

import fleet
from fleet.results.tables import write_network
from tests.support import maps

STRAIGHT = 1_111.9  # metres from node 1 to node 2
NODES = "id,lat,lon\n1,0,0\n2,0.01,0"


@pytest.mark.parametrize(
    ("edges", "metres", "warning"),
    [
        ("from,to,seconds\n1,2,9", [STRAIGHT], ""),
        ("from,to,seconds,metres\n1,2,9,5\n2,1,9,", [5, STRAIGHT], ""),
        ("from,to,seconds,metres\n1,2,9,5\n1,2,8,7\n1,2,8,6\n1,1,1,1", [6], ""),
        ("from,to,seconds,meters,oneway\n1,2,9,5,no", [5, 5], ""),
        ("from,to,seconds,length\n1,2,9,1200.125", [1_200.1], ""),
        ("from,to,seconds,metres\n1,2,9,-4\n2,1,9,7", [STRAIGHT, 7], "line 2, metres"),
        ("from,to,seconds,length\n1,2,9,long\n2,1,9,?", [STRAIGHT] * 2, "2 roads with a bad"),
        ("from,to,seconds,length\n1,2,9,1.2", [STRAIGHT], "does not look like metres"),
        ("from,to,seconds,distance\n1,2,9,3900", [STRAIGHT], "3.51 times the straight line"),
        ("from,to,speed_kph,length\n1,2,9,3900", [3_900], "as metres all the same"),
        ("from_node,to_node,distance,travel_time\n1,2,1300,9", [1_300], ""),
    ],
)
def test_a_tables_lengths(tmp_path, caplog, edges, metres, warning):
    (tmp_path / "nodes.csv").write_text(NODES)
    (tmp_path / "edges.csv").write_text(edges)
    assert fleet.load_map(tmp_path).metres.tolist() == metres
    warnings = [each.message for each in caplog.records if each.levelname == "WARNING"]
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_gmns_lengths_are_in_its_unit(tmp_path):
    (tmp_path / "node.csv").write_text(NODES)
    (tmp_path / "link.csv").write_text("from_node_id,to_node_id,length\n1,2,1\n2,1,")
    (tmp_path / "config.csv").write_text("long_length,speed\nmi,mph")
    assert fleet.load_map(tmp_path).metres.tolist() == [1_609.3, STRAIGHT]


@pytest.mark.parametrize(
    ("given", "metres"),
    [
        ({"length": 1_250}, 1_250),
        ({"metres": 5}, 5),
        ({"length": 1.25}, STRAIGHT),
        ({"length": "far"}, STRAIGHT),
    ],
)
def test_a_graphs_lengths(tmp_path, given, metres):
    graph = nx.Graph([(1, 2, {"travel_time": 9, **given})])
    graph.add_nodes_from([(1, {"lat": 0.0, "lon": 0.0}), (2, {"lat": 0.01, "lon": 0.0})])
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for network in graph, tmp_path / "g.graphml":
        assert fleet.load_map(network).metres.tolist() == [metres] * 2


def test_a_written_map_reads_back_the_same(tmp_path):
    chance = random.Random(0)
    town = maps.random_map(chance, nodes=12, roads=40)
    lengths = np.array([chance.choice([np.nan, chance.uniform(0, 999)]) for _ in town.tails])
    town.lay_roads(town.tails, town.out.far_end, town.out.seconds, lengths)
    write_network(tmp_path / "map", town)
    assert fleet.load_map(tmp_path / "map").metres.tolist() == town.metres.tolist()
