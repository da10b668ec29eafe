"""Reads zones from GeoJSON, and finds the nodes in each."""

import hashlib
import json
import logging
from collections import defaultdict
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from fleet.inputs import limits
from fleet.inputs.columns import folded
from fleet.inputs.numbers import as_id
from fleet.inputs.opening import opened
from fleet.inputs.projection import DEGREES, lat_lon_of
from fleet.inputs.row import tidied
from specs.errors import InputError
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

_ID_KEYS, _NAME_KEYS = ("locationid", "zoneid", "id", "objectid"), ("zone", "name", "zonename")


class Zones:
    """Reading them also adds their names to the map's places, unless it has those already."""

    def __init__(self, path: Path, roadmap: RoadMap, seed: int) -> None:
        self._ids, self._seed = roadmap.ids, seed
        by_id, by_name = defaultdict[str, set[int]](set), defaultdict[str, set[int]](set)
        for number, name, nodes in _features(path, roadmap):
            by_id[number] |= nodes
            by_name[name] |= nodes
        fresh = {
            n: tuple(sorted(nodes))
            for n, nodes in by_name.items()
            if n and nodes and n not in roadmap
        }
        roadmap.places = dict(sorted((roadmap.places | fresh).items()))
        # A trip should not begin or end where no vehicle can get in or out, if that can be helped.
        self._nodes = {
            number: sorted([node for node in nodes if roadmap.parts[node] == 0] or nodes)
            for number, nodes in by_id.items()
        }
        used = sum(map(bool, by_id.values()))
        (log.info if used else log.warning)(
            "%s: %s of its %s zones hold nodes.", path, used, len(by_id)
        )

    def seeded(self, seed: int) -> "Zones":
        """The same zones, with other draws."""
        other = copy(self)
        other._seed = seed
        return other

    def node_in(self, zone: str, draw: str, other_than: str | None) -> str | None:
        """The same node for the same `draw` and seed. None if the zone is unknown or empty."""
        nodes = self._nodes.get(as_id(zone))
        if not nodes:
            return None
        at = int.from_bytes(
            hashlib.blake2b(f"{self._seed} {draw}".encode(), digest_size=8).digest()
        )
        names = [self._ids[nodes[(at + step) % len(nodes)]] for step in (0, 1)]
        return names[names[0] == other_than]


def _features(path: Path, roadmap: RoadMap) -> list[tuple[str, str, set[int]]]:
    import shapely

    content, found = _content(path), []
    lat, lon = roadmap.lat_lon.T
    for at, feature in enumerate(content["features"], 1):
        try:
            crs = (content.get("crs") or {}).get("properties", {}).get("name", "CRS84")
            crs = DEGREES if crs.endswith(("CRS84", ":4326")) else crs
            values = {"id": feature.get("id")} | {
                folded(k): v for k, v in (feature["properties"] or {}).items()
            }
            area = (
                shapely.geometry.shape(feature["geometry"])
                if feature["geometry"]
                else shapely.Polygon()
            )
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(
                f"{path}: feature {at} is not a GeoJSON feature with a shape."
            ) from None
        area = shapely.transform(
            area, lambda xy, crs=crs: lat_lon_of(xy[:, 0], xy[:, 1], crs, path)[:, ::-1]
        )
        number, name = (_first(values, keys) for keys in (_ID_KEYS, _NAME_KEYS))
        if not number and not name:
            raise InputError(f"{path}: feature {at} has no LocationID and no zone name.")
        west, south, east, north = area.bounds
        near = np.flatnonzero((west <= lon) & (lon <= east) & (south <= lat) & (lat <= north))
        inside = near[_covers(area, lon[near], lat[near])]
        found.append((as_id(number or name), name, set(inside.tolist())))
    return found


def _covers(area: Any, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Part by part: taken as a whole, a shape has a hole wherever it overlaps itself."""
    import shapely

    inside = np.zeros(len(lon), bool)
    if hasattr(area, "geoms"):
        for part in area.geoms:
            inside |= _covers(part, lon, lat)
    elif len(lon):
        for part in [area] if area.is_valid else [area, area.buffer(0)]:
            inside |= shapely.intersects_xy(part, lon, lat)
    return inside


def _content(path: Path) -> dict[str, Any]:
    with opened(path, limits.ZONES_BYTES) as stream:
        try:
            content = json.loads(stream.read())
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: this is not GeoJSON ({error}).") from None
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise InputError(f"{path}: this is not a GeoJSON FeatureCollection.")
    return content


def _first(values: dict[str, Any], keys: tuple[str, ...]) -> str:
    text = next((str(values[key]) for key in keys if values.get(key) is not None), "")
    return tidied(text.encode(errors="replace").decode())
