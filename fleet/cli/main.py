"""The entry point. Errors become exit statuses here, and nowhere else."""

import atexit
import gc
import logging
import os
import signal
import sys

from fleet.cli.commands import app
from fleet.errors import RunError
from specs.errors import InputError


class _ToStderr(logging.Handler):
    """Looks `sys.stderr` up each time, since a progress bar swaps it to keep its own line."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning" if record.levelno >= logging.WARNING else "note"
        print(f"{kind}: {record.getMessage()}", file=sys.stderr)


def _keep_only(named: list[str]) -> None:
    """typer prepares every flag of every command, though only one will run."""
    groups = [app, *(group.typer_instance for group in app.registered_groups)]
    commands = [each for group in groups if group for each in group.registered_commands]
    if wanted := [each for each in commands if each.callback and each.callback.__name__ in named]:
        app.registered_commands, app.registered_groups = wanted, []


def main() -> None:
    # No linear algebra is done, and idle BLAS threads burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that never become garbage. Searching them is a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    log = logging.getLogger("fleet")
    log.addHandler(_ToStderr())
    log.setLevel(logging.INFO)
    log.propagate = False
    # Unwind as Ctrl-C does, so that Ray and the half-written folder are cleared away.
    for number in signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    _keep_only(sys.argv[1:2])
    try:
        app(prog_name="fleet")
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
