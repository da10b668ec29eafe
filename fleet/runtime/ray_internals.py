"""All that we use of Ray's private API. Each part says why the public one will not do.

tests/fleet/test_ray_internals.py fails if Ray stops reading one of these names.
"""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from typing import Any

# Ray has no argument for these, and documents none of them.
PRIVATE_CLUSTER_VARIABLES = {
    # Despite its name, this keeps Ray on loopback on Linux too. Otherwise Ray learns its own
    # address from the route to a public DNS server, and listens on every interface.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # By default its workers yield to every other process, and a step would wait for them.
    "RAY_worker_niceness": "0",
}
# Unless a file of this name is in its home, Ray asks metadata addresses which cloud it is on.
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"
# The head has this resource. Nothing public tells it from other nodes.
HEAD_RESOURCE = "node:__internal_head__"


def launched_nodes() -> set[str]:
    """The ids of the workers that an autoscaler has launched. `ray.nodes` does not tell."""
    control = import_module("ray._private.worker").global_worker.gcs_client
    nodes = control.get_all_node_info(timeout=10).values()
    return {node.node_id.hex() for node in nodes if node.instance_id and not node.is_head_node}


def is_client() -> bool:
    """Whether the connection is through Ray Client, as with a ray:// address."""
    return bool(import_module("ray.util.client").ray.is_connected())


def temporary_folder(path: str) -> dict[str, Any]:
    """For `ray.init`, which has no public argument for where a cluster keeps its files."""
    return {"_temp_dir": path}


def forget_token() -> None:
    """Ray keeps the last token that it read, and the next cluster of this process has another."""
    import_module("ray._raylet").AuthenticationTokenLoader.instance().reset_cache()


def on_loopback() -> AbstractContextManager[None]:
    """Ray reads the variable for this on import, which the calling program may have done."""
    return _overridden("ray_constants", "ENABLE_RAY_CLUSTER", False)


def own_process_groups() -> AbstractContextManager[None]:
    """A signal to our process group must not reach Ray, whose death ends us without a clean-up."""
    if sys.platform != "linux":  # there Ray needs the group, to end its processes with ours
        return nullcontext()
    return _overridden("services", "ConsolePopen", _popen_apart)


def _popen_apart(*args: Any, **options: Any) -> subprocess.Popen[bytes]:
    """Until the child has left our group, Ctrl-C would reach it, in the midst of Python's fork."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return subprocess.Popen(*args, process_group=0, **options)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def without_monitors() -> Iterator[None]:
    """A private cluster has no use for Ray's autoscaler, log relay or usage reporter.

    `ray.init` cannot leave them out, and importing Ray in each is a quarter of a start's work.
    """
    with ExitStack() as stack:
        for name in "start_monitor", "start_log_monitor", "start_api_server":
            stack.enter_context(_overridden("node", f"Node.{name}", lambda *_, **__: None))
        yield


def workers_set_up_by(script: str) -> AbstractContextManager[None]:
    """Ray has no argument for the script that it runs to start a worker."""
    return _overridden("ray_constants", "SETUP_WORKER_FILENAME", script)


def usual_worker_set_up() -> str:
    return str(find_spec("ray._private.workers.setup_worker").origin)  # type: ignore[union-attr]


def off_stdout() -> AbstractContextManager[None]:
    """Even with `log_to_driver=False`, Ray prints its remarks on workers among our results."""
    return _overridden("worker", "_worker_logs_enabled", False)


@contextmanager
def _overridden(module_name: str, name: str, value: object) -> Iterator[None]:
    *path, name = name.split(".")
    owner = reduce(getattr, path, import_module(f"ray._private.{module_name}"))
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
