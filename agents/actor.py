"""The Ray actors. They only carry messages: what a vehicle decides is in agents/vehicle.py."""

import gc
import os
import pickle
import threading
from contextlib import suppress
from multiprocessing.connection import Client, Connection

import ray

from agents.hosting import wire
from agents.hosting.precompile import precompile
from agents.hosting.release import Release, check_release
from agents.hosting.worker import Worker
from agents.rules import Rules
from specs.roads.travel import new_travel_times


class _Actor(Worker):
    """What a worker needs besides to be an actor."""

    _coordinates = False

    def __init__(self, release: Release, pickled_map: bytes, rules: Rules, memory: int) -> None:
        """The map comes pickled, as Ray's own arrays are read-only: a new type to numba."""
        check_release(release)
        roadmap = pickle.loads(pickled_map)
        super().__init__(roadmap, new_travel_times(roadmap, memory))
        precompile(rules, with_coordinator=self._coordinates)
        gc.freeze()  # or each full collection would walk numba's objects, while all others wait

    def identity(self) -> tuple[int, str, str]:
        """Its process, and its Ray node's id and address. An answer shows that it is alive."""
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return os.getpid(), ray.get_runtime_context().get_node_id(), address

    def answer(self, count: int, *question: bytes) -> bytes | list[bytes]:
        """An exchange by a Ray call. The question comes in pieces, and the answer in `count`."""
        answer = wire.answer(self.exchange, b"".join(question))
        return wire.pieces_of(answer, count) if count > 1 else answer

    def connect(self, path: str) -> bool:
        """Take exchanges over the relay's socket from now on, if it is on this machine.

        A Ray call takes longer than most exchanges' work. Only its owner can reach the socket.
        """
        try:
            socket = Client(path, "AF_UNIX")
        except OSError:
            return False
        threading.Thread(target=self._answer_until_hung_up, args=[socket], daemon=True).start()
        return True

    def _answer_until_hung_up(self, socket: Connection) -> None:
        with socket, suppress(EOFError, OSError):
            while True:
                socket.send_bytes(wire.answer(self.exchange, socket.recv_bytes()))


class VehicleActor(_Actor):
    """One vehicle, or several if the cluster cannot hold an actor for each."""


class CoordinatorActor(_Actor):
    """Runs a central policy."""

    _coordinates = True
