"""The relay's end of one actor: calls to it, and the judgement that it has died or hangs."""

import os
import re
import select
import socket
import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Listener
from typing import Any

import psutil
import ray

from agents.hosting import wire
from agents.hosting.endpoint import Reply
from fleet.errors import ActorLost, RunError
from fleet.runtime.ray_errors import as_run_errors
from fleet.runtime.scratch import socket_folder
from fleet.runtime.workers import Placement

TIMEOUT_SECONDS = 10
# A node that has never run fairfleet compiles its kernels first.
START_SECONDS = 600
# An actor that is seen to be computing gets this many time-outs.
_MOST_EXTENSIONS = 60


class Transport:
    """`node_id` is where the actor was meant to run."""

    def __init__(self, actor: Any, node_id: str, timeout: float) -> None:
        self.node_id, self.timeout = node_id, timeout
        self.placement: Placement | None = None
        self.lost: ActorLost | None = None
        self.timed_out = False
        self._actor, self._call, self._asked = actor, actor.identity.remote(), time.monotonic()
        self._socket: Connection | None = None
        self._process: psutil.Process | None = None  # if it is on this machine
        self._answer_bytes = 0.0  # the most of late

    def has_started(self, wait: float = 0) -> bool:
        if not self.placement and self._is_answered(wait):
            pid, node_id, node = self._result()
            self._connect(pid)
            self.placement, self._call = Placement(pid, node, node_id), None
        elif not self.placement and time.monotonic() > self._asked + START_SECONDS:
            raise self._lose(f"it did not start in {START_SECONDS} s. Has the cluster a free CPU?")
        return self.placement is not None

    def call(self, method: str, *args: Any) -> None:
        self._submit(getattr(self._actor, method), *args)

    def result(self) -> Any:
        self._await(self._is_answered)
        return self._result()

    def ask(self, number: int, frames: Sequence[bytes]) -> None:
        question = wire.question(number, frames)
        if self._socket:
            self._asked = time.monotonic()
            try:
                self._socket.send_bytes(question)
            except OSError:
                self._lose("it takes no messages.")
            return
        method, count = self._actor.answer, wire.count_pieces(1.2 * self._answer_bytes)
        pieces = wire.pieces_of(question, wire.count_pieces(len(question)))
        self._submit(method.options(num_returns=count) if count > 1 else method, count, *pieces)

    def reply(self) -> Reply:
        if self._socket:
            self._await(lambda seconds: bool(self._poller.poll(1000 * seconds)))
            try:
                answer = self._socket.recv_bytes()
            except (EOFError, OSError):
                raise self._lose("its process has ended.") from None
        else:
            answer = b"".join(result) if isinstance(result := self.result(), list) else result
            self._answer_bytes = max(len(answer), 0.95 * self._answer_bytes)
        try:
            return wire.reply(answer)
        except RuntimeError as error:
            raise RunError(f"an actor failed: {error}") from None

    def check_alive(self) -> None:
        """Between steps: set `lost` if it is. This does not wait."""
        with suppress(ActorLost):
            if self._socket and self._poller.poll(0):
                self._lose("its process has ended.")
            elif self._call is None:
                if time.monotonic() > self._asked + 1:
                    self.call("identity")
            elif self._is_answered(0):
                self._result()
            elif time.monotonic() > self._asked + self.timeout:
                self._lose(f"it did not answer in {self.timeout:g} s.")

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        with suppress(RunError), as_run_errors():  # it also ends with its last handle
            ray.kill(self._actor)
        if self._process and self.lost:  # one that hangs cannot end itself
            with suppress(psutil.Error):
                self._process.kill()

    def _connect(self, pid: int) -> None:
        if os.environ.get("FLEET_HOTLINE") == "0" or sys.platform == "win32":
            return
        with socket_folder() as folder, Listener(f"{folder}/relay", "AF_UNIX") as listener:
            self.call("connect", listener.address)
            if not self.result():
                return
            self._socket = listener.accept()
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLIN)
        with socket.fromfd(self._socket.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as same:
            for option in socket.SO_SNDTIMEO, socket.SO_RCVTIMEO:  # for a hang in mid-message
                same.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", TIMEOUT_SECONDS, 0))
        with suppress(psutil.Error):
            if (process := psutil.Process(pid)).name().startswith("ray::"):
                self._process = process

    def _await(self, answered: Callable[[float], bool]) -> None:
        if self.lost:
            raise self.lost
        if answered(min(1, max(0, self._asked + self.timeout - time.monotonic()))):
            return
        for extension in range(1, _MOST_EXTENSIONS + 1):
            used = self._cpu_seconds()
            # The time may have gone on waiting for others. CPU use shows only over a while.
            left = self._asked + extension * self.timeout - time.monotonic()
            if answered(max(self.timeout / 2, left)):
                return
            if self._cpu_seconds() - used < 0.02 * self.timeout:
                break
        self.timed_out = self._process is None
        raise self._lose(f"it did not answer in {time.monotonic() - self._asked:.0f} s.")

    def _cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            return float(sum(self._process.cpu_times()[:2])) if self._process else 0
        return 0

    def _submit(self, method: Any, *args: Any) -> None:
        try:
            with as_run_errors():
                self._call = method.remote(*args)
        except RunError as error:
            self._lose(str(error))
        self._asked = time.monotonic()

    def _is_answered(self, seconds: float) -> bool:
        with as_run_errors():
            last = self._call[-1:] if isinstance(self._call, list) else [self._call]
            return bool(ray.wait(last, timeout=seconds)[0])

    def _result(self) -> Any:
        call, self._call = self._call, None
        with as_run_errors():
            try:
                return ray.get(call)
            except ray.exceptions.RayTaskError as error:
                raise RunError(f"an actor failed: {error}") from None
            except ray.exceptions.RayError as error:
                lost = self._lose(_cause(error))
                if getattr(error, "actor_init_failed", False):
                    lost.at_start = _cause(error)
                raise lost from None

    def _lose(self, why: str) -> ActorLost:
        name = f"the actor in process {self.placement.pid}" if self.placement else "a new actor"
        self.lost = self.lost or ActorLost(f"{name} is lost: {why}")
        return self.lost


def _cause(error: Exception) -> str:
    """Ray's first line is the same for every cause. That is in a traceback, or on the last line."""
    text = str(error).strip()
    raised = [match.start() for match in re.finditer(r"^[\w.]+(Error|Exception)\b", text, re.M)]
    return text[raised[-1] :] if raised else text.rpartition("\n")[2].strip()
