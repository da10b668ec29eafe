"""Tries a new shape of formula in a helper process, under limits of states, time and memory.

A short formula can need 2^26 states, and Spot cannot be interrupted. Only the verdict comes
back; vehicles translate an accepted shape for themselves.
"""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, ClassVar, Self

from specs.errors import InputError
from specs.formula.syntax import MAX_STATES
from specs.formula.translate import Dfa, require_spot

CPU_SECONDS = 0.6
MEMORY_BYTES = 300 * 2**20
_WALL_SECONDS = 30  # for a helper that gets no CPU at all
_MOST_VERDICTS = 10_000
_ADVICE = "Split the request, or use fewer X and fewer places that may come in any order."


class Trial:
    """The helper starts with the first new shape, and ends on `close`."""

    # The sizes of accepted shapes serve the whole process, so a second run starts no helper.
    _accepted: ClassVar[dict[str, int]] = {}

    def __init__(self) -> None:
        self._helper: subprocess.Popen[str] | None = None
        self._refused: dict[str, str] = {}  # these may have met a busy moment

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def knows(self, shape: str) -> bool:
        return shape in self._accepted or shape in self._refused

    def check(self, shape: str) -> int:
        """The number of states of the shape's DFA. InputError unless it is small and quick."""
        verdict = self._accepted.get(shape) or self._refused.get(shape)
        if verdict is None:
            verdict = self._ask(shape)
            known: dict[str, Any] = self._refused if isinstance(verdict, str) else self._accepted
            known[shape] = verdict
            if len(known) > _MOST_VERDICTS:
                known.pop(next(iter(known)), None)
        if isinstance(verdict, str):
            raise InputError(verdict)
        return verdict

    def close(self) -> None:
        if self._helper:
            self._helper.kill()
            self._helper.communicate()
            self._helper = None

    def _ask(self, shape: str) -> int | str:
        if self._helper and self._helper.poll() is not None:
            self.close()
        self._helper = self._helper or _start_helper()
        assert self._helper.stdin
        print(shape, file=self._helper.stdin, flush=True)
        answer = _read_line(self._helper)
        if not answer:
            self.close()
            return (
                "the formula's automaton is too large to build within the limits "
                f"({MAX_STATES} states, {CPU_SECONDS} s, {MEMORY_BYTES >> 20} MB). {_ADVICE}"
            )
        # One more state may be the trap, which does not count.
        if int(answer) > MAX_STATES + 1:
            return (
                f"the formula's automaton has {int(answer):,} states; "
                f"the limit is {MAX_STATES}. {_ADVICE}"
            )
        return int(answer)


def _start_helper() -> "subprocess.Popen[str]":
    require_spot()
    root = str(Path(__file__).resolve().parents[2])
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([root, *filter(None, sys.path)])},
    )
    if not _read_line(helper):
        helper.kill()
        helper.communicate()
        raise InputError("Spot is installed but does not load; `python -c 'import spot'` says why.")
    return helper


def _read_line(helper: "subprocess.Popen[str]") -> str:
    assert helper.stdout
    watchdog = threading.Timer(_WALL_SECONDS, helper.kill)
    watchdog.start()
    try:
        return helper.stdout.readline().strip()
    finally:
        watchdog.cancel()


def _serve() -> None:
    """Answer each shape with its number of states, or die trying."""
    print(Dfa("true").size, flush=True)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    for shape in sys.stdin:
        _die_after(CPU_SECONDS)
        size = Dfa(shape).size
        _die_after(0)
        print(size, flush=True)


def _die_after(cpu_seconds: float) -> None:
    """0 is never. On Windows there is only the limit of wall time."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)  # unhandled, its signal is fatal


if __name__ == "__main__":
    _serve()
