"""Reads the table of a map's nodes."""

import logging
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen
from fleet.inputs.header import review
from fleet.inputs.numbers import as_id
from fleet.inputs.projection import DEGREES, lat_lon_of
from fleet.inputs.row import Row, UniqueIds
from fleet.inputs.snapping import Point, lat_lon_in, points_in
from fleet.inputs.table import table_at
from specs.errors import InputError, quoted
from specs.roads.roadmap import Ints, RoadMap

log = logging.getLogger("fleet")

_FARTHEST = 1e9


class Nodes(NamedTuple):
    points: dict[str, Point]
    stop_only: list[str]


def read_nodes(path: Path, chosen: Chosen, crs: tuple[str, Path] | None) -> Nodes:
    """`crs` is the system of any x and y, and the file that names it."""
    ids, names, points, stop_only = UniqueIds(), list[str](), list[Point | None](), list[bool]()
    with table_at(path, "nodes", chosen) as table:
        projected = "pos_x" in table.columns and "lat" not in table.columns
        for column in () if projected else ("pos_x", "pos_y"):
            table.columns.pop(column, None)
        review(table, ("id", "lat"))

        def read(batch: Batch) -> None:
            if projected:
                axes = (batch.numbers(axis, -_FARTHEST, _FARTHEST) for axis in ("pos_y", "pos_x"))
                found: list[Point | None] = list(zip(*axes, strict=True))
            else:
                found = points_in(batch, "lat", "lon", lat_lon_in)
            some, flags = ids_in(batch, "id"), batch.each(Row.truth, "stop_only")
            batch.claim(ids, some)
            names.extend(some)
            points.extend(found)
            stop_only.extend(flags)

        list(table.read_columns(read))
    if not names:
        raise InputError(f"{path}: the map has no nodes.")
    lat_lon = _unprojected(path, np.array(points), crs) if projected else np.array(points)
    if (lat_lon[:, 0] < -60).all() and (np.abs(lat_lon[:, 1]) < 80).all():
        raise InputError(
            f"{path}: the whole map is in Antarctica, so latitude and longitude look swapped. "
            "Swap the two columns' names."
        )
    return Nodes(
        dict(zip(names, map(tuple, lat_lon.tolist()), strict=True)),
        [name for name, flag in zip(names, stop_only, strict=True) if flag],
    )


def ids_in(batch: Batch, column: str, known: Container[str] | None = None) -> list[str]:
    """Of nodes. With `known`, they must be among those."""
    names = batch.texts(column)
    if not "".join(names).isdecimal():
        names = list(map(as_id, names))
    if "" in names:
        batch.row(names.index("")).required(column)
    if known is not None and not all(map(known.__contains__, names)):
        at = next(at for at, name in enumerate(names) if name not in known)
        raise batch.row(at).error(column, f"the table of nodes has no node {quoted(names[at])}.")
    return names


def numbers_in(batch: Batch, column: str, roadmap: RoadMap) -> Ints:
    """Of nodes, which must be on the map."""
    number_of = roadmap.index.__getitem__
    try:
        return np.fromiter(map(number_of, ids_in(batch, column)), np.int32, len(batch))
    except KeyError as error:
        at, name = ids_in(batch, column).index(error.args[0]), quoted(error.args[0])
        raise batch.row(at).error(column, f"the table of nodes has no node {name}.") from None


def _unprojected(path: Path, points: np.ndarray, crs: tuple[str, Path] | None) -> np.ndarray:
    y, x = points.T
    if crs:
        return lat_lon_of(x, y, *crs)
    if (np.abs(points) > (90, 180)).any():
        raise InputError(
            f"{path}: its x and y are not degrees, so they need a crs.info beside them "
            "that names their system, such as EPSG:32632."
        )
    log.info("%s: there is no crs.info, so its x and y are read as degrees.", path)
    return lat_lon_of(x, y, DEGREES, path)
