"""Reads a network folder: nodes and, if they are there, roads and places."""

import logging
from itertools import chain
from pathlib import Path

from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen
from fleet.inputs.edges import read_edges
from fleet.inputs.gmns import Config, read_config, read_links
from fleet.inputs.header import review
from fleet.inputs.nodes import numbers_in, read_nodes
from fleet.inputs.opening import opened
from fleet.inputs.row import Row
from fleet.inputs.table import table_at
from fleet.inputs.text import encoding_of
from specs.errors import InputError, quoted
from specs.roads.roadmap import RoadMap, places_of

log = logging.getLogger("fleet")

_ENDINGS = (".csv", ".csv.gz", ".xlsx", ".parquet", ".jsonl", ".tsv")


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


def files_of(folder: Path) -> list[Path]:
    """All that `read_folder` may read."""
    names = "nodes", "edges", "places", "node", "link", "config", "edge_times"
    tables = (file_in(folder, name) for name in names)
    return list(filter(Path.exists, [*tables, folder / "crs.info", folder / "base" / "crs.info"]))


def roads_in(folder: Path) -> Path:
    """The file of its roads. If there is none, where it would be."""
    return file_in(folder, "link" if _is_gmns(folder) else "edges")


def read_folder(folder: Path, chosen: Chosen) -> RoadMap:
    is_gmns, listed = _is_gmns(folder), roads_in(folder)
    config = read_config(file_in(folder, "config")) if is_gmns else Config()
    path = file_in(folder, "node" if is_gmns else "nodes")
    crs = (config.crs, file_in(folder, "config")) if config.crs else _crs_in(path.parent, folder)
    roadmap = read_nodes(path, chosen, crs)
    if listed.exists():
        roads = (
            read_links(listed, roadmap, config, chosen)
            if is_gmns
            else read_edges(listed, roadmap, chosen)
        )
        roadmap.lay_roads(*roads)
    if (path := file_in(folder, "places")).exists():
        roadmap.places = _read_places(path, roadmap, chosen)
    return roadmap


def _is_gmns(folder: Path) -> bool:
    return not file_in(folder, "nodes").exists() and file_in(folder, "node").exists()


def _crs_in(*folders: Path) -> tuple[str, Path] | None:
    for path in (folder / "crs.info" for folder in folders):
        if path.exists():
            with opened(path) as stream:
                content = stream.read(10_000)
            return content.decode(encoding_of(content), "replace"), path
    return None


def _read_places(path: Path, roadmap: RoadMap, chosen: Chosen) -> dict[str, tuple[int, ...]]:
    def members(batch: Batch) -> list[tuple[str, int]]:
        names, nodes = batch.each(Row.required, "name"), numbers_in(batch, "node", roadmap)
        pairs = list(zip(names, nodes.tolist(), strict=True))
        for at, (name, node) in enumerate(pairs):
            if roadmap.index.get(name, node) != node:
                cause = f"{quoted(name)} is the id of another node; rename the place."
                raise batch.row(at).error("name", cause)
        return pairs

    with table_at(path, "places", chosen) as table:
        review(table, ("name", "node"))
        return places_of(chain.from_iterable(table.read_columns(members)))
