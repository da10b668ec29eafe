"""Reads roads' times by the time of day, and closures."""

import logging
import math

import numpy as np

from fleet.inputs.batch import Batch
from fleet.inputs.clock import clock_text, second_of_day
from fleet.inputs.columns import Chosen
from fleet.inputs.header import review
from fleet.inputs.memory import Rows, origin_of
from fleet.inputs.road_ends import roads_named
from fleet.inputs.row import Row
from fleet.inputs.speeds import whole_seconds_of
from fleet.inputs.table import Table as InputTable
from fleet.inputs.table import table_at
from specs.compiled.records import Table, as_table
from specs.errors import InputError, quoted
from specs.request import MAX_TIME
from specs.roads.changes import FOR_GOOD, Closure
from specs.roads.edge_times import DAY, EdgeTimes, edge_times_of
from specs.roads.roadmap import MAX_ROAD_SECONDS, Longs, RoadMap

log = logging.getLogger("fleet")

_COLUMNS = ("from", "to", "start", "seconds")


def read_edge_times(
    given: Rows, roadmap: RoadMap, chosen: Chosen | None = None, name: str = "edge_times"
) -> EdgeTimes:
    """`name` is what messages call a table that is no file."""

    def read(batch: Batch) -> Longs:
        roads, starts = roads_named(batch, roadmap, loops=True), batch.each(_start_in, "start")
        seconds = np.array(batch.numbers("seconds", -math.inf, MAX_ROAD_SECONDS))
        for at in np.flatnonzero((seconds <= 0) & (roads >= 0))[:1].tolist():
            row = batch.row(at)
            raise row.error("seconds", f"{quoted(row.text('seconds'))} is not more than 0.")
        return np.array([roads, starts, whole_seconds_of(seconds), batch.lines])[:, roads >= 0]

    with table_at(origin_of(given, name, _COLUMNS), "edge_times", chosen) as table:
        review(table, _COLUMNS)
        rows = np.hstack([np.zeros((4, 0), np.int64), *table.read_columns(read)])
    if not table.rows:
        log.warning("%s has no rows.", table.path)
    return edge_times_of(len(roadmap.tails), *_distinct(table, roadmap, *rows))


def _start_in(row: Row, column: str) -> int:
    return row.parsed(column, second_of_day)


def _distinct(
    table: InputTable, roadmap: RoadMap, road: Longs, start: Longs, seconds: Longs, line: Longs
) -> tuple[Longs, Longs, Longs]:
    """A row may be repeated, but not contradicted."""
    _, first, group = np.unique(road * DAY + start, return_index=True, return_inverse=True)
    for at in np.flatnonzero(seconds != seconds[first[group]])[:1]:
        ends = roadmap.tails[road[at]], roadmap.out.far_end[road[at]]
        tail, head, earlier = *(quoted(roadmap.ids[end]) for end in ends), first[group[at]]
        raise InputError(
            f"{table.path}, {table.unit} {line[at]}, seconds: the road from {tail} to {head} "
            f"takes {seconds[at]:,} s from {clock_text(start[at])}, but {seconds[earlier]:,} s on "
            f"{table.unit} {line[earlier]}. Keep one of the two."
        )
    return road[first], start[first], seconds[first]


def read_closures(given: Rows, roadmap: RoadMap, chosen: Chosen | None = None) -> Table[Closure]:
    latest: dict[tuple[int, int], int] = {}

    def read(batch: Batch) -> list[tuple[int, tuple[int, int]]]:
        spans = batch.each(_span_in, "time", "until")
        return list(zip(roads_named(batch, roadmap).tolist(), spans, strict=True))

    required = ("from", "to", "time")
    with table_at(origin_of(given, "closures", required), "closures", chosen) as table:
        review(table, required)
        for some in table.read_columns(read):
            for road, (time, until) in some:
                latest[time, road] = max(until, latest.get((time, road), 0))
    return as_table(Closure, sorted((*key, until) for key, until in latest.items()))


def _span_in(row: Row, first: str, last: str) -> tuple[int, int]:
    time = row.number(first, 0, MAX_TIME)
    until = row.number(last, 0, MAX_TIME, FOR_GOOD)
    if until <= time:
        raise row.error(last, f"{quoted(row.text(last))} is not after {quoted(row.text(first))}.")
    return math.ceil(time), math.ceil(until)
