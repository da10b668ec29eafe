"""A member's exact state between two steps, from which a run can replace a lost actor.

A service saves its vehicles in another way, agents/state/stored.py, and neither can do for the
other. That is a stored format, which later releases must read under any packing, so it holds only
the promises. A run must give the same bytes, so a snapshot has all that sways later decisions,
such as learned demand. It is a plain pickle, which names no field and suits only this version.
"""

import io
import pickle
from typing import Any

import numpy as np

from agents.hosting.endpoint import Endpoint
from agents.plan.workspace import Workspace, new_workspace
from agents.state.parameters import Parameters
from specs.compiled.records import from_bytes
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


def snapshot_of(endpoint: Endpoint, roadmap: RoadMap, times: TravelTimes) -> bytes:
    """The map, the travel times and the planners' scratch space are left out."""
    shared = {id(value): at for at, value in enumerate((roadmap, roadmap.out, times))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            if isinstance(value, Workspace):
                return np.asarray(value.params).tobytes()
            return shared.get(id(value))

    file = io.BytesIO()
    Pickler(file, protocol=4).dump(endpoint)
    return file.getvalue()


def restored(snapshot: bytes, roadmap: RoadMap, times: TravelTimes) -> Endpoint:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            if isinstance(key, bytes):
                return new_workspace(roadmap, times, from_bytes(Parameters, [key])[0])
            return (roadmap, roadmap.out, times)[key]

    endpoint: Endpoint = Unpickler(io.BytesIO(snapshot)).load()
    return endpoint
