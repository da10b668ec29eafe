"""The commands of cluster.yaml, jobs, Ray Client and faulty nodes, on two loopback addresses."""

import contextlib
import os
import shlex
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
import yaml

import fleet
from fleet.results.tables import write_network
from fleet.runtime.scratch import socket_folder
from tests.support.clusters import HEAD, SEVERAL_NODES, WORKER, needs_loopback_only, ray_node
from tests.support.runs import command, command_line, flags, write_inputs
from tests.support.services import Server, eventually, exported, load, unresolved

pytestmark = needs_loopback_only

ROOT = Path(__file__).parents[2]
CONFIG = yaml.safe_load((ROOT / "cluster.yaml").read_text())
ENV = os.environ | SEVERAL_NODES


def copy_project(to):
    for name in "agents", "fleet", "specs":
        shutil.copytree(ROOT / name, to / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "constraints.txt", "README.md", "LICENSE":
        shutil.copy(ROOT / name, to)
    return to


class Machine:
    """A home and a Python of its own, with our dependencies in place as in Ray's container.

    Machines share a process table, so its `ray` has a `stop` that ends only its own processes.
    """

    def __init__(self, home, address, temporary, *more_flags):
        self.home = home
        copy_project(home / "fairfleet")
        venv.create(home / "python", with_pip=True)
        packages = next((home / "python").glob("lib/*/site-packages"))
        for each in Path(site.getsitepackages()[0]).iterdir():
            if "fairfleet" not in each.name and not each.name.startswith("pip"):
                shutil.rmtree(packages / each.name, ignore_errors=True)
                (packages / each.name).unlink(missing_ok=True)
                (packages / each.name).symlink_to(each)
        (home / "ray_bootstrap_config.yaml").write_text("provider: {type: readonly}")
        small = "--num-cpus=2", "--object-store-memory=100000000", f"--node-ip-address={address}"
        ray = home / "python/bin/ray"
        ray.write_text(
            '#!/bin/sh\ncase "$1" in\n  stop) exit 1;;\n'
            f'  start) set -- "$@" {shlex.join([*small, *more_flags])};;\nesac\n'
            'exec python -m ray.scripts.scripts "$@"\n'
        )
        ray.chmod(0o755)
        self.env = {name: value for name, value in ENV.items() if name != "RAY_AUTH_MODE"}
        self.env |= {"HOME": str(home), "PATH": f"{home}/python/bin:/usr/bin:/bin"}
        self.env |= {"RAY_HEAD_IP": HEAD, "RAY_TMPDIR": temporary}
        self.env |= {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
        (home / ".bashrc").touch()

    def run(self, *lines):
        for line in lines:
            if line == "ray stop":
                self.stop()
                continue
            shell = ["bash", "-c", f". ~/.bashrc; {line} > ~/output 2>&1"]
            status = subprocess.run(shell, env=self.env, cwd=self.home, timeout=600).returncode
            assert status == 0, (self.home / "output").read_text()

    def stop(self):
        own = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("HOME") == str(self.home):
                    own += [process, *process.children(recursive=True)]
        for process in own:
            with contextlib.suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(own, timeout=10)


def test_the_files_commands_make_a_cluster_on_which_a_job_scales(tmp_path, town):
    with contextlib.ExitStack() as stack:
        temporary = stack.enter_context(socket_folder())
        head = Machine(tmp_path / "head", HEAD, temporary)
        ports = "--dashboard-agent-listen-port=52366", "--min-worker-port=12000"
        worker = Machine(tmp_path / "worker", WORKER, temporary, *ports)
        stack.callback(head.stop)
        stack.callback(worker.stop)
        for _ in "first `ray up`", "second":
            worker.stop()  # or the head's `ray start` would take it for a Ray on its own machine
            for machine, kind in (head, "head"), (worker, "worker"):
                machine.run(*CONFIG["initialization_commands"], *CONFIG["setup_commands"])
                machine.run(*CONFIG[f"{kind}_start_ray_commands"])

        write_network(head.home / "map", town)
        serve = f"fleet serve --network {head.home}/map --state {head.home}/state --vehicles 8"
        submit = "ray job submit --address http://127.0.0.1:8265 --no-wait --submission-id ours"
        head.run(f"{submit} -- {serve} --actors 2 --pace 20")
        url, acknowledged = "http://127.0.0.1:8700", []

        def is_healthy():
            with contextlib.suppress(httpx.HTTPError):
                return httpx.get(f"{url}/healthz", trust_env=False).is_success

        eventually(is_healthy, 300)
        client = stack.enter_context(fleet.Client(url))

        def serves_with(nodes):
            eventually(lambda: sorted(each["node"] for each in client.status()["actors"]) == nodes)
            served = client.status()["requests"]["served"]
            eventually(lambda: client.status()["requests"]["served"] > served + 5)
            return {each["pid"] for each in client.status()["actors"]}

        with load(SimpleNamespace(url=url), acknowledged):
            first = serves_with([HEAD, WORKER])
            client.scale(actors=4)
            assert serves_with([HEAD, HEAD, WORKER, WORKER]) > first
            client.scale(actors=2)
            assert serves_with([HEAD, WORKER]) == first
        eventually(lambda: not unresolved(client.status()))
        assert sorted(exported(head.home / "state").column("id")) == sorted(acknowledged)
        head.run("ray job logs --address http://127.0.0.1:8265 ours")
        assert "joined the Ray cluster" in (head.home / "output").read_text()


@pytest.fixture
def head():
    with socket_folder() as folder:
        args = "--head", "--port=6399", f"--node-ip-address={HEAD}", f"--temp-dir={folder}"
        # With gRPC's fork handlers, Ray's proxy now and then fails to start a client's server.
        env = ENV | {"GRPC_ENABLE_FORK_SUPPORT": "0"}
        with ray_node(env, *args, "--include-dashboard=false", "--ray-client-server-port=10001"):
            yield f"{HEAD}:6399"


def test_a_service_runs_through_ray_client(tmp_path, town, head):
    eventually(lambda: any(each.laddr.port == 10001 for each in psutil.net_connections()))
    args, acknowledged = ("--vehicles", 2, "--pace", 50, "--address", f"ray://{HEAD}:10001"), []
    with Server(tmp_path, town, *args, env=SEVERAL_NODES) as server:
        with load(server, acknowledged):
            server.client.scale(vehicles=3)
            eventually(lambda: len(server.client.status()["actors"]) == 3)
        server.check_exactly_once(acknowledged)
        assert server.stop() == 0
    assert "warning" not in server.log.read_text()


@pytest.mark.parametrize(
    ("added", "cause"),
    [("# another", "another version"), ("import absent", "No module named 'absent'")],
)
def test_a_faulty_node_ends_a_run_and_is_left_out_of_a_service(tmp_path, town, head, added, cause):
    other = copy_project(tmp_path / "other")
    with (other / "agents/vehicle.py").open("a") as file:
        print(added, file=file)
    env = ENV | {"PYTHONPATH": str(other)}
    with ray_node(env, f"--address={head}", f"--node-ip-address={WORKER}"):
        args = "--vehicles", 4, "--actors", 2, "--pace", 50, "--address", head
        with contextlib.chdir(tmp_path), Server(tmp_path, town, *args, env=SEVERAL_NODES) as server:
            eventually(lambda: cause in server.log.read_text())
            eventually(lambda: [a["node"] for a in server.client.status()["actors"]] == [HEAD] * 2)
        assert f"no actor can start on the node {WORKER}" in server.log.read_text()
        inputs = flags(write_inputs(tmp_path, town, [{"pickup": 0}], [0, 1]))
        result = command("run", *inputs, "--out", "run", "--address", head, env=ENV, cwd=tmp_path)
    assert (result.returncode, cause in result.stderr) == (1, True), result.stderr
    assert "Traceback" not in result.stderr


def test_a_run_outlasts_a_node_that_dies_while_its_actors_start(tmp_path, town, head):
    with ray_node(ENV, f"--address={head}", f"--node-ip-address={WORKER}") as kill_worker:
        requests = [{"time": 50 * n, "pickup": n} for n in range(15)]
        inputs = flags(write_inputs(tmp_path, town, requests, list(range(10))))
        line = command_line("run", *inputs, "--out", tmp_path / "run", "--address", head)
        eventually(lambda: count_processes("ray::DashboardAgent") == 2)
        with subprocess.Popen(line, env=ENV, stderr=subprocess.PIPE, text=True) as run:
            eventually(lambda: count_processes("ray::VehicleActor") > 5)  # each node gets five
            kill_worker()
            errors = run.communicate(timeout=300)[1]
    assert (run.returncode, "is lost" in errors) == (0, True), errors


def count_processes(title):
    lines = (each.info["cmdline"] for each in psutil.process_iter(["cmdline"]))
    return sum(line[0].startswith(title) for line in lines if line)


FAILING_RAY = """
import sys, ray
from pathlib import Path
from fleet.cli.main import main
from fleet.runtime import nodes

def fail(**_):
    raise ray.exceptions.RpcError("no answer")

ray.nodes = lambda real=ray.nodes: fail() if Path("fail").exists() else real()
nodes.request_resources = fail
main()
"""


def test_a_service_outlasts_errors_from_ray(tmp_path, town, head, monkeypatch):
    line = [sys.executable, "-c", FAILING_RAY]
    monkeypatch.setattr("tests.support.services.command_line", lambda *a: [*line, *map(str, a)])
    monkeypatch.chdir(tmp_path)
    args = "--vehicles", 2, "--actors", 1, "--pace", 50, "--address", head
    with Server(tmp_path, town, *args, env=SEVERAL_NODES) as server:
        Path("fail").touch()
        server.client.scale(actors=2)
        eventually(lambda: "RpcError: no answer" in server.log.read_text())
        server.check_exactly_once([server.client.submit(pickup=0, dropoff=1)["id"]])
        Path("fail").unlink()
        eventually(lambda: len(server.client.status()["actors"]) == 2)
        assert "the autoscaler could not be asked for 2 CPUs" in server.log.read_text()
