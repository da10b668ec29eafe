"""Reads whatever `--network` names: a folder, an OSMnx graph, or the nodes of an airspace."""

import logging
from pathlib import Path

import numpy as np

from fleet.inputs.airspace import lay_flights
from fleet.inputs.folder import file_in, read_folder
from fleet.inputs.graphml import read_graphml
from specs.errors import InputError
from specs.roadmap import RoadMap

log = logging.getLogger("fleet")


def has_roads(path: Path) -> bool:
    return not path.is_dir() or file_in(path, "edges").exists()


def read_network(path: Path, speed: float | None = None) -> RoadMap:
    """A map with no edges.csv is flown over at `speed`, in metres a second."""
    if not path.exists():
        raise InputError(
            f"{path}: there is no such folder or file. A network is a folder with nodes.csv and "
            "edges.csv, or an OSMnx .graphml file."
        )
    if speed is not None and has_roads(path):
        raise InputError(f"--speed is for a map with no edges.csv, and {path} has roads.")
    if not path.is_dir():
        roadmap = read_graphml(path)
        _say_how_connected(path, roadmap)
        return roadmap
    roadmap = read_folder(path, with_roads=has_roads(path))
    if speed:
        lay_flights(roadmap, speed)
    elif not has_roads(path):
        raise InputError(
            f"{path / 'edges.csv'}: there is no such file. "
            "For drones that fly straight, give --speed."
        )
    return roadmap


def _say_how_connected(path: Path, roadmap: RoadMap) -> None:
    joined = np.count_nonzero(roadmap.parts == 0)
    log.info(
        "%s: %s of its %s nodes (%.1f%%) are in the largest strongly connected part.",
        *(path, f"{joined:,}", f"{len(roadmap):,}", 100 * joined / len(roadmap)),
    )
