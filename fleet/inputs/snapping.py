"""Finds the node nearest to a latitude and longitude."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specs.roadmap import RoadMap

EARTH_RADIUS_METRES = 6_371_000


def in_space(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points in metres from the Earth's centre, where nearby chords are as long as their arcs."""
    lat, lon = np.radians(lat_lon).T
    unit: NDArray[np.float64] = np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    ).T
    return EARTH_RADIUS_METRES * unit


class Snapper:
    def __init__(self, roadmap: RoadMap, metres: float) -> None:
        self._map, self._metres = roadmap, metres

    def nearest(self, lat: float, lon: float) -> str | None:
        """The nearest node's id, or None if it is too far."""
        metres, node = self._tree.query(in_space(np.array([lat, lon])))
        return self._map.ids[int(node)] if metres <= self._metres else None

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(in_space(self._map.lat_lon))
