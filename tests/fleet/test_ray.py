"""Real Ray clusters, each started by a command of its own."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support.clusters import needs_loopback_only
from tests.support.maps import random_map
from tests.support.runs import command, command_line, contents, flags, random_requests, write_inputs
from tests.support.services import eventually


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """The flags of a run, and the files that it gives locally."""
    chance, folder = random.Random(0), tmp_path_factory.mktemp("scenario")
    town = random_map(chance, nodes=15, roads=40, longest=30, connected=True)
    args = flags(write_inputs(folder, town, random_requests(chance, 15, 80, 400), [0, 5, 9]))
    assert command("run", *args, "--out", folder / "run", "--runtime", "local").returncode == 0
    return args, contents(folder / "run")


def runtime_of(out):
    facts = json.loads((out / "runtime.json").read_text())
    return facts["runtime"], facts["actors"], facts["nodes"]


class Watched:
    """A command, with every process that it starts and, if asked, every socket that they open."""

    def __init__(self, *args, env=None, sockets=False):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.process = psutil.Popen(command_line(*args), env=env, start_new_session=True, **pipes)
        self.descendants, self.addresses, self._sockets = set(), set(), sockets

    def watch(self, until=lambda: False):
        for _ in range(3000):
            if self.process.poll() is not None or until():
                return
            with contextlib.suppress(psutil.Error):
                self.descendants.update(self.process.children(recursive=True))
            for process in [self.process, *self.descendants] * self._sockets:
                with contextlib.suppress(psutil.Error):
                    for link in process.net_connections():
                        self.addresses.update(end.ip for end in (link.laddr, link.raddr) if end)
            time.sleep(0.1)
        self.process.kill()
        pytest.fail("the command did not end")

    def named(self, name):
        found = []
        for process in self.descendants:
            with contextlib.suppress(psutil.Error):
                found += [process] * (name in " ".join(process.cmdline()))
        return found

    def is_relaying(self):
        before = self.process.io_counters().write_count
        time.sleep(0.1)
        return self.process.io_counters().write_count > before + 100

    def survivors(self):
        return [p for p in self.named("") if p.status() != psutil.STATUS_ZOMBIE]


def test_one_actor_for_each_vehicle_gives_the_same_bytes_and_leaves_nothing(tmp_path, scenario):
    run = Watched("run", *scenario[0], "--out", tmp_path / "run")
    run.watch(until=lambda: run.named("ray::VehicleActor"))
    parent = run.named("ray::VehicleActor")[0].parent()
    assert sys.platform != "linux" or "fork_server" in " ".join(parent.cmdline())
    run.watch()
    assert run.process.returncode == 0, run.process.stderr.read()
    assert runtime_of(tmp_path / "run") == ("ray", 3, 1)
    assert contents(tmp_path / "run") == scenario[1]
    assert len(run.descendants) > 5
    assert not run.survivors()


def failed_sends():
    """How often this network namespace has found no route for a packet or a connection."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    return int(values[names.index("OutNoRoutes")])


@needs_loopback_only
def test_the_embedded_cluster_stays_on_loopback_by_itself(tmp_path, scenario):
    bare = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    before, home = failed_sends(), tmp_path / "home"
    home.mkdir()
    args = *scenario[0], "--out", tmp_path / "run", "--actors", 2
    run = Watched("run", *args, env=bare | {"HOME": str(home)}, sockets=True)
    run.watch()
    assert run.process.returncode == 0, run.process.stderr.read()
    assert run.addresses
    assert run.addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    assert failed_sends() == before
    assert list(home.iterdir()) == []
    assert runtime_of(tmp_path / "run") == ("ray", 2, 1)
    assert contents(tmp_path / "run") == scenario[1]


@pytest.fixture
def endless(tmp_path, line):
    """A run that keeps its actors busy for minutes."""
    requests = [{"time": 200 * i, "pickup": 0, "dropoff": 1} for i in range(5000)]
    args = flags(write_inputs(tmp_path, line, requests, [0, 1]))
    run = Watched("run", *args, "--out", tmp_path / "run", "--interval", 1)
    yield run
    if run.process.poll() is None:
        run.process.kill()


@pytest.mark.parametrize(
    ("moment", "number"),
    [
        ("gcs_server", signal.SIGINT),
        ("VehicleActor", signal.SIGINT),
        ("VehicleActor", signal.SIGTERM),
    ],
)
def test_an_interrupted_run_leaves_no_process_and_no_folder(tmp_path, endless, moment, number):
    endless.watch(until=lambda: endless.named(moment))
    os.killpg(endless.process.pid, number)  # as a terminal does
    endless.watch()
    assert endless.process.returncode not in (0, 2)
    assert "Traceback" not in endless.process.stderr.read()
    assert not endless.survivors()
    assert len(list(tmp_path.iterdir())) == 1  # the inputs


def test_killed_actors_leave_the_result_the_same(tmp_path):
    chance = random.Random(1)
    town = random_map(chance, nodes=15, roads=40, longest=30, connected=True)
    inputs = write_inputs(tmp_path, town, random_requests(chance, 15, 500, 2000), [0, 5, 9])
    args = *flags(inputs), "--policy", "reassign", "--interval", 1, "--actors", 2
    run = Watched("run", *args, "--out", tmp_path / "ray")
    for name in "ray::VehicleActor", "ray::CoordinatorActor":
        run.watch(until=lambda: len(run.named("ray::VehicleActor")) == 2 and run.is_relaying())
        # The relay writes to three actors in each of over 4,000 exchanges. So after this many
        # writes, whatever the machine's speed, it is in mid-run.
        written = run.process.io_counters().write_count + 3_000
        eventually(lambda: run.process.io_counters().write_count > written)  # noqa: B023
        victim = run.named(name)[0]
        victim.kill()
        victim.wait(10)
    run.watch()
    errors = run.process.stderr.read()
    assert (run.process.returncode, errors.count("is lost")) == (0, 2), errors
    assert command("run", *args, "--out", tmp_path / "local", "--runtime", "local").stdout
    assert contents(tmp_path / "ray") == contents(tmp_path / "local")


HOLD_A_CLUSTER = """
import ray
from fleet.runtime.cluster import cluster
with cluster(None):
    print(ray.get_runtime_context().gcs_address, flush=True)
    input()
    print(sum(node["Alive"] for node in ray.nodes()), flush=True)
"""


def test_ray_address_joins_a_cluster_says_so_and_leaves_it_running(tmp_path, scenario):
    env = os.environ | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a-token-for-this-test"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLD_A_CLUSTER], env=env, **pipes) as holder:
        args, env["RAY_ADDRESS"] = ("--actors", 2), holder.stdout.readline().strip()
        env["FLEET_HOTLINE"] = "0"  # as if the actors were on other machines
        result = command("run", *scenario[0], "--out", tmp_path / "run", *args, env=env)
        assert holder.communicate("\n")[0].strip() == "1"
    assert f"joined the Ray cluster at {env['RAY_ADDRESS']}" in result.stderr
    assert contents(tmp_path / "run") == scenario[1]


def test_an_address_where_nothing_listens_is_bad_input(tmp_path, scenario):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        result = command("run", *scenario[0], "--out", tmp_path / "run", "--address", address)
    assert result.returncode == 2
    assert "no Ray cluster answers" in result.stderr


NOTEBOOK = """
import sys, ray, fleet
from fleet.runtime.cluster import cluster

def cheapest(offers):
    return [min(offers, key=lambda offer: (offer.cost, offer.request.id, offer.vehicle))]

with cluster(None):  # as ray.init(), but sure to stay on this machine
    sys.path.append("elsewhere")
    import costs

    ours = {"mine": fleet.Settings(policy=cheapest, bid_cost=costs.odd)}
    kept = ray.put("kept")
    for kind in "ray", "local":
        fleet.compare(*sys.argv[1:4], kind, settings=ours, runtime=fleet.Runtime(kind, actors=2))
    try:
        broken = fleet.Settings(bid_cost=lambda offer: 1 / 0)
        fleet.run(*sys.argv[1:4], settings=broken, runtime=fleet.Runtime(actors=1))
    except fleet.RunError as error:
        print("ZeroDivisionError" in str(error))
    from fleet.runtime import startup

    real, startup.our_release = startup.our_release, lambda: real()._replace(version="99")
    try:
        fleet.run(*sys.argv[1:4], runtime=fleet.Runtime(actors=1))
    except fleet.RunError as error:
        print("no actor can start" in str(error) and "another version" in str(error))
    startup.our_release = real
    print(ray.get(kept), ray.get(ray.remote(lambda: "alive").remote()))
fleet.run(*sys.argv[1:4], "afterwards", runtime=fleet.Runtime(actors=1))  # on a cluster of its own
"""


def test_a_program_keeps_its_cluster_sends_it_plug_ins_and_can_start_another(tmp_path, scenario):
    for folder in "elsewhere", "specs":
        (tmp_path / folder).mkdir()
    (tmp_path / "elsewhere" / "costs.py").write_text("def odd(offer): return offer.cost % 50")
    line = [sys.executable, "-c", NOTEBOOK, *scenario[0][1::2]]
    result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert result.stdout.split() == ["True", "True", "kept", "alive"], result.stderr
    assert contents(tmp_path / "ray" / "mine") == contents(tmp_path / "local" / "mine")
    assert contents(tmp_path / "afterwards") == scenario[1]
    assert not [
        line
        for line in result.stderr.splitlines()
        if not re.search(", spec: | is unreachable: ", line)
    ]


def test_the_demo_runs_beside_a_users_own_agents_and_specs(tmp_path):
    for name in "agents", "specs":
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('this is not ours')")
    result = command("demo", "--out", tmp_path / "run", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "run" / "report.html").is_file()
    assert runtime_of(tmp_path / "run") == ("ray", 12, 1)
    assert result.stdout.count("  route  ") == 4
    assert "keep every promise" in result.stdout
    assert "raylet" not in result.stdout  # Ray remarks on so many actors


def test_a_coordinator_is_an_actor_of_its_own_and_gives_the_same_bytes(tmp_path, scenario):
    args = *scenario[0], "--policy", "mobius", "--policy", "reassign", "--actors", 2
    run = Watched("compare", *args, "--out", tmp_path / "ray")
    run.watch(until=lambda: run.named("ray::CoordinatorActor"))
    assert len(run.named("ray::CoordinatorActor")) == 1
    run.watch()
    assert run.process.returncode == 0, run.process.stderr.read()
    assert command("compare", *args, "--out", tmp_path / "local", "--runtime", "local").stdout
    for policy in "mobius", "reassign":
        assert contents(tmp_path / "ray" / policy) == contents(tmp_path / "local" / policy)
