"""Reads a network folder, ours or FleetPy's: nodes and, if they are there, edges and places."""

import logging
from collections import defaultdict
from collections.abc import Container
from pathlib import Path

import numpy as np

from fleet.inputs.numbers import as_id
from fleet.inputs.opening import opened
from fleet.inputs.projection import DEGREES, lat_lon_of
from fleet.inputs.snapping import lat_lon_in
from fleet.inputs.speeds import whole_seconds
from fleet.inputs.table import Row, UniqueIds, table_at
from fleet.inputs.text import encoding_of
from specs.errors import InputError, quoted
from specs.roads.roadmap import MAX_ROAD_SECONDS, RoadMap

log = logging.getLogger("fleet")

_ENDINGS = (".csv", ".csv.gz", ".xlsx", ".parquet", ".jsonl", ".tsv")
_FARTHEST = 1e9


def file_in(folder: Path, table: str) -> Path:
    """The table's file. If there is none, where its CSV file would be."""
    try:
        homes = [folder, *filter(Path.is_dir, [folder / "base"])]
        files = {path.name.lower(): path for home in reversed(homes) for path in home.iterdir()}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    found = [files[table + ending] for ending in _ENDINGS if table + ending in files]
    if len(found) > 1:
        log.warning("%s is read, and %s beside it is not.", found[0], found[1].name)
    return found[0] if found else folder / f"{table}.csv"


def read_folder(folder: Path, with_roads: bool = True) -> RoadMap:
    nodes, stop_only = _read_nodes(folder, file_in(folder, "nodes"))
    roads = _read_roads(file_in(folder, "edges"), nodes) if with_roads else []
    places = _read_places(path, nodes) if (path := file_in(folder, "places")).exists() else {}
    return RoadMap(nodes, roads, places, stop_only)


def _read_nodes(folder: Path, path: Path) -> tuple[dict[str, tuple[float, float]], list[str]]:
    ids = UniqueIds()
    with table_at(path, "nodes", ["id"]) as table:
        projected = "pos_x" in table.columns and "lat" not in table.columns
        table.require(("pos_x", "pos_y") if projected else ("lat", "lon"))

        def node(row: Row) -> tuple[str, tuple[float, float], bool]:
            if projected:
                point = (
                    row.number("pos_y", -_FARTHEST, _FARTHEST),
                    row.number("pos_x", -_FARTHEST, _FARTHEST),
                )
            else:
                point = lat_lon_in(row, "lat", "lon")
            return ids.claim(row, as_id(row.required("id"))), point, row.truth("stop_only")

        rows = list(table.read(node))
    if not rows:
        raise InputError(f"{path}: the map has no nodes.")
    points = np.array([point for _, point, _ in rows])
    if projected:
        points = _unprojected(folder, path, points)
    if (points[:, 0] < -60).all() and (np.abs(points[:, 1]) < 80).all():
        raise InputError(
            f"{path}: the whole map is in Antarctica, so latitude and longitude look swapped. "
            "Swap the two columns' names."
        )
    nodes = {name: (lat, lon) for (name, *_), (lat, lon) in zip(rows, points.tolist(), strict=True)}
    return nodes, [name for name, _, stop_only in rows if stop_only]


def _unprojected(folder: Path, nodes: Path, points: np.ndarray) -> np.ndarray:
    y, x = points.T
    for path in nodes.with_name("crs.info"), folder / "crs.info":
        if path.exists():
            with opened(path) as stream:
                content = stream.read(10_000)
            return lat_lon_of(x, y, content.decode(encoding_of(content), "replace"), path)
    if (np.abs(points) > (90, 180)).any():
        raise InputError(
            f"{nodes}: pos_x and pos_y are not degrees, so they need a crs.info beside them "
            "that names their system, such as EPSG:32632."
        )
    log.info("%s: there is no crs.info, so pos_x and pos_y are read as degrees.", nodes)
    return lat_lon_of(x, y, DEGREES, nodes)


def _read_roads(path: Path, nodes: Container[str]) -> list[tuple[str, str, int]]:
    def road(row: Row) -> tuple[str, str, int]:
        seconds = whole_seconds(row.number("seconds", 0, MAX_ROAD_SECONDS))
        return _node(row, "from", nodes), _node(row, "to", nodes), seconds

    with table_at(path, "edges", ("from", "to", "seconds")) as table:
        return list(table.read(road))


def _read_places(path: Path, nodes: Container[str]) -> dict[str, list[str]]:
    def member(row: Row) -> tuple[str, str]:
        name, node = row.required("name"), _node(row, "node", nodes)
        if name in nodes and name != node:
            raise row.error("name", f"{quoted(name)} is the id of another node; rename the place.")
        return name, node

    places = defaultdict(list)
    with table_at(path, "places", ("name", "node")) as table:
        for name, node in table.read(member):
            places[name].append(node)
    return places


def _node(row: Row, column: str, nodes: Container[str]) -> str:
    if (node := as_id(row.required(column))) not in nodes:
        raise row.error(column, f"nodes.csv has no node {quoted(node)}.")
    return node
