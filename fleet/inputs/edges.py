"""Reads the table of a map's roads: ours, FleetPy's or OSMnx's."""

import logging
from collections import Counter
from itertools import chain
from pathlib import Path

import numpy as np

from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen
from fleet.inputs.directions import Way, one_way_roads, way_of
from fleet.inputs.header import review
from fleet.inputs.lengths import LengthColumn, in_metres
from fleet.inputs.road_ends import ends_in
from fleet.inputs.road_list import RoadList, joined
from fleet.inputs.row import Row
from fleet.inputs.snapping import metres_between
from fleet.inputs.speeds import sources_in, time_of, whole_seconds_of
from fleet.inputs.table import Table, table_at
from specs.errors import InputError, quoted
from specs.roads.roadmap import MAX_ROAD_SECONDS, RoadMap

log = logging.getLogger("fleet")

_OF_SPEED = ("speed_kph", "maxspeed", "highway")


def read_edges(path: Path, roadmap: RoadMap, chosen: Chosen) -> RoadList:
    """`roadmap` has the nodes."""
    methods = Counter[str]()

    def read(batch: Batch) -> tuple[RoadList, list[Way]]:
        tails, heads = ends_in(batch, roadmap)
        ways = batch.each(_way_in, "oneway", "two_way")
        if has_speeds and "" in batch.texts("seconds"):
            straight = metres_between(roadmap.lat_lon[tails], roadmap.lat_lon[heads]).tolist()
            found = [_timed(batch.row(at), metres) for at, metres in enumerate(straight)]
            seconds = [each for each, _ in found]
            methods.update(method for _, method in found)
        else:
            seconds = batch.numbers("seconds", 0, MAX_ROAD_SECONDS)
            methods["seconds"] += len(batch)
        times = whole_seconds_of(np.array(seconds))
        return RoadList(tails, heads, times, lengths.read(batch)), ways

    with table_at(path, "edges", chosen) as table:
        has_speeds = not table.columns.keys().isdisjoint(_OF_SPEED)
        column = "metres" if "metres" in table.columns else "distance"
        lengths = LengthColumn(column)
        review(
            table,
            ("from", "to", "seconds")[: 3 - has_speeds],
            wanted=["oneway", *["seconds"] * has_speeds],
        )
        parts = list(table.read_columns(read))
    lengths.warn()
    if derived := bool(methods.keys() - {"seconds"}):
        log.info("%s: the roads' times come %s.", path, sources_in(methods))
    roads = joined(some for some, _ in parts)
    if _lacks_unit(table, column):
        what = f"{path}: the column {quoted(table.header[table.columns[column]])}"
        is_fleetpys = (table.name_of("from"), table.name_of(column)) == ("fromnode", "distance")
        roads = in_metres(roads, roadmap, what, is_fleetpys or (derived and column == "metres"))
    return one_way_roads(roads, list(chain.from_iterable(ways for _, ways in parts)))


def _lacks_unit(table: Table, column: str) -> bool:
    return table.name_of(column) in ("length", "distance") and column not in table.match.chosen


def _timed(row: Row, straight: float) -> tuple[float, str]:
    if row.text("seconds"):
        return row.number("seconds", 0, MAX_ROAD_SECONDS), "seconds"
    tags = {name: row.text(name) for name in _OF_SPEED}
    for name, tag in ("metres", "length"), ("speed_kph", "speed_kph"):
        tags[tag] = row.text(name) and str(row.number(name, 0, 10**7))
    try:
        return time_of(tags, straight)
    except InputError as error:
        raise row.error("metres", error) from None


def _way_in(row: Row, oneway: str, two_way: str) -> Way:
    if row.text(oneway):
        return row.parsed(oneway, way_of)
    return Way.BOTH if row.truth(two_way) else Way.FORWARD
