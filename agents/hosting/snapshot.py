"""A member's exact state between two steps, from which a run can replace a lost actor.

A service saves its vehicles in another way, agents/state/stored.py, and neither can do for the
other. That is a stored format, which later releases must read under any packing, so it holds only
the promises. A run must give the same bytes, so a snapshot has all that sways later decisions,
such as learned demand. It is a plain pickle, which names no field and suits only this version.
"""

import io
import pickle
from dataclasses import replace
from typing import Any

import numpy as np

from agents.hosting.endpoint import Endpoint
from agents.plan.workspace import Workspace, new_workspace
from agents.state.parameters import Parameters
from agents.traffic.forecast import Forecast
from specs.compiled.records import from_bytes
from specs.roads.roadmap import Ints, RoadMap, Roads
from specs.roads.travel import TravelTimes, retimed


def snapshot_of(endpoint: Endpoint, roadmap: RoadMap, times: TravelTimes) -> bytes:
    """The map, the travel times and the planners' scratch space are left out."""
    shared = {
        id(value): at for at, value in enumerate(_shared(roadmap, times)) if value is not None
    }

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            return shared.get(id(value))

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, Workspace):
                world = np.asarray(value.params).tobytes(), value.out, value.times, value.forecast
                return _workspace, (roadmap, *world)
            if isinstance(value, TravelTimes):
                return _travel_times, (roadmap, times, value.into.seconds)
            if isinstance(value, RoadMap):
                return RoadMap.with_seconds, (roadmap, value.out.seconds)
            return NotImplemented

    file = io.BytesIO()
    Pickler(file, protocol=4).dump(endpoint)
    return file.getvalue()


def restored(snapshot: bytes, roadmap: RoadMap, times: TravelTimes) -> Endpoint:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            return _shared(roadmap, times)[key]

    endpoint: Endpoint = Unpickler(io.BytesIO(snapshot)).load()
    return endpoint


def _shared(roadmap: RoadMap, times: TravelTimes) -> tuple[object, ...]:
    out = roadmap.out
    return roadmap, times, roadmap.edge_times, out, out.first, out.far_end, out.seconds


def _workspace(
    roadmap: RoadMap, params: bytes, out: Roads, times: TravelTimes, forecast: Forecast
) -> Workspace:
    work = new_workspace(roadmap, times, from_bytes(Parameters, [params])[0])
    return replace(work, out=out, forecast=forecast)


def _travel_times(roadmap: RoadMap, times: TravelTimes, inward_seconds: Ints) -> TravelTimes:
    into, seconds = roadmap.into, np.empty_like(inward_seconds)
    heads = np.repeat(np.arange(len(roadmap)), np.diff(into.first))
    seconds[roadmap.roads_between(into.far_end, heads)] = inward_seconds
    return retimed(times, roadmap.with_seconds(seconds))
