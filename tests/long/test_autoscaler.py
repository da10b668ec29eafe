"""Ray's real autoscaler, whose workers are processes on this machine."""

import contextlib
import json
import os
import random
import subprocess
import sys

import pytest

from fleet.runtime.scratch import socket_folder
from tests.support.clusters import needs_loopback_only, ray_node
from tests.support.runs import command, contents, flags, random_requests, write_inputs
from tests.support.services import Server, eventually, load

pytestmark = needs_loopback_only

ADDRESS, HEAD_ID = "127.0.0.1:6379", "f" * 51 + "00000"  # as the provider has them
SETTINGS = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "disabled"}
COUNT_NODES = """
import sys, ray
ray.init(sys.argv[1], log_to_driver=False)
for _ in sys.stdin:
    print("nodes", sum(node["Alive"] for node in ray.nodes()), flush=True)
"""


def config(most_workers):
    provider = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
    worker = {"CPU": 1, "object_store_memory": 10**8}
    commands = "initialization", "setup", "head_setup", "worker_setup"
    return {
        "cluster_name": "test",
        "max_workers": most_workers,
        "cluster_synced_files": [],
        "idle_timeout_minutes": 0.1,
        "provider": {"type": "external", "module": provider, "head_node_id": HEAD_ID}
        | dict.fromkeys(("use_node_id_as_ip", "disable_node_updaters", "launch_multiple"), True)
        | {"disable_launch_config_check": True},
        "head_node_type": "ray.head.default",
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 1}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": worker, "node_config": {}, "max_workers": most_workers},
        },
        **{name: {} for name in ("auth", "docker", "file_mounts")},
        **{f"{name}_commands": [] for name in (*commands, "head_start_ray", "worker_start_ray")},
    }


@pytest.fixture
def count_nodes(tmp_path):
    """`AutoscalingCluster` would call `ray stop`, so the head is started as that does, but here."""
    (tmp_path / "cluster.json").write_text(json.dumps(config(most_workers=2)))
    env = os.environ | SETTINGS
    faked = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1"}
    faked |= {"RAY_enable_autoscaler_v2": "1", "RAY_CLOUD_INSTANCE_ID": HEAD_ID}
    faked |= {"RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(socket_folder())
        head = "--head", f"--autoscaling-config={tmp_path}/cluster.json", f"--temp-dir={folder}"
        stack.enter_context(ray_node(env | faked, *head, "--include-dashboard=false"))
        line = [sys.executable, "-c", COUNT_NODES, ADDRESS]
        watcher = stack.enter_context(subprocess.Popen(line, env=env, **pipes))

        def count():
            print(file=watcher.stdin, flush=True)
            return next(int(line[6:]) for line in watcher.stdout if line.startswith("nodes "))

        assert count() == 1
        yield count


def test_a_service_gets_nodes_for_its_fleet_and_gives_them_all_back(tmp_path, town, count_nodes):
    args, acknowledged = ("--vehicles", 30, "--pace", 20, "--address", ADDRESS), []
    with Server(tmp_path, town, *args, "--policy", "ilp", env=SETTINGS) as server:

        def nodes_in_use():
            return [actor["node_id"] for actor in server.client.status()["actors"]]

        def settles_on(nodes):
            eventually(lambda: len(set(nodes_in_use())) == nodes and count_nodes() == nodes, 300)

        with load(server, acknowledged):
            settles_on(2)  # a CPU for the vehicles, and one for the coordinator
            server.client.scale(vehicles=3000)
            settles_on(3)
            server.client.scale(vehicles=30)
            settles_on(2)
        server.check_exactly_once(acknowledged)
        assert server.stop() == 0
    eventually(lambda: count_nodes() == 1)
    assert "lost" not in server.log.read_text()


def test_fewer_actors_leave_only_the_head(tmp_path, town, count_nodes):
    args = "--vehicles", 6, "--actors", 3, "--address", ADDRESS
    with Server(tmp_path, town, *args, env=SETTINGS) as server:
        eventually(lambda: len({a["node_id"] for a in server.client.status()["actors"]}) == 3)
        server.client.scale(actors=1)
        eventually(lambda: count_nodes() == 1)
        (actor,) = server.client.status()["actors"]
        assert (actor["node_id"], actor["vehicles"]) == (HEAD_ID, 6)


def test_a_run_moves_to_the_nodes_that_it_asks_for(tmp_path, town, count_nodes):
    requests = random_requests(random.Random(1), 15, 800, 4000)
    args = *flags(write_inputs(tmp_path, town, requests, [0, 5, 9, 11])), "--interval", 1
    joined = "--address", ADDRESS, "--actors", 2, "--json"
    env = os.environ | SETTINGS | {"FLEET_HOTLINE": "0"}
    result = command("run", *args, "--out", tmp_path / "ray", *joined, env=env)
    assert json.loads(result.stdout)["served"], result.stderr
    assert json.loads((tmp_path / "ray" / "runtime.json").read_text())["nodes"] == 2
    command("run", *args, "--out", tmp_path / "local", "--runtime", "local")
    assert contents(tmp_path / "ray") == contents(tmp_path / "local")
    eventually(lambda: count_nodes() == 1)
