"""Ray nodes on loopback addresses. Each ends by the ids of its processes, never by `ray stop`."""

import contextlib
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.services import eventually

HEAD, WORKER = "127.0.0.2", "127.0.0.3"
SEVERAL_NODES = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
    "FLEET_HOTLINE": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": "a-token-for-this-test",
}

needs_loopback_only = pytest.mark.skipif(
    [name for name, state in psutil.net_if_stats().items() if state.isup] != ["lo"],
    reason="Ray probes the network, so this needs one with loopback only",
)


def kill_family(process):
    with contextlib.suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                member.kill()


@contextlib.contextmanager
def ray_node(env, *args):
    line = [Path(sys.executable).with_name("ray"), "start", "--block", "--num-cpus=1", *args]
    small = "--object-store-memory=100000000", "--disable-usage-stats"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    node = psutil.Popen([*line, *small], env=env, **quiet)

    def kill():
        kill_family(node)
        node.wait()

    try:
        eventually(lambda: any(child.name() == "raylet" for child in node.children()))
        yield kill
    finally:
        kill()
