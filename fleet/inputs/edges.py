"""Reads the table of a map's roads: ours, FleetPy's or OSMnx's."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen
from fleet.inputs.directions import Road, Way, one_way_roads, way_of
from fleet.inputs.header import review
from fleet.inputs.nodes import ids_in
from fleet.inputs.row import Row
from fleet.inputs.snapping import Point, metres_between
from fleet.inputs.speeds import seconds_on, sources_in, whole_seconds
from fleet.inputs.table import table_at
from specs.errors import InputError
from specs.roads.roadmap import MAX_ROAD_SECONDS

log = logging.getLogger("fleet")

_OF_SPEED = ("speed_kph", "maxspeed", "highway")


def read_edges(path: Path, nodes: Mapping[str, Point], chosen: Chosen) -> list[Road]:
    methods = Counter[str]()

    def read(batch: Batch) -> list[tuple[Road, Way]]:
        tails, heads = (ids_in(batch, end, nodes) for end in ("from", "to"))
        if has_speeds and "" in batch.texts("seconds"):
            straight = metres_between([nodes[n] for n in tails], [nodes[n] for n in heads])
            found = [_timed(batch.row(at), metres) for at, metres in enumerate(straight)]
        else:
            found = [(each, "seconds") for each in batch.numbers("seconds", 0, MAX_ROAD_SECONDS)]
        ways = batch.each(_way_in, "oneway", "two_way")
        methods.update(method for _, method in found)
        times = (whole_seconds(seconds) for seconds, _ in found)
        roads = zip(tails, heads, times, batch.each(_metres_in, "metres"), strict=True)
        return list(zip(roads, ways, strict=True))

    with table_at(path, "edges", chosen) as table:
        has_speeds = not table.columns.keys().isdisjoint(_OF_SPEED)
        if not has_speeds and table.name_of("metres") != "metres":
            table.columns.pop("metres", None)
        review(
            table,
            ("from", "to", "seconds")[: 3 - has_speeds],
            wanted=["oneway", *["seconds"] * has_speeds],
        )
        roads = one_way_roads(chain.from_iterable(table.read_columns(read)))
    if methods.keys() - {"seconds"}:
        log.info("%s: the roads' times come %s.", path, sources_in(methods))
    return roads


def _metres_in(row: Row, column: str) -> float:
    try:
        return row.number(column, 0, 10**7)
    except InputError:
        return math.nan


def _timed(row: Row, straight: float) -> tuple[float, str]:
    if row.text("seconds"):
        return row.number("seconds", 0, MAX_ROAD_SECONDS), "seconds"
    tags = {name: row.text(name) for name in _OF_SPEED}
    for name, tag in ("metres", "length"), ("speed_kph", "speed_kph"):
        tags[tag] = row.text(name) and str(row.number(name, 0, 10**7))
    return checked_seconds(row, "metres", *seconds_on(tags, straight))


def checked_seconds(row: Row, column: str, seconds: float, method: str) -> tuple[float, str]:
    if seconds > MAX_ROAD_SECONDS:
        cause = (
            f"by its {method}, the road takes {seconds:,.0f} s; the limit is {MAX_ROAD_SECONDS:,}."
        )
        raise row.error(column, cause)
    return seconds, method


def _way_in(row: Row, oneway: str, two_way: str) -> Way:
    if row.text(oneway):
        return row.parsed(oneway, way_of)
    return Way.BOTH if row.truth(two_way) else Way.FORWARD
