"""Travel times as a large map has them, on maps that are small enough for networkx."""

import random

import networkx as nx
import numba
import numpy as np
import pytest

from fleet.synthetic.city import grid_city
from specs.roads.roadmap import NEVER
from specs.roads.travel import nearest_to, new_travel_times, retimed, table_of
from tests.support.maps import as_graph, line, random_map, roadmap


@pytest.fixture(autouse=True)
def every_map_is_large(monkeypatch):
    monkeypatch.setattr("specs.roads.travel.MOST_NODES_OF_A_SMALL_MAP", 0)


def expected_table(town):
    """A route takes no closed road, and leaves a stop-only node only if it began there."""
    graph, table = as_graph(town), np.full((len(town), len(town)), NEVER)
    for source in graph:

        def seconds(tail, _, road, source=source):
            barred = road["weight"] == NEVER or (town.stop_only[tail] and tail != source)
            return None if barred else road["weight"]

        found = nx.single_source_dijkstra_path_length(graph, source, weight=seconds)
        table[source, list(found)] = list(found.values())
    return table


def whole_table(times, town):
    return table_of(times, np.arange(len(town)), np.arange(len(town)))


@pytest.mark.parametrize("cap_bytes", [0, 8_000, 10**7])
@pytest.mark.parametrize("seed", range(8))
def test_labels_agree_with_networkx_before_and_after_roads_change(seed, cap_bytes):
    chance, nodes = random.Random(seed), [3, 8, 30, 90][seed % 4]
    stop_only = chance.sample(range(nodes), nodes // 5 * (seed // 4))
    town = random_map(chance, nodes, 2 * nodes, chance.choice([3, 10**6]), stop_only=stop_only)
    seconds = [chance.choice([1, 2, 7, 50, 900, NEVER]) for _ in town.tails]
    changed = town.with_seconds(np.array(seconds, np.int32))
    times = new_travel_times(town, cap_bytes)
    later = retimed(times, changed)
    assert later.has_labels
    assert (whole_table(later, town) == expected_table(changed)).all()
    assert (whole_table(times, town) == expected_table(town)).all()


def test_a_map_may_have_no_roads():
    town = roadmap([], nodes=range(2))
    assert whole_table(new_travel_times(town, 0), town).tolist() == [[0, NEVER], [NEVER, 0]]


def test_cuts_are_small():
    """One node cuts a line, and about 16 cut the grid. Each cut leaves about two thirds."""
    assert new_travel_times(line(1000), 0).labels.hierarchy.depth.max() <= 20
    assert new_travel_times(grid_city(16), 0).labels.hierarchy.depth.max() <= 4 * 16


def test_a_map_without_small_cuts_keeps_rows(monkeypatch):
    monkeypatch.setattr("specs.roads.hierarchy._MOST_ARCS_A_NODE", 2)
    town = random_map(random.Random(0), nodes=20, roads=200)
    times = new_travel_times(town, 10**6)
    assert not times.has_labels
    assert (whole_table(times, town) == expected_table(town)).all()


@numba.njit
def listed_near(times, target, radius):
    nodes, seconds = nearest_to(times, target, radius)
    return [(nodes[at], seconds[at]) for at in range(len(nodes))]


@pytest.mark.parametrize("cap_bytes", [4_000, 20_000, 10**7])
def test_nearby_nodes_are_complete_when_a_farther_one_follows(cap_bytes):
    chance, complete = random.Random(0), 0
    town = random_map(chance, nodes=40, roads=90, stop_only=[3, 4])
    times, expected = new_travel_times(town, cap_bytes), expected_table(town)
    for _ in range(500):
        target, radius = chance.randrange(40), chance.randrange(30)
        listed = listed_near(times, target, radius)
        if listed[-1][1] > radius:
            complete += 1
            wanted = [pair for pair in enumerate(expected[:, target]) if pair[1] <= radius]
            assert sorted(pair for pair in listed if pair[1] <= radius) == wanted
    assert complete == 500 or (cap_bytes == 4_000 and complete > 200)
