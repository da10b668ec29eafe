"""The Ray actors. They only carry messages: what a vehicle decides is in agents/vehicle.py."""

import os
import pickle
import threading
from multiprocessing.connection import Client

import ray

from agents.hosting import socket_transport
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

    def identity(self) -> tuple[int, str, str]:
        """Its process, and its Ray node's id and address. An answer shows that it is alive."""
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        return os.getpid(), ray.get_runtime_context().get_node_id(), address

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


class CoordinatorActor(_Actor):
    """Runs a central policy."""

    _coordinates = True
