"""Finds the node nearest to a latitude and longitude."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleet.inputs.batch import Batch
from fleet.inputs.row import Row
from specs.roads.roadmap import EARTH_RADIUS_METRES, Floats, RoadMap

METRES_A_DEGREE = 111_195
Point = tuple[float, float]  # latitude and longitude
_DEGREES_OR_EMPTY = re.compile(r"(?:(?:-?+[0-9]{1,3}+(?:\.[0-9]++)?+)?+\n)*+")


def in_space(lat_lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points in metres from the Earth's centre, where nearby chords are as long as their arcs."""
    lat, lon = np.radians(lat_lon).T
    unit: NDArray[np.float64] = np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    ).T
    return EARTH_RADIUS_METRES * unit


def metres_between(starts: Floats, ends: Floats) -> Floats:
    """In a straight line."""
    metres: Floats = np.linalg.norm(in_space(starts) - in_space(ends), axis=1)
    return metres


def points_in(
    batch: Batch, lat: str, lon: str, read: Callable[[Row, str, str], Point | None]
) -> list[Point | None]:
    """Each row's point. `read` decides about all but plain points on Earth and empty pairs."""
    lats, lons = batch.texts(lat), batch.texts(lon)
    if not _are_degrees(lats + lons):
        return batch.each(read, lat, lon)
    points = [(float(a), float(b)) if a and b else None for a, b in zip(lats, lons, strict=True)]
    return [
        point
        if point and abs(point[0]) <= 90 and abs(point[1]) <= 180
        else read(batch.row(at), lat, lon)
        for at, point in enumerate(points)
    ]


def plain_points(batch: Batch, lat: str, lon: str) -> Floats | None:
    """None unless every row has a point on Earth, plainly written."""
    texts = batch.texts(lat) + batch.texts(lon)
    if "" in texts or not _are_degrees(texts):
        return None
    points = np.fromiter(map(float, texts), np.float64, len(texts)).reshape(2, -1).T
    return points if (np.abs(points) <= (90, 180)).all() else None


def _are_degrees(texts: list[str]) -> bool:
    whole = "\n".join([*texts, ""])
    return bool(_DEGREES_OR_EMPTY.fullmatch(whole)) and whole.count("\n") == len(texts)


def lat_lon_in(row: Row, lat: str, lon: str) -> Point:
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

    def nearest(self, points: Sequence[Point | None]) -> list[str | None]:
        """The id of the node nearest to each point. None if it is too far, or for no point."""
        if not (given := [point for point in points if point]):
            return [None] * len(points)
        metres, nodes = self._tree.query(in_space(np.array(given, np.float64)))
        ids = map(self._ids.__getitem__, np.where(metres <= self._metres, nodes, -1).tolist())
        return [point and next(ids) for point in points]

    @cached_property
    def _ids(self) -> list[str | None]:
        return [*self._map.ids, None]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(in_space(self._map.lat_lon))
