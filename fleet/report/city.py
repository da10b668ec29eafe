"""The map, as a page draws it."""

import numpy as np

from fleet.inputs.snapping import METRES_A_DEGREE
from fleet.report.page import Data
from specs.roads.roadmap import RoadMap


def city_of(roadmap: RoadMap) -> Data:
    """Each road is drawn once, whatever its directions. Flights are not drawn."""
    count, tails, heads = len(roadmap), roadmap.tails.astype(np.int64), roadmap.out.far_end
    pairs = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads))
    flown = count > 4 and len(tails) == count * (count - 1)
    roads = np.stack(np.divmod(pairs[: 0 if flown else None], count), axis=1).ravel()
    places = [[name, nodes] for name, nodes in roadmap.places.items()]
    return {"ids": roadmap.ids, **projected(roadmap.lat_lon), "roads": roads, "places": places}


def projected(lat_lon: np.ndarray) -> Data:
    """Metres east and south of the first node, to a tenth."""
    lat, lon = (lat_lon - lat_lon[0]).T
    east = ((lon + 180) % 360 - 180) * np.cos(np.radians(lat_lon[:, 0].mean()))
    return {"x": (east * METRES_A_DEGREE).round(1), "y": (-lat * METRES_A_DEGREE).round(1)}
