"""Reads a network folder: nodes.csv and, if they are there, edges.csv and places.csv."""

import math
from collections import defaultdict
from collections.abc import Container
from pathlib import Path

from fleet.inputs.airspace import lay_flights
from fleet.inputs.table import Row, Table, UniqueIds
from specs.errors import InputError, quoted
from specs.roadmap import MAX_ROAD_SECONDS, RoadMap


def read_network(folder: Path, speed: float | None = None) -> RoadMap:
    """A map with no edges.csv is flown over at `speed`, in metres a second."""
    if not folder.is_dir():
        cause = "this is not a folder" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. A network is a folder with nodes.csv and edges.csv.")
    nodes = _read_nodes(folder / "nodes.csv")

    def road(row: Row) -> tuple[str, str, int]:
        seconds = max(1, math.floor(row.number("seconds", 0, MAX_ROAD_SECONDS) + 0.5))
        return _node(row, "from", nodes), _node(row, "to", nodes), seconds

    edges = folder / "edges.csv"
    if speed is None and not edges.exists():
        raise InputError(
            f"{edges}: there is no such file. For drones that fly straight, give --speed."
        )
    if speed is not None and edges.exists():
        raise InputError(f"--speed is for a map with no edges.csv, and {edges} gives the times.")
    roads = [] if speed else list(Table(edges, ("from", "to", "seconds"), ()).read(road))
    places = _read_places(folder / "places.csv", nodes) if (folder / "places.csv").exists() else {}
    roadmap = RoadMap(nodes, roads, places)
    if speed:
        lay_flights(roadmap, speed)
    return roadmap


def _read_nodes(path: Path) -> dict[str, tuple[float, float]]:
    ids = UniqueIds()

    def node(row: Row) -> tuple[str, tuple[float, float]]:
        return ids.claim(row), (row.number("lat", -90, 90), row.number("lon", -180, 180))

    nodes = dict(Table(path, ("id", "lat", "lon"), ()).read(node))
    if not nodes:
        raise InputError(f"{path}: the map has no nodes.")
    return nodes


def _read_places(path: Path, nodes: Container[str]) -> dict[str, list[str]]:
    def member(row: Row) -> tuple[str, str]:
        name, node = row.required("name"), _node(row, "node", nodes)
        if name in nodes and name != node:
            raise row.error("name", f"{quoted(name)} is the id of another node; rename the place.")
        return name, node

    places = defaultdict(list)
    for name, node in Table(path, ("name", "node"), ()).read(member):
        places[name].append(node)
    return places


def _node(row: Row, column: str, nodes: Container[str]) -> str:
    if (node := row.required(column)) not in nodes:
        raise row.error(column, f"nodes.csv has no node {quoted(node)}.")
    return node
