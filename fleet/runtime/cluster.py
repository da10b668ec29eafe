"""Starts a private Ray cluster, or joins one that exists."""

import logging
import os
import secrets
import signal
import site
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fleet.clashes import out_of_their_way
from fleet.errors import RunError
from fleet.runtime import cleanup, ray_internals
from fleet.runtime.scratch import socket_folder
from specs.compiled.cache import cache_root
from specs.errors import InputError

# Under `uv run`, Ray would otherwise rebuild the environment for every worker.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")

log = logging.getLogger("fleet")

_PRIVATE = {"RAY_USAGE_STATS_ENABLED": "0", **ray_internals.PRIVATE_CLUSTER_VARIABLES}
_OBJECT_STORE_BYTES = 256 * 2**20


@contextmanager
def cluster(address: str | None) -> Iterator[bool]:
    """A connection to Ray. One that the calling program has already made is used, and left.

    Yields whether the cluster was named, by `address` or else by RAY_ADDRESS.
    """
    source = "--address" if address else "RAY_ADDRESS"
    address = address or _address_in_the_environment()
    with _environment(_PRIVATE if address is None else {}):
        import ray

    if ray.is_initialized():
        yield address is not None
    else:
        on_terminate = signal.getsignal(signal.SIGTERM)
        with ray_internals.off_stdout(), _joined(address, source) if address else _embedded():
            # Ray's own handler aborts the process three seconds into its clean-up.
            if callable(on_terminate) and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, on_terminate)
            yield address is not None


def _address_in_the_environment() -> str | None:
    """`ray job submit` sets it for its job. People also set it to a dashboard, to submit jobs."""
    address = os.environ.get("RAY_ADDRESS", "").strip()
    if address.startswith(("http://", "https://")):
        log.warning(
            "RAY_ADDRESS is a dashboard, which cannot be joined, so this uses a private cluster. "
            "To run there, use `ray job submit`, or --address with the head's HOST:PORT."
        )
        return None
    return None if address in ("", "local") else address


@contextmanager
def _embedded() -> Iterator[None]:
    import ray

    with socket_folder() as home, cleanup.standing_by(home), _own_token(home):
        Path(home, ray_internals.BOOTSTRAP_FILE).write_text("{}")
        kept = {"PYTHONUSERBASE": site.getuserbase(), "FLEET_CACHE": str(cache_root().resolve())}
        try:
            private = _environment(_PRIVATE | kept | {"HOME": home})
            with (
                private,
                ray_internals.on_loopback(),
                ray_internals.own_process_groups(),
                ray_internals.without_monitors(),
                out_of_their_way(),
            ):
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


@contextmanager
def _joined(address: str, source: str) -> Iterator[None]:
    import ray

    _check_listening(address, source)
    try:
        with out_of_their_way():
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except (ConnectionError, ValueError, ImportError, ray.exceptions.RayError) as error:
        raise InputError(f"{source}: cannot join a Ray cluster at {address}. {error}") from None
    except RuntimeError as error:
        raise RunError(f"cannot join the Ray cluster at {address}. {error}") from None
    if source != "--address":
        log.info("joined the Ray cluster at %s, which %s names.", address, source)
    try:
        yield
    finally:
        ray.shutdown()


def _check_listening(address: str, source: str) -> None:
    """Ray itself retries a dead address for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65_535:
        raise InputError(f"{source} must be HOST:PORT or auto, not {address}.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{source}: no Ray cluster answers at {address} ({error}).") from None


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
