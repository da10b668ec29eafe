"""Finds the node nearest to a latitude and longitude."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleet.inputs.table import Row
from specs.roads.roadmap import RoadMap

EARTH_RADIUS_METRES = 6_371_000
METRES_A_DEGREE = 111_195


def in_space(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points in metres from the Earth's centre, where nearby chords are as long as their arcs."""
    lat, lon = np.radians(lat_lon).T
    unit: NDArray[np.float64] = np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    ).T
    return EARTH_RADIUS_METRES * unit


def lat_lon_in(row: Row, lat: str, lon: str) -> tuple[float, float]:
    point = row.number(lat, -180, 180), row.number(lon, -180, 180)
    if abs(point[0]) > 90:
        raise row.error(
            lat,
            f"{point[0]} is no latitude. If latitude and longitude are swapped, swap their names.",
        )
    return point


class Snapper:
    def __init__(self, roadmap: RoadMap, metres: float) -> None:
        self._map, self._metres = roadmap, metres

    def nearest(self, lat: float, lon: float) -> str | None:
        """The nearest node's id, or None if it is too far."""
        lat, lon = math.radians(lat), math.radians(lon)
        ring = EARTH_RADIUS_METRES * math.cos(lat)  # as `in_space`, which is slow for one point
        point = ring * math.cos(lon), ring * math.sin(lon), EARTH_RADIUS_METRES * math.sin(lat)
        metres, node = self._tree.query(point)
        return self._map.ids[int(node)] if metres <= self._metres else None

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(in_space(self._map.lat_lon))
