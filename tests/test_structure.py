"""Imports form no circle, and the kernels run without numba as they do with it."""

import os
import random
import subprocess
import sys

import grimp
import networkx as nx

from specs.compiled.cache import ROOT, sources_of
from tests.support.maps import random_map
from tests.support.runs import contents, random_requests, write_inputs


def import_graph():
    """Late imports, and those for annotations, count too."""
    found = grimp.build_graph("agents", "fleet", "specs", cache_dir=None)
    return nx.DiGraph(
        {name: found.find_modules_directly_imported_by(name) for name in found.modules}
    )


def test_no_imports_form_a_circle():
    graph = import_graph()
    assert graph.has_edge("agents.vehicle", "agents.auction.weight_correction")
    assert next(nx.simple_cycles(graph), None) is None


def test_the_kernels_cache_follows_every_import():
    graph = import_graph()

    def file_of(module):
        path = ROOT.joinpath(*module.split("."))
        return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")

    for module in graph:
        assert set(map(file_of, nx.descendants(graph, module))) <= sources_of(file_of(module))


STUDIES = """
import sys, fleet
from fleet.studies.balancing import comparison

comparison.WORK = 1e6
*inputs, out = sys.argv[1:]
rivals = {
    "auction": fleet.Settings(return_every=150),
    "paper": fleet.Settings(policy="auction-paper"),
    "threshold": fleet.Settings(policy="ilp", rebalance="threshold", max_wait=60),
    "rounds": fleet.Settings(policy="max-throughput", max_wait=60),
}
for name, settings in rivals.items():
    local = fleet.Runtime("local", actors=2)
    fleet.run(*inputs, f"{out}/{name}", settings=settings, runtime=local, report=False)
    assert fleet.verify(f"{out}/{name}").ok
fleet.size(*inputs[:2], f"{out}/size", iterations=30, report=False)
pairs = (0, 0), (0, 1), (1, 0), (1, 1)
rates = [{"from": a, "to": b, "per_hour": 9 + 20 * a, "seconds": 300} for a, b in pairs]
fleet.balance(rates, vehicles=3, out=f"{out}/balance", report=False)
"""


def test_kernels_give_the_same_bytes_in_a_debugger(tmp_path):
    chance = random.Random(0)
    town = random_map(chance, nodes=12, roads=30, longest=30, connected=True)
    inputs = write_inputs(tmp_path, town, random_requests(chance, 12, 25, 200), [0, 4, 8])
    for disabled in "01":
        line = [sys.executable, "-W", "error::RuntimeWarning", "-c", STUDIES, *inputs]
        env = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        subprocess.run([*line, tmp_path / disabled], env=env, check=True)
    assert contents(tmp_path / "1") == contents(tmp_path / "0") != {}
