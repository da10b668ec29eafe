"""Ray still reads each private name that we set. test_ray.py shows their effects on a cluster."""

import ast
import inspect
import mmap
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import ray

from fleet.runtime import ray_internals

ROOT, RAY = Path(__file__).parents[2], Path(ray.__file__).parent


@pytest.mark.parametrize(
    ("override", "home", "name", "reader"),
    [
        (ray_internals.on_loopback, "ray_constants", "ENABLE_RAY_CLUSTER", "services"),
        (ray_internals.own_process_groups, "services", "ConsolePopen", "services"),
        (
            lambda: ray_internals.workers_set_up_by("ours.py"),
            "ray_constants",
            "SETUP_WORKER_FILENAME",
            "node",
        ),
        (ray_internals.off_stdout, "worker", "_worker_logs_enabled", "worker"),
    ],
)
def test_what_is_overridden_is_read_inside_a_function_of_rays(
    monkeypatch, override, home, name, reader
):
    module = import_module(f"ray._private.{home}")
    monkeypatch.setattr(module, name, before := object())  # this fails if the name is gone
    with override():
        assert getattr(module, name) is not before
    assert getattr(module, name) is before
    tree = ast.parse((RAY / "_private" / f"{reader}.py").read_text())
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    assert any(re.search(rf"\b{name}\b(?! =)", ast.unparse(each)) for each in functions)


def test_ray_starts_each_monitor_by_the_method_that_is_replaced():
    node = import_module("ray._private.node").Node
    before = dict(vars(node))
    with ray_internals.without_monitors():
        replaced = [name for name, method in vars(node).items() if method is not before[name]]
    assert len(replaced) == 3 and vars(node) == before
    assert all(f"self.{name}(" in inspect.getsource(node) for name in replaced)


def test_ray_knows_the_variables_the_file_and_the_argument():
    cluster, niceness = ray_internals.PRIVATE_CLUSTER_VARIABLES
    assert cluster in (RAY / "_private" / "ray_constants.py").read_text()
    with (
        (RAY / "core" / "src" / "ray" / "raylet" / "raylet").open("rb") as file,
        mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as raylet,
    ):
        assert raylet.find(niceness.encode()) > 0
    usage = (RAY / "dashboard" / "modules" / "usage_stats" / "usage_stats_head.py").read_text()
    assert f"~/{ray_internals.BOOTSTRAP_FILE}" in usage
    (argument,) = ray_internals.temporary_folder("")
    assert f'"{argument}"' in inspect.getsource(inspect.unwrap(ray.init))


TOKENS = """
import os
from ray._raylet import AuthenticationTokenLoader
from fleet.runtime.ray_internals import forget_token

for token in "first", "second":
    os.environ["RAY_AUTH_TOKEN"] = token
    forget_token()
    print(AuthenticationTokenLoader.instance().get_raw_token())
"""


def test_a_forgotten_token_is_read_again():
    env = os.environ | {"RAY_AUTH_MODE": "token"}
    told = subprocess.check_output([sys.executable, "-c", TOKENS], env=env, text=True)
    assert told.split() == ["first", "second"]


def test_no_other_module_reaches_into_ray():
    sources = [
        path for name in ("agents", "fleet", "specs") for path in (ROOT / name).rglob("*.py")
    ]
    private = re.compile(r"\bray\._|from ray import _|\b_temp_dir|_system_config")
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == [
        "ray_internals.py"
    ]
