"""The Ray actors: thin shells around one host, or around the coordinator."""

import os
import pickle
import threading
from collections.abc import Sequence
from multiprocessing.connection import Client

import ray

from agents.hosting import socket_transport
from agents.hosting.endpoint import Endpoint, Role
from agents.hosting.precompile import precompile
from agents.hosting.snapshot import restored, snapshot_of
from agents.rules import Rules
from specs.roads.travel import new_travel_times


class _Actor:
    _coordinates = False
    _endpoint: Endpoint

    def __init__(self, pickled_map: bytes, rules: Rules, memory: int) -> None:
        """The map comes pickled, as Ray's own arrays are read-only: a new type to numba."""
        precompile(rules, with_coordinator=self._coordinates)
        self._map = pickle.loads(pickled_map)
        self._times = new_travel_times(self._map, memory)

    def identity(self) -> tuple[int, str, str]:
        """Its process, and its Ray node's id and address. An answer shows that it is alive."""
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return os.getpid(), ray.get_runtime_context().get_node_id(), address

    def take(self, role: Role, snapshot: bytes | None = None) -> None:
        """Forget any earlier role. Travel times are kept."""
        if snapshot:
            self._endpoint = restored(snapshot, self._map, self._times)
        else:
            self._endpoint = Endpoint(role.member(self._map, self._times))

    def snapshot(self) -> bytes:
        return snapshot_of(self._endpoint, self._map, self._times)

    def exchange(self, number: int, frames: Sequence[bytes]) -> tuple[bytes, bool, int]:
        frame, ends_step, digest = self._endpoint.exchange(number, frames)
        return frame, ends_step, digest  # a plain tuple spares Ray a pickle

    def dial(self, path: str) -> bool:
        """Take exchanges over the relay's socket from now on, if it is on this machine."""
        try:
            line = Client(path, "AF_UNIX")
        except OSError:
            return False
        threading.Thread(
            target=socket_transport.answer, args=(line, self.exchange), daemon=True
        ).start()
        return True


class VehicleActor(_Actor):
    """Runs one or more vehicles."""


class CoordinatorActor(_Actor):
    """Runs a central policy."""

    _coordinates = True
