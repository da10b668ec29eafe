from collections import Counter

import networkx as nx
import numpy as np
import pytest

import fleet
from fleet.inputs.requests import read_requests
from fleet.results.tables import write_network
from fleet.synthetic.city import grid_city
from fleet.synthetic.demand import PATTERNS, random_requests
from tests.support.maps import as_graph, roadmap
from tests.support.runs import command

CITY = grid_city(21)


@pytest.mark.parametrize("side", [2, 7, 21])
def test_the_generated_city_is_strongly_connected(side):
    assert nx.is_strongly_connected(as_graph(grid_city(side)))


@pytest.mark.parametrize(
    ("demand", "peaks"),
    [("center", [(10, 10)]), ("corner", [(0, 0)]), ("two-peaks", [(5, 5), (15, 15)])],
)
def test_demand_gathers_at_the_peaks(demand, peaks):
    def share_near(name, peak):
        requests = random_requests(CITY, 2000, 1000, name, ["trip"], 0)
        cells = np.array([divmod(int(request.pickup), 21) for request in requests])
        return np.mean(np.abs(cells - peak).max(axis=1) <= 3)

    for peak in peaks:
        assert share_near(demand, peak) > 2 * share_near("uniform", peak)


def test_all_four_patterns_arrive_over_the_duration():
    requests = random_requests(CITY, 2000, 1000, "uniform", list(PATTERNS), 0)
    shapes = Counter("".join(c for c in request.spec if c in "F|()") for request in requests)
    assert set(shapes) == {"", "F(F(F))", "F(F((|)F))", "F(F(F(|)))"}
    assert min(shapes.values()) > 400
    times = [request.time for request in requests]
    assert times == sorted(times)
    assert (times[0], times[1000] // 100, times[-1] // 10) in [(0, 4, 99), (0, 5, 99)]


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.jsonl", "a.parquet"])
def test_a_generated_file_reads_back_and_can_be_routed(tmp_path, name):
    town = roadmap([("F", "a b", 5), ("a b", "=x", 5), ("=x", "F", 5), ("F", "dead end", 5)])
    write_network(tmp_path / "map", town)
    fleet.generate(tmp_path / "map", tmp_path / name, count=20, duration=900, seed=3)
    requests = read_requests(tmp_path / name, town, fleet.Settings()).requests
    assert requests == random_requests(town, 20, 900, "uniform", list(PATTERNS), 3)
    files = tmp_path / "map", tmp_path / name, 4, tmp_path / "run"
    assert fleet.run(*files, runtime=fleet.Runtime("local")).summary["served"] == 20


def test_the_command_keeps_an_existing_file(tmp_path, grid):
    write_network(tmp_path / "map", grid)
    args = "generate", "--network", tmp_path / "map", "--duration", 9, "--out", tmp_path / "a.csv"
    assert command(*args, "--count", 3, "--demand", "corner").returncode == 0
    assert command(*args, "--count", 5).returncode == 2
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 4
