"""Starts a private Ray cluster, or joins one that exists."""

import logging
import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path

from fleet.clashes import out_of_their_way
from fleet.errors import RunError
from fleet.runtime import cleanup
from fleet.runtime.scratch import socket_folder
from specs.compiled.cache import cache_root
from specs.errors import InputError

# Under `uv run`, Ray would otherwise rebuild the environment for every worker.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")

_PRIVATE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Despite its name, this keeps Ray on loopback on Linux too. Otherwise Ray learns its own
    # address from the route to a public DNS server, and listens on every interface.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # By default its workers yield to every other process, and a step would wait for them.
    "RAY_worker_niceness": "0",
}
_OBJECT_STORE_BYTES = 256 * 2**20


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """A connection to Ray. One that the calling program has already made is used, and left."""
    with _environment(_PRIVATE if address is None else {}):
        import ray

    if ray.is_initialized():
        yield
    else:
        on_terminate = signal.getsignal(signal.SIGTERM)
        with _off_stdout(), _embedded() if address is None else _joined(address):
            # Ray's own handler aborts the process three seconds into its clean-up.
            if callable(on_terminate) and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, on_terminate)
            yield


@contextmanager
def _embedded() -> Iterator[None]:
    import ray

    with socket_folder() as home, cleanup.standing_by(home), _own_token(home):
        # Unless this file is in its home, Ray asks metadata addresses which cloud it is on.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        kept = {"PYTHONUSERBASE": site.getuserbase(), "FLEET_CACHE": str(cache_root().resolve())}
        try:
            private = _environment(_PRIVATE | kept | {"HOME": home})
            with private, _on_loopback(), _own_groups(), out_of_their_way():
                ray.init(
                    address="local",  # or Ray joins whatever `ray start` ran last
                    include_dashboard=False,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    _temp_dir=home,
                )
            yield
        finally:
            _shut_down(home)


@contextmanager
def _own_token(home: str) -> Iterator[None]:
    """A fresh secret for the cluster. Ray keeps the last one that it read, so that is dropped."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    Path(home, ".ray").mkdir(mode=0o700)
    Path(home, ".ray", "auth_token").touch(mode=0o600)
    Path(home, ".ray", "auth_token").write_text(secrets.token_hex(32))
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield
    finally:
        AuthenticationTokenLoader.instance().reset_cache()


def _shut_down(home: str) -> None:
    """`ray.shutdown` leaves workers to notice for themselves, and cannot undo half a start."""
    import ray

    processes = cleanup.cluster_processes(home)
    try:
        ray.shutdown()
    finally:
        cleanup.end(processes | cleanup.cluster_processes(home))


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    _check_listening(address)
    try:
        with out_of_their_way():
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except (ConnectionError, ValueError, ImportError, ray.exceptions.RayError) as error:
        raise InputError(f"--address: cannot join a Ray cluster at {address}. {error}") from None
    except RuntimeError as error:
        raise RunError(f"cannot join the Ray cluster at {address}. {error}") from None
    try:
        yield
    finally:
        ray.shutdown()


def _check_listening(address: str) -> None:
    """Ray itself retries a dead address for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65_535:
        raise InputError(f"--address must be HOST:PORT or auto, not {address}.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"--address: no Ray cluster answers at {address} ({error}).") from None


def _on_loopback() -> AbstractContextManager[None]:
    """Ray reads this setting on import, which the calling program may have done already."""
    return _overridden("ray_constants", "ENABLE_RAY_CLUSTER", False)


def _own_groups() -> AbstractContextManager[None]:
    """A signal to our process group must not reach Ray, whose death ends us without a clean-up."""
    if sys.platform != "linux":  # there Ray needs the group, to end its processes with ours
        return nullcontext()
    return _overridden("services", "ConsolePopen", partial(subprocess.Popen, process_group=0))


def _off_stdout() -> AbstractContextManager[None]:
    """Ray prints its remarks, as on how many workers it has started, among our results."""
    return _overridden("worker", "_worker_logs_enabled", False)


@contextmanager
def _overridden(module_name: str, name: str, value: object) -> Iterator[None]:
    module = import_module(f"ray._private.{module_name}")
    before = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, before)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
