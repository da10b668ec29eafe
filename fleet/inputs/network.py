"""Reads whatever `--network` names: a folder of tables, an OpenStreetMap file or a graph."""

import logging
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fleet.inputs.airspace import lay_flights
from fleet.inputs.columns import Chosen
from fleet.inputs.fleetpy import numbered_files
from fleet.inputs.folder import file_in, read_folder, roads_in
from fleet.inputs.garbage import without_gc
from fleet.inputs.graphml import KINDS_OF_NETWORK, read_graphml
from fleet.inputs.graphs import read_graph
from fleet.inputs.memory import Rows
from fleet.inputs.osm import read_osm
from fleet.inputs.osm_file import osm_format
from fleet.inputs.traffic import edge_times_in, read_edge_times
from specs.errors import InputError
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")


# A path, a networkx graph, or what `load_map` returned.
Network = Any


def has_roads(network: Network) -> bool:
    return not _is_folder(network) or roads_in(Path(network)).exists()


def has_edge_times(network: Network) -> bool:
    if not _is_folder(network):
        return isinstance(network, RoadMap) and network.edge_times is not None
    return file_in(Path(network), "edge_times").exists() or bool(numbered_files(Path(network)))


def _is_folder(network: Network) -> bool:
    return isinstance(network, str | PathLike) and Path(network).is_dir()


def read_network(
    network: Network,
    speed: float | None = None,
    chosen: Chosen | None = None,
    edge_times: Rows | None = None,
) -> RoadMap:
    """A map with no roads is flown over at `speed`, in metres a second.

    `edge_times` stand in for the map's own, which are then not read.
    """
    roadmap = read_roads(network, speed, chosen)
    if edge_times is not None:
        roadmap.edge_times = read_edge_times(edge_times, roadmap, chosen)
    elif _is_folder(network):
        roadmap.edge_times = edge_times_in(Path(network), roadmap, chosen or {})
    return roadmap


def read_roads(network: Network, speed: float | None, chosen: Chosen | None) -> RoadMap:
    """The map, with none of the times of day that its folder may have."""
    if isinstance(network, str | PathLike):
        with without_gc():
            return _read_files(Path(network), speed, chosen or {})
    if isinstance(network, RoadMap):
        roadmap = copy(network)  # zones add to its places, and a run may have other edge times
    elif hasattr(network, "is_directed"):
        roadmap = read_graph(network)
    else:
        raise InputError(f"a network is a path or a networkx graph, not {type(network).__name__}.")
    if speed and len(roadmap.out.far_end):
        raise InputError("a speed is for a map with no roads, and this one has them.")
    if speed:
        lay_flights(roadmap, speed)
    return roadmap


def _read_files(path: Path, speed: float | None, chosen: Chosen) -> RoadMap:
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file. {KINDS_OF_NETWORK}")
    if speed is not None and has_roads(path):
        raise InputError(f"--speed is for a map with no edges.csv, and {path} has roads.")
    if not path.is_dir():
        if form := osm_format(path):
            return read_osm(path, form)
        roadmap = read_graphml(path)
        _say_how_connected(path, roadmap)
        return roadmap
    roadmap = read_folder(path, chosen)
    if speed:
        lay_flights(roadmap, speed)
    elif not has_roads(path):
        raise InputError(
            f"{roads_in(path)}: there is no such file. For drones that fly straight, give --speed."
        )
    return roadmap


def _say_how_connected(path: Path, roadmap: RoadMap) -> None:
    joined = np.count_nonzero(roadmap.parts == 0)
    log.info(
        "%s: %s of its %s nodes (%.1f%%) are in the largest strongly connected part.",
        *(path, f"{joined:,}", f"{len(roadmap):,}", 100 * joined / len(roadmap)),
    )
