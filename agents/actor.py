"""The Ray actors: thin shells around one host, or around the coordinator."""

import pickle
import threading
from collections.abc import Sequence
from multiprocessing.connection import Client

import ray

from agents import hotline
from agents.endpoint import Endpoint, Role
from agents.rehearsal import rehearse
from specs.travel import new_travel_times


class _Actor:
    def __init__(self, pickled_map: bytes, role: Role, memory: int) -> None:
        """The map comes pickled, as Ray's own arrays are read-only: a new type to numba."""
        rehearse(role.rules, with_coordinator=role.starts is None)
        roadmap = pickle.loads(pickled_map)
        self._endpoint = Endpoint(role.member(roadmap, new_travel_times(roadmap, memory)))

    def node(self) -> str:
        """The Ray node that this actor runs on. An answer also shows that it has started."""
        return ray.get_runtime_context().get_node_id()

    def exchange(self, number: int, frames: Sequence[bytes]) -> tuple[bytes, bool, int]:
        frame, ends_step, digest = self._endpoint.exchange(number, frames)
        return frame, ends_step, digest  # a plain tuple spares Ray a pickle

    def dial(self, path: str) -> bool:
        """Take exchanges over the relay's socket from now on, if it is on this machine."""
        try:
            line = Client(path, "AF_UNIX")
        except OSError:
            return False
        threading.Thread(target=hotline.answer, args=(line, self._endpoint), daemon=True).start()
        return True


class VehicleActor(_Actor):
    """Runs one or more vehicles."""


class CoordinatorActor(_Actor):
    """Runs a central policy."""
