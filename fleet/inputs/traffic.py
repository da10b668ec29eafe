"""Reads roads' times by the time of day."""

import logging
from pathlib import Path

import numpy as np

from fleet.inputs import fleetpy
from fleet.inputs.batch import Batch
from fleet.inputs.clock import clock_text, second_of_day
from fleet.inputs.columns import Chosen
from fleet.inputs.folder import file_in
from fleet.inputs.garbage import without_gc
from fleet.inputs.header import review
from fleet.inputs.memory import Rows, origin_of
from fleet.inputs.road_ends import roads_named
from fleet.inputs.row import Row
from fleet.inputs.speeds import whole_seconds_of
from fleet.inputs.table import Table, table_at
from specs.errors import InputError, quoted
from specs.roads.edge_times import DAY, EdgeTimes, edge_times_of
from specs.roads.roadmap import MAX_ROAD_SECONDS, Longs, RoadMap

log = logging.getLogger("fleet")

_COLUMNS = ("from", "to", "start", "seconds")


def edge_times_in(folder: Path, roadmap: RoadMap, chosen: Chosen) -> EdgeTimes | None:
    """Those that a network folder has: its table, or else FleetPy's numbered folders."""
    table, numbered = file_in(folder, "edge_times"), fleetpy.numbered_files(folder)
    if not table.exists():
        return fleetpy.read_numbered(folder, roadmap) if numbered else None
    if numbered:
        log.warning("%s is read, and the numbered folders beside it are not.", table)
    return read_edge_times(table, roadmap, chosen)


def read_edge_times(
    given: Rows, roadmap: RoadMap, chosen: Chosen | None = None, name: str = "edge_times"
) -> EdgeTimes:
    """From our table, or FleetPy's dynamics file. `name` stands for a table that is no file."""

    def read(batch: Batch) -> Longs:
        roads, starts = roads_named(batch, roadmap, loops=True), batch.each(_start_in, "start")
        seconds = np.array(batch.numbers("seconds", -MAX_ROAD_SECONDS, MAX_ROAD_SECONDS))
        for at in np.flatnonzero(seconds <= 0)[:1].tolist():
            text = quoted(batch.row(at).text("seconds"))
            raise batch.row(at).error("seconds", f"a road must take more than 0 s, not {text}.")
        return np.array([roads, starts, whole_seconds_of(seconds), batch.lines])[:, roads >= 0]

    with table_at(path := origin_of(given, name, _COLUMNS), "edge_times", chosen) as table:
        if "from" not in table.columns and fleetpy.is_dynamics(path):
            return fleetpy.read_dynamics(path, roadmap, chosen)
        review(table, _COLUMNS)
        with without_gc():
            rows = np.hstack([np.zeros((4, 0), np.int64), *table.read_columns(read)])
    if not table.rows:
        log.warning("%s has no rows.", table.path)
    return edge_times_of(len(roadmap.tails), *_distinct(table, roadmap, *rows))


def _start_in(row: Row, column: str) -> int:
    if row.is_duration(column):  # since midnight
        return row.parsed(column, lambda text: second_of_day(clock_text(round(float(text)))))
    return row.parsed(column, second_of_day)


def _distinct(
    table: Table, roadmap: RoadMap, road: Longs, start: Longs, seconds: Longs, line: Longs
) -> tuple[Longs, Longs, Longs]:
    """A row may be repeated, but not contradicted."""
    _, first, group = np.unique(road * DAY + start, return_index=True, return_inverse=True)
    for at in np.flatnonzero(seconds != seconds[first[group]])[:1]:
        ends = roadmap.tails[road[at]], roadmap.out.far_end[road[at]]
        tail, head = (quoted(roadmap.ids[end]) for end in ends)
        earlier = first[group[at]]
        raise InputError(
            f"{table.path}, {table.unit} {line[at]}, seconds: the road from {tail} to {head} "
            f"takes {seconds[at]:,} s from {clock_text(start[at])}, but {seconds[earlier]:,} s on "
            f"{table.unit} {line[earlier]}. Keep one of the two."
        )
    return road[first], start[first], seconds[first]
