"""`fleet serve`: starts the parts in order, and stops them in reverse."""

import gc
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleet.errors import RunError
from fleet.inputs.vehicles import read_vehicles
from fleet.loopback import is_loopback
from fleet.scenario import read_map
from fleet.service import limits
from fleet.service.setup import read_setup
from fleet.settings import Runtime, Settings, check_number, check_whole
from specs.errors import InputError
from specs.formula.trial import Trial

_GRACE_SECONDS = 3
# Longer than clients and proxies keep an idle connection, so that none closes as they reuse it.
_KEEP_ALIVE_SECONDS = 75


@dataclass(frozen=True)
class Listening:
    host: str
    port: int
    pace: float

    def __post_init__(self) -> None:
        check_whole("--port", self.port, 0, 65_535)
        check_number("--pace", self.pace, 0.001, 1_000_000)


def serve(
    network: Path,
    vehicles: str,
    state: Path,
    settings: Settings,
    runtime: Runtime,
    listening: Listening,
    on_ready: Callable[[str], None],
) -> None:
    """Serve until SIGTERM or Ctrl-C. `on_ready` is told the URL."""
    token = _token(listening.host)
    check_whole("--max-wait", settings.max_wait, 0, limits.SECONDS)
    check_whole("--actors", runtime.actors or 1, 1, limits.ACTORS)
    if settings.start or settings.end:
        raise InputError("--start and --end pick rows of a file, and a service reads none.")
    roadmap, zones = read_map(network, settings)
    setup = read_setup(roadmap, settings)
    # Imported late, so that bad input is refused without the wait for numba.
    from agents.hosting.precompile import precompile
    from fleet.runtime.launch import pool_of
    from fleet.service.api import application
    from fleet.service.engine import Engine
    from fleet.service.gateway import Gateway
    from fleet.service.intake import Intake
    from fleet.service.state import opened
    from fleet.service.store import put

    with ExitStack() as stack:
        store, setup = stack.enter_context(
            opened(state, setup, lambda: read_vehicles(vehicles, setup.roadmap, settings))
        )
        roadmap, rules = setup.roadmap, setup.rules
        port = stack.enter_context(_bound(listening))
        if runtime.actors:
            with store.writing() as db:
                put(db, "actors", runtime.actors)
        precompile(rules)
        pool = stack.enter_context(pool_of(runtime, roadmap, rules))
        engine = Engine(store, roadmap, rules, pool, listening.pace)
        intake = Intake(roadmap, settings, stack.enter_context(Trial()), zones)
        stopping = threading.Event()
        app = application(Gateway(store, engine, intake, roadmap, settings), token, stopping)
        engine.warm_up()
        gc.freeze()  # or each full collection would walk numba's objects, while clients wait
        stack.enter_context(_answering(app, port, stopping))
        for number in signal.SIGTERM, signal.SIGINT:
            signal.signal(number, lambda *_: stopping.set())
        host = f"[{listening.host}]" if ":" in listening.host else listening.host
        on_ready(f"http://{host}:{port.getsockname()[1]}")
        while not stopping.is_set():
            engine.turn()


def _token(host: str) -> str | None:
    token = os.environ.pop("FLEET_TOKEN", "").strip()  # so that no child inherits it
    if not token and not is_loopback(host):
        raise InputError(
            f"--host {host} would let other machines drive the fleet, so it needs a token. "
            "Set FLEET_TOKEN to a long random string."
        )
    if not (token.isascii() and token.isprintable()):
        raise InputError("FLEET_TOKEN goes in a header, so it must be printable ASCII.")
    return token or None


@contextmanager
def _bound(listening: Listening) -> Iterator[socket.socket]:
    """It does not listen yet, so clients are refused until the service is ready."""
    family = socket.AF_INET6 if ":" in listening.host else socket.AF_INET
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as port:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            port.bind((listening.host, listening.port))
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(
                f"cannot listen on --host {listening.host} --port {listening.port}: {cause}."
            ) from None
        yield port


@contextmanager
def _answering(app: Any, port: socket.socket, stopping: threading.Event) -> Iterator[None]:
    """The clock keeps the main thread, as Ray's processes end with the thread that began them."""
    import uvicorn

    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_level="warning",
        access_log=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
    )
    # An event stream that is cut short is left unfinished on purpose.
    logging.getLogger("uvicorn.error").addFilter(lambda r: "without completing" not in str(r.msg))
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([port],), daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise RunError("the HTTP server did not start.")
            time.sleep(0.01)
        yield
    finally:
        stopping.set()
        server.should_exit = True
        thread.join(2 * _GRACE_SECONDS)
