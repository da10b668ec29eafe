"""Reads the links of a network in the General Modeling Network Specification, and its units."""

import logging
import math
import re
import statistics
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen, folded
from fleet.inputs.directions import Way, one_way_roads, way_of
from fleet.inputs.header import review
from fleet.inputs.nodes import numbers_in
from fleet.inputs.road_list import RoadList, listed
from fleet.inputs.row import Row
from fleet.inputs.snapping import metres_between
from fleet.inputs.speeds import sources_in, time_of, whole_seconds
from fleet.inputs.table import table_at
from specs.errors import InputError, quoted
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

# Each unit's spellings, and its size in metres or in km/h.
_LENGTHS = {
    "metres": ("m|met(er|re)s?", 1.0),
    "kilometres": ("kms?|kilomet(er|re)s?", 1_000.0),
    "feet": ("ft|foot|feet", 0.3048),
    "miles": ("mi|miles?", 1_609.344),
}
_SPEEDS = {
    "km/h": ("kph|kmp?h|kmhr|(km|kilomet(er|re)s?)perhour", 1.0),
    "mph": ("mph|mih|miles?perhour", 1.609344),
    "m/s": ("mps|ms|met(er|re)s?persecond", 3.6),
}
_DETOUR = 1.1  # how much longer than the straight line a road tends to be
_NOT_FOR_CARS = re.compile(
    "walk|ped(estrian)?s?|foot|bike|bicycle|cycle|rail(way)?|ferry|aero(way)?"
)


class Config(NamedTuple):
    length: str = ""
    speed: str = ""
    crs: str = ""


class _Link(NamedTuple):
    row: Row
    ends: tuple[str, str]
    straight: float


def read_config(path: Path) -> Config:
    def config(row: Row) -> Config:
        crs = row.text("crs")
        units = _unit(row, "long_length", _LENGTHS), _unit(row, "speed", _SPEEDS)
        return Config(*units, "EPSG:" * crs.isdecimal() + crs)

    if not path.exists():
        return Config()
    with table_at(path, "config") as table:
        return next(table.read(config), Config()) if table.columns else Config()


def read_links(path: Path, roadmap: RoadMap, config: Config, chosen: Chosen) -> RoadList:
    def read(batch: Batch) -> list[_Link]:
        tails, heads = (numbers_in(batch, f"{end}_node_id", roadmap) for end in ("from", "to"))
        straight = metres_between(roadmap.lat_lon[tails], roadmap.lat_lon[heads]).tolist()
        ends = [(roadmap.ids[a], roadmap.ids[b]) for a, b in zip(tails, heads, strict=True)]
        return list(map(_Link, map(batch.row, range(len(batch))), ends, straight))

    with table_at(path, "link", chosen) as table:
        review(table, ("from_node_id", "to_node_id"), wanted=["directed"])
        found = [link for some in table.read_columns(read) for link in some]
    links = [link for link in found if _takes_cars(link.row.text("allowed_uses"))]
    metres, kph = _units(path, config, links)
    roads, ways, methods = [], [], Counter[str]()
    for row, ends, straight in links:
        tags = {"highway": row.text("facility_type").lower()}
        for column, tag, unit in ("length", "length", metres), ("free_speed", "speed_kph", kph):
            tags[tag] = row.text(column) and str(row.number(column, 0, 10**7) * unit)
        try:
            seconds, method = time_of(tags, straight)
        except InputError as error:
            raise row.error("length", error) from None
        methods[method.replace("speed_kph", "free_speed")] += 1
        roads.append((*ends, whole_seconds(seconds), float(tags["length"] or "nan")))
        ways.append(_way_in(row))
    left_out = f" {len(found) - len(links):,} links allow no cars, and are left out."
    log.info(
        "%s: the roads' times come %s.%s",
        path,
        sources_in(methods),
        left_out * (len(links) < len(found)),
    )
    return one_way_roads(listed(roads, roadmap), ways)


def _unit(row: Row, column: str, units: Mapping[str, tuple[str, float]]) -> str:
    for name, (spellings, _) in units.items():
        if re.fullmatch(spellings, folded(row.text(column))):
            return name
    if row.text(column):
        raise row.error(column, f"{quoted(row.text(column))} is none of {', '.join(units)}.")
    return ""


def _units(path: Path, config: Config, links: list[_Link]) -> tuple[float, float]:
    """What no config.csv states is taken from how the lengths compare with straight lines."""
    lengths = ((link.row.number("length", 0, 10**7, 0), link.straight) for link in links)
    ratios = [_DETOUR * straight / length for length, straight in lengths if length and straight]
    typical = statistics.median(ratios or [1_000])
    length = config.length or min(_LENGTHS, key=lambda u: abs(math.log(_LENGTHS[u][1] / typical)))
    speed = config.speed or ("mph" if length in ("miles", "feet") else "km/h")
    if not (config.length and config.speed):
        log.warning(
            "%s: no config.csv gives both units, so lengths are assumed to be in %s, which suits "
            "the coordinates best, and speeds in %s. To say otherwise, give it the columns "
            "long_length and speed.",
            *(path, length, speed),
        )
    return _LENGTHS[length][1], _SPEEDS[speed][1]


def _takes_cars(uses: str) -> bool:
    """Other names are the file's own, and may well stand for cars."""
    return not all(map(_NOT_FOR_CARS.fullmatch, re.findall("[a-z]+", uses.lower()) or ["any"]))


def _way_in(row: Row) -> Way:
    """A `dir_flag` of 1 or -1 tells how the link's shape is drawn, and not where traffic goes."""
    column = "directed" if row.text("directed") else "dir_flag"
    return Way.BOTH if row.text(column) and row.parsed(column, way_of) is Way.BOTH else Way.FORWARD
