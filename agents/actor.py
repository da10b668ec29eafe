"""The Ray actor: a thin shell around one host."""

import pickle
import threading
from collections.abc import Sequence
from multiprocessing.connection import Client

import ray

from agents import hotline
from agents.endpoint import Endpoint
from agents.host import Host
from agents.rehearsal import rehearse
from agents.rules import Rules
from agents.vehicles import Start


class VehicleActor:
    def __init__(
        self, pickled_map: bytes, rules: Rules, starts: Sequence[Start], scribe: bool, memory: int
    ) -> None:
        """The map comes pickled, as Ray's own arrays are read-only: a new type to numba."""
        rehearse(rules)
        self._endpoint = Endpoint(Host(pickle.loads(pickled_map), rules, starts, scribe, memory))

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
