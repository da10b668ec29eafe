"""A large fleet's round is planned district by district, as its tables grow with the square."""

import numpy as np

from agents.messages import FreeAt, Promise
from specs.compiled.records import Table
from specs.roads.districts import districts
from specs.roads.roadmap import Longs, RoadMap

# Of vehicles and the rides that they have promised, together.
MOST_IN_PART = 1_500


def parts_of(
    roadmap: RoadMap, free_at: Table[FreeAt], promised: Table[Promise], pickups: Longs
) -> list[tuple[Longs, Longs]]:
    """Each part's rows of `free_at` and of `pickups`. A request goes with its nearest vehicle.

    The busiest part comes first, so that what it leaves over can go to those with time to spare.
    """
    rows = np.arange(len(free_at))
    if len(free_at) + len(promised) <= MOST_IN_PART:
        return [(rows, np.arange(len(pickups)))]
    from scipy.spatial import KDTree

    points, holders = roadmap.lat_lon[free_at["node"]], promised["vehicle"]
    sizes = 1 + np.bincount(free_at["vehicle"].searchsorted(holders), minlength=len(rows))
    nearest = KDTree(points).query(roadmap.lat_lon[pickups])[1]
    parts = [
        (np.sort(part), np.flatnonzero(np.isin(nearest, part)))
        for part in districts(points, rows, sizes, MOST_IN_PART)
    ]
    return sorted(parts, key=lambda part: -len(part[1]) / len(part[0]))
