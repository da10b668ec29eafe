"""A member's exact state between two steps, from which a run can replace a lost actor.

Unlike stored facts, a snapshot includes all that sways later decisions, and suits only this
version of the code. The map, the travel times and the planners' scratch space are left out.
"""

import io
import pickle
from typing import Any

from agents.hosting.endpoint import Endpoint, Role
from agents.plan.workspace import Workspace, new_workspace
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


def snapshot_of(endpoint: Endpoint, roadmap: RoadMap, times: TravelTimes) -> bytes:
    shared = {id(value): at for at, value in enumerate((roadmap, roadmap.out, times))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            return value.params.tolist() if isinstance(value, Workspace) else shared.get(id(value))

    file = io.BytesIO()
    Pickler(file, protocol=4).dump(endpoint)
    return file.getvalue()


def restored(snapshot: bytes, role: Role, roadmap: RoadMap, times: TravelTimes) -> Endpoint:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            if isinstance(key, int):
                return (roadmap, roadmap.out, times)[key]
            work = new_workspace(roadmap, times, role.rules, len(role.starts or ()))
            for at, value in enumerate(key):
                work.params[at] = value
            return work

    endpoint: Endpoint = Unpickler(io.BytesIO(snapshot)).load()
    return endpoint
