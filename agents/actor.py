"""The Ray actors. They only carry messages: what a vehicle decides is in agents/vehicle.py."""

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
    """What both kinds of actor do for the relay."""

    _endpoint: Endpoint

    def __init__(self, pickled_map: bytes, memory: int) -> None:
        """The map comes pickled, as Ray's own arrays are read-only: a new type to numba."""
        self._map = pickle.loads(pickled_map)
        self._times = new_travel_times(self._map, memory)

    def identity(self) -> tuple[int, str, str]:
        """Its process, and its Ray node's id and address. An answer shows that it is alive."""
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return os.getpid(), ray.get_runtime_context().get_node_id(), address

    def snapshot(self) -> bytes:
        return snapshot_of(self._endpoint, self._map, self._times)

    def restore(self, snapshot: bytes) -> None:
        self._endpoint = restored(snapshot, self._map, self._times)

    def exchange(self, number: int, frames: Sequence[bytes]) -> tuple[object, ...]:
        return tuple(self._endpoint.exchange(number, frames))  # a plain tuple spares Ray a pickle

    def connect(self, path: str) -> bool:
        """Take exchanges over the relay's socket from now on, if it is on this machine."""
        try:
            socket = Client(path, "AF_UNIX")
        except OSError:
            return False
        threading.Thread(
            target=socket_transport.answer, args=(socket, self.exchange), daemon=True
        ).start()
        return True


class VehicleActor(_Actor):
    """One vehicle, or several if the cluster cannot hold an actor for each."""

    def __init__(self, pickled_map: bytes, rules: Rules, memory: int) -> None:
        super().__init__(pickled_map, memory)
        precompile(rules, with_coordinator=False)

    def take(self, role: Role) -> None:
        """Become the host of the role's vehicles. Of any earlier role, only travel times stay."""
        self._endpoint = Endpoint(role.host(self._map, self._times))


class CoordinatorActor(_Actor):
    """Runs a central policy."""

    def __init__(self, pickled_map: bytes, rules: Rules, memory: int) -> None:
        super().__init__(pickled_map, memory)
        precompile(rules)

    def take(self, role: Role) -> None:
        self._endpoint = Endpoint(role.coordinator(self._map, self._times))
