import pickle
import random

import networkx as nx
import numba
import pytest

from specs.roads.roadmap import NEVER
from specs.roads.travel import first_road, new_travel_times, seconds
from tests.support.maps import as_graph, random_map, roadmap


@numba.njit
def look_up(times, out, source, target):
    total = seconds(times, source, target)
    return total, first_road(times, out, source, target) if 0 < total < NEVER else -1


@pytest.mark.parametrize("cap_bytes", [0, 200, 10**6])
@pytest.mark.parametrize("longest", [3, 700, 40_000, 10**6])
def test_travel_times_agree_with_networkx_under_any_cap(cap_bytes, longest, either_size):
    chance = random.Random(longest)
    town = random_map(chance, nodes=30, roads=55, longest=longest)
    expected = dict(nx.shortest_path_length(as_graph(town), weight="weight"))
    times = new_travel_times(town, cap_bytes)
    assert times.table.nbytes <= max(cap_bytes, 2 * 2 * 30)
    for _ in range(2000):
        source, target = chance.randrange(30), chance.randrange(30)
        total, road = look_up(times, town.out, source, target)
        assert total == expected[source].get(target, NEVER)
        if road >= 0:
            assert town.tails[road] == source
            assert town.out.seconds[road] + expected[town.out.far_end[road]][target] == total


def test_a_map_that_kernels_have_used_can_be_sent_to_another_process(line):
    look_up(new_travel_times(line, 10**6), line.out, 0, 3)
    copy = pickle.loads(pickle.dumps(line))
    line.out.seconds[:] = line.into.seconds[:] = 1  # the copy must not point at these
    assert look_up(new_travel_times(copy, 10**6), copy.out, 0, 3)[0] == 30


def test_parallel_roads_keep_the_quickest_and_loops_are_dropped():
    town = roadmap([(0, 1, 9), (0, 1, 4), (0, 1, 7), (1, 1, 2)])
    assert list(as_graph(town).edges(data="weight")) == [(0, 1, 4)]


@pytest.mark.parametrize("seed", range(5))
def test_connected_parts_agree_with_networkx(seed):
    town = random_map(random.Random(seed), nodes=20, roads=28)
    expected = sorted(
        nx.strongly_connected_components(as_graph(town)), key=lambda p: (-len(p), min(p))
    )
    assert [set((town.parts == i).nonzero()[0].tolist()) for i in range(len(expected))] == expected
