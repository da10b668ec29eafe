"""A map without roads, over which drones fly straight from any node to any other."""

import numpy as np

from fleet.inputs.snapping import in_space
from specs.errors import InputError
from specs.roads.roadmap import EARTH_RADIUS_METRES, MAX_ROAD_SECONDS, RoadMap

MOST_NODES = 2_000


def lay_flights(roadmap: RoadMap, metres_per_second: float) -> None:
    """Times round up, so no drone beats its speed and no detour beats the straight line."""
    if len(roadmap) > MOST_NODES:
        raise InputError(
            f"a map with no edges.csv may have {MOST_NODES:,} nodes, since every pair is a "
            f"flight, and this one has {len(roadmap):,}."
        )
    tails, heads = np.array(np.nonzero(~np.eye(len(roadmap), dtype=bool)), np.int32)
    points = in_space(roadmap.lat_lon)
    half_chords = np.linalg.norm(points[tails] - points[heads], axis=1) / (2 * EARTH_RADIUS_METRES)
    metres = 2 * EARTH_RADIUS_METRES * np.arcsin(np.minimum(half_chords, 1))
    seconds = np.maximum(1, np.ceil(metres / metres_per_second - 1e-6))
    if seconds.max(initial=0) > MAX_ROAD_SECONDS:
        raise InputError(
            f"at --speed {metres_per_second:g} the longest flight takes {seconds.max():,.0f} s; "
            f"the limit is {MAX_ROAD_SECONDS:,} s."
        )
    roadmap.lay_roads(tails, heads, seconds.astype(np.int32))
