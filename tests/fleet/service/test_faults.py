"""Real actors and gateways are killed under load. No acknowledged request may suffer."""

import contextlib
import json
import os
import random
import signal
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jsonschema
import psutil
import pytest
import yaml

from fleet.runtime.scratch import socket_folder
from tests.support.clusters import SEVERAL_NODES, needs_loopback_only, ray_node
from tests.support.maps import random_map
from tests.support.services import Server, eventually, is_gone, load


@pytest.fixture
def town():
    return random_map(random.Random(0), nodes=15, roads=40, longest=30, connected=True)


def pids(status):
    return [each["pid"] for each in [*status["actors"], status["coordinator"]] if each]


def while_riding(server):
    return eventually(lambda: (s := server.client.status())["requests"]["riding"] > 1 and s)


def carries_on_without(server, victim, actors):
    def replaced():
        status = server.client.status()
        return victim.pid not in pids(status) and len(pids(status)) == actors and status

    served = eventually(replaced)["requests"]["served"]
    eventually(lambda: server.client.status()["requests"]["served"] > served)
    eventually(lambda: is_gone(victim))


def test_actors_and_the_gateway_may_die_or_hang(tmp_path, town):
    # At this pace the clock is always behind, so a kill falls in the middle of a step.
    args, acknowledged = ("--vehicles", 6, "--actors", 2, "--policy", "ilp"), []
    with Server(tmp_path, town, *args, "--interval", 1, "--pace", 10**4) as server:
        with load(server, acknowledged):
            for place, number in (0, signal.SIGKILL), (-1, signal.SIGKILL), (1, signal.SIGSTOP):
                victim = psutil.Process(pids(while_riding(server))[place])
                victim.send_signal(number)
                carries_on_without(server, victim, actors=3)
            told = while_riding(server)["time"]
            family = server.process.children(recursive=True)
            server.process.kill()
        eventually(lambda: all(map(is_gone, family)), seconds=40)  # Ray's agents would take 60
    with Server(tmp_path, town, *args, "--pace", 200) as server:
        assert server.client.status()["time"] >= told
        assert server.check_exactly_once(acknowledged).summary["served"] > 20
        family = server.process.children(recursive=True)
        assert server.stop() == 0
        assert all(map(is_gone, family))
    assert "Traceback" not in server.log.read_text()


@needs_loopback_only
def test_actors_spread_over_two_nodes_and_move_when_one_dies(tmp_path, town):
    address, env, acknowledged = "127.0.0.2:6399", os.environ | SEVERAL_NODES, []
    with contextlib.ExitStack() as stack:
        head = "--head", "--port=6399", "--node-ip-address=127.0.0.2", "--include-dashboard=false"
        stack.enter_context(
            ray_node(env, *head, f"--temp-dir={stack.enter_context(socket_folder())}")
        )
        args = "--vehicles", 2, "--pace", 50, "--address", address
        server = stack.enter_context(Server(tmp_path, town, *args, env=SEVERAL_NODES))

        def nodes():
            return sorted(actor["node"] for actor in server.client.status()["actors"])

        with load(server, acknowledged):
            worker = f"--address={address}", "--node-ip-address=127.0.0.3"
            kill_worker = stack.enter_context(ray_node(env, *worker))
            server.client.scale(vehicles=4)
            eventually(lambda: nodes() == ["127.0.0.2"] * 2 + ["127.0.0.3"] * 2)
            while_riding(server)
            kill_worker()
            eventually(lambda: nodes() == ["127.0.0.2"] * 4)
        server.check_exactly_once(acknowledged)
        actors = [psutil.Process(pid) for pid in pids(server.client.status())]
        server.process.kill()
        eventually(lambda: all(map(is_gone, actors)))


def test_cluster_yaml_fits_rays_schema():
    config = yaml.safe_load((Path(__file__).parents[3] / "cluster.yaml").read_text())
    schema = json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(config, schema)
    assert config["head_node_type"] in config["available_node_types"]
    assert f":{version('ray')}-py311" in config["docker"]["image"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"max_wrokers": 1}, schema)
