"""Starts a private Ray cluster, or joins one that exists."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from agents.rules import POLICIES, Rules
from fleet.clashes import out_of_their_way
from fleet.environment import environment
from fleet.errors import RunError
from fleet.runtime import ray_internals
from fleet.runtime.private_cluster import VARIABLES, private_cluster
from specs.errors import InputError

# Under `uv run`, Ray would otherwise rebuild the environment for every worker.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")

log = logging.getLogger("fleet")


@contextmanager
def cluster(address: str | None, rules: Rules = POLICIES["auction"]) -> Iterator[bool]:
    """A connection to Ray. One that the calling program has already made is used, and left.

    Yields whether the cluster was named, by `address` or else by RAY_ADDRESS.
    """
    source = "--address" if address else "RAY_ADDRESS"
    address = address or _address_in_the_environment()
    with environment(VARIABLES if address is None else {}):
        import ray

    if ray.is_initialized():
        yield address is not None
    else:
        on_terminate = signal.getsignal(signal.SIGTERM)
        with (
            ray_internals.off_stdout(),
            _joined(address, source) if address else private_cluster(rules),
        ):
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
