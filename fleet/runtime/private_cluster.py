"""A Ray cluster of one process's own, on loopback. It leaves nothing behind."""

import json
import logging
import pickle
import secrets
import site
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from agents.hosting.precompile import without_plug_ins
from agents.rules import Rules
from fleet.clashes import out_of_their_way
from fleet.environment import environment
from fleet.runtime import cleanup, fork_client, fork_server, ray_internals
from fleet.runtime.scratch import socket_folder
from specs.compiled.cache import cache_root

VARIABLES = {"RAY_USAGE_STATS_ENABLED": "0", **ray_internals.PRIVATE_CLUSTER_VARIABLES}
_OBJECT_STORE_BYTES = 256 * 2**20


@contextmanager
def private_cluster(rules: Rules) -> Iterator[None]:
    """Its workers start with the kernels that `rules` need."""
    import ray

    with socket_folder() as home, cleanup.standing_by(home), _own_token(home), ExitStack() as stack:
        Path(home, ray_internals.BOOTSTRAP_FILE).write_text("{}")
        kept = {"PYTHONUSERBASE": site.getuserbase(), "FLEET_CACHE": str(cache_root().resolve())}
        forks = [f"{home}/forks", ray_internals.usual_worker_set_up()]
        own = {"HOME": home, "USERPROFILE": home, fork_client.VARIABLE: json.dumps(forks)}
        try:
            with (
                environment(VARIABLES | kept | own),
                ray_internals.on_loopback(),
                ray_internals.own_process_groups(),
                ray_internals.without_monitors(),
                ray_internals.workers_set_up_by(fork_client.__file__),
                out_of_their_way(),
            ):
                if sys.platform == "linux":  # elsewhere, system libraries do not survive a fork
                    pickled = pickle.dumps(without_plug_ins(rules))
                    stack.enter_context(fork_server.forking(forks[0], pickled))
                ray.init(
                    address="local",  # or Ray joins whatever `ray start` ran last
                    include_dashboard=False,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    **ray_internals.temporary_folder(home),
                )
            yield
        finally:
            _shut_down(home)


@contextmanager
def _own_token(home: str) -> Iterator[None]:
    """A fresh secret for the cluster."""
    Path(home, ".ray").mkdir(mode=0o700)
    Path(home, ".ray", "auth_token").touch(mode=0o600)
    Path(home, ".ray", "auth_token").write_text(secrets.token_hex(32))
    ray_internals.forget_token()
    try:
        yield
    finally:
        ray_internals.forget_token()


def _shut_down(home: str) -> None:
    """`ray.shutdown` leaves workers to notice for themselves, and cannot undo half a start."""
    import ray

    processes = cleanup.cluster_processes(home)
    try:
        ray.shutdown()
    finally:
        cleanup.end(processes | cleanup.cluster_processes(home))
