"""Reads FleetPy's times of day: folders named by a second, or a network dynamics file.

As in FleetPy, the base times hold until the first change, and a road that a folder omits keeps
the time that it had.
"""

import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np

from fleet.inputs import limits
from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen, matched, score
from fleet.inputs.formats import source_of
from fleet.inputs.header import review
from fleet.inputs.memory import Origin
from fleet.inputs.numbers import as_id
from fleet.inputs.road_ends import roads_named
from fleet.inputs.row import Row
from fleet.inputs.speeds import whole_seconds_of
from fleet.inputs.table import table_at
from fleet.wording import counted
from specs.errors import InputError, quoted
from specs.request import MAX_TIME
from specs.roads.edge_times import DAY, EdgeTimes, edge_times_of
from specs.roads.roadmap import MAX_ROAD_SECONDS, Ints, RoadMap

log = logging.getLogger("fleet")

_FILE = "edges_td_att.csv"
_TIME, _FOLDER, _FACTOR = "simulation_time", "travel_time_folder", "travel_time_factor"
_UNCHANGED = 0
_ONE_DAY = f"is beyond the first day, but roads' times repeat every {DAY:,} s."


def numbered_files(folder: Path) -> dict[int, Path]:
    """By the second from which each holds."""
    files = sorted(folder.glob(f"*/{_FILE}"))
    return {int(file.parent.name): file for file in files if file.parent.name.isdecimal()}


def read_numbered(folder: Path, roadmap: RoadMap) -> EdgeTimes:
    files = numbered_files(folder)
    if max(files) > DAY:
        raise InputError(
            f"{files[max(files)].parent}: this {_ONE_DAY} Give --edge-times a dynamics file that "
            f"lists one day's folders, or give --network {folder / 'base'} for fixed times."
        )
    log.info("%s: its roads' times change as %s say.", folder, counted(len(files), "folder"))
    return _by_day(
        folder, {time: _times_in(file, roadmap) for time, file in files.items()}, roadmap
    )


def is_dynamics(path: Origin) -> bool:
    with source_of(path, partial(score, "dynamics", {}), quiet=True) as source:
        return bool(matched("dynamics", source.header, {}).columns)


def files_named_in(path: Path) -> list[Path]:
    """Those of a dynamics file's folders. Any other file, and a bad one, names none."""
    with suppress(InputError):
        if is_dynamics(path):
            with table_at(path, "dynamics") as table:
                return list(table.read(partial(_file_in, path)))
    return []


def read_dynamics(path: Origin, roadmap: RoadMap, chosen: Chosen | None) -> EdgeTimes:
    times_in = cache(partial(_times_in, roadmap=roadmap))

    def change(row: Row) -> tuple[int, Ints]:
        if (time := int(row.number(_TIME, 0, MAX_TIME))) > DAY:
            raise row.error(_TIME, f"{time:,} {_ONE_DAY} Keep one day's rows, counted from 0.")
        if table.rows * len(roadmap.tails) > limits.ROAD_TIMES:
            raise limits.exceeded(path, "rows times roads", limits.ROAD_TIMES)
        return time, _scaled(row, roadmap) if has_factors else times_in(_file_in(path, row))

    with table_at(path, "dynamics", chosen) as table:
        if (has_factors := _FACTOR in table.columns) and _FOLDER in table.columns:
            raise table.error(f"it may have {_FOLDER} or {_FACTOR}, but not both.")
        review(table, (_TIME, _FACTOR if has_factors else _FOLDER), quiet=True)
        changes = dict(table.read(change))
    if not changes:
        log.warning("%s has no rows.", path)
    return _by_day(path, changes, roadmap)


def _file_in(path: Origin, row: Row) -> Path:
    home, name = path.parent if isinstance(path, Path) else Path(), as_id(row.required(_FOLDER))
    if not (file := home / name / _FILE).is_file():
        raise row.error(_FOLDER, f"there is no {file}.")
    return file


def _scaled(row: Row, roadmap: RoadMap) -> Ints:
    factor = row.number(_FACTOR, -1_000, 1_000)
    if factor <= 0:
        raise row.error(_FACTOR, f"it must be more than 0, not {quoted(row.text(_FACTOR))}.")
    if (longest := factor * roadmap.out.seconds.max(initial=0)) > MAX_ROAD_SECONDS:
        cause = f"a road would take {longest:,.0f} s; the limit is {MAX_ROAD_SECONDS:,}."
        raise row.error(_FACTOR, cause)
    return whole_seconds_of(roadmap.out.seconds * np.float64(factor))


def _times_in(file: Path, roadmap: RoadMap) -> Ints:
    """Every road's. Of two rows for one road, the later holds."""
    times = np.full(len(roadmap.tails), _UNCHANGED, np.int32)

    def read(batch: Batch) -> None:
        roads = roads_named(batch, roadmap, loops=True)
        seconds = whole_seconds_of(np.array(batch.numbers("seconds", 0, MAX_ROAD_SECONDS)))
        times[roads[roads >= 0]] = seconds[roads >= 0]

    with table_at(file, "edge_times") as table:
        review(table, ("from", "to", "seconds"), quiet=True)
        list(table.read_columns(read))
    return times


def _by_day(where: Origin, changes: Mapping[int, Ints], roadmap: RoadMap) -> EdgeTimes:
    if DAY in changes:
        log.warning("%s: the times of second %s are not used, as the day starts again.", where, DAY)
    starts = np.array(sorted({0, *changes} - {DAY}))
    grid = np.tile(roadmap.out.seconds, (len(starts), 1))
    for at, start in enumerate(starts.tolist()):
        stated = changes.get(start, _UNCHANGED)
        grid[at] = np.where(stated == _UNCHANGED, grid[max(0, at - 1)], stated)
    row, road = np.nonzero(np.diff(grid, axis=0, prepend=np.int32(_UNCHANGED)))
    return edge_times_of(len(roadmap.tails), road, starts[row], grid[row, road])
