"""The map, as a page draws it."""

from typing import Any

import numpy as np

from fleet.inputs.snapping import METRES_A_DEGREE
from fleet.report.page import Data
from fleet.results.history import as_they_held
from specs.compiled.records import Table
from specs.roads.changes import FOR_GOOD, Closure
from specs.roads.roadmap import RoadMap


def city_of(roadmap: RoadMap) -> Data:
    """Each road is drawn once, whatever its directions. Flights are not drawn."""
    count, tails, heads = len(roadmap), roadmap.tails.astype(np.int64), roadmap.out.far_end
    pairs = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads))
    flown = count > 4 and len(tails) == count * (count - 1)
    roads = np.stack(np.divmod(pairs[: 0 if flown else None], count), axis=1).ravel()
    places = [[name, nodes] for name, nodes in roadmap.places.items()]
    return {"ids": roadmap.ids, **projected(roadmap.lat_lon), "roads": roads, "places": places}


def closures_of(roadmap: RoadMap, closures: Table[Closure], first: int, last: int) -> list[Any]:
    """Those that hold between these seconds: a road's two ends, its time, and any reopening."""
    held = as_they_held(closures)
    held = held[(held["time"] <= last) & (held["until"] > first)]
    tails, heads = roadmap.tails, roadmap.out.far_end
    return [
        [tails[road], heads[road], time, None if until == FOR_GOOD else until]
        for time, road, until in held.tolist()
    ]


def projected(lat_lon: np.ndarray) -> Data:
    """Metres east and south of the first node, to a tenth."""
    lat, lon = (lat_lon - lat_lon[0]).T
    east = ((lon + 180) % 360 - 180) * np.cos(np.radians(lat_lon[:, 0].mean()))
    return {"x": (east * METRES_A_DEGREE).round(1), "y": (-lat * METRES_A_DEGREE).round(1)}
