"""Takes the streets, barriers and amenities out of an OpenStreetMap file, with pyosmium."""

import bz2
import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fleet.inputs import osm_tags
from fleet.inputs.opening import opened
from fleet.inputs.snapping import Point
from specs.errors import InputError

_START_BYTES = 2**16
_XML = re.compile(rb"<osm[\s>]")


class Street(NamedTuple):
    """A way, or a stretch of one that has no gap and no barrier."""

    points: range  # its places in the extract's `ids` and `lat_lon`
    kph: tuple[float, float]  # along it and against it; 0 where no car may go
    is_stopping_allowed: bool


class Amenity(NamedTuple):
    name: str
    kinds: list[str]
    point: Point


@dataclass
class Extract:
    ids: "array[int]" = field(default_factory=lambda: array("q"))  # of all streets, end to end
    lat_lon: "array[float]" = field(default_factory=lambda: array("d"))
    streets: list[Street] = field(default_factory=list)
    amenities: list[Amenity] = field(default_factory=list)
    cut_ways: int = 0  # how many have nodes that the file lacks


def osm_format(path: Path) -> str | None:
    """As pyosmium names it, by the file's content. None for a file of another kind."""
    with opened(path) as stream:
        start = stream.read(_START_BYTES)
    with path.open("rb") as stream:
        ending = {b"\x1f\x8b": ".gz", b"BZ": ".bz2"}.get(stream.read(2), "")
    if ending == ".bz2":
        with suppress(OSError, EOFError), bz2.open(path) as unpacked:
            start = unpacked.read(_START_BYTES)
    if b"OSMHeader" in start[:32] and not ending:
        return "pbf"
    if _XML.search(start):
        return f"osm{ending}"
    if path.name.lower().endswith((".osm", ".pbf", ".osm.gz", ".pbf.gz", ".bz2")):
        cause = "damaged, or is no OpenStreetMap data in PBF or XML" if start else "empty"
        raise InputError(f"{path}: the file is {cause}. Download or export it again.")
    return None


def read_extract(path: Path, form: str) -> Extract:
    reading = _Reading(path, form)
    try:
        return reading.extract()
    except (RuntimeError, ValueError, IndexError, reading.osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: the OpenStreetMap file is damaged or cut short ({error})."
        ) from None


class _Reading:
    """Nodes and ways are read in a pass each, so that the file may have them in any order."""

    def __init__(self, path: Path, form: str) -> None:
        import osmium

        self.osmium: Any = osmium
        # The path is made absolute, since osmium would download one that begins like an address.
        self._file = osmium.io.File(str(path.absolute()), form)
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()
        self._found, self._barriers = Extract(), set[int]()
        self._drafted: dict[int, Point] | None = None

    def extract(self) -> Extract:
        kinds, keys = self.osmium.osm, self.osmium.filter.KeyFilter
        for node in self._elements(kinds.NODE, self._locations, keys("amenity", "barrier")):
            if osm_tags.blocks_cars(tags := dict(node.tags)):
                self._barriers.add(node.id)
            self._add_amenity(tags, [_point_of(node)])
        for way in self._elements(kinds.WAY, keys("amenity", "highway"), self._locations):
            if "amenity" in way.tags:
                corners = {node.ref: self._located(node) for node in way.nodes}
                self._add_amenity(dict(way.tags), list(corners.values()))
            if way.tags.get("highway") in osm_tags.CLASSES:
                self._add_way(dict(way.tags), way.nodes)
        return self._found

    def _elements(self, kind: Any, *filters: Any) -> Iterator[Any]:
        processor = self.osmium.FileProcessor(self._file, kind)
        for each in filters:
            processor.with_filter(each)
        return (element for element in processor if element.visible)

    def _located(self, node: Any) -> Point | None:
        """An editor gives what it has not uploaded negative ids, which osmium does not index."""
        if node.ref >= 0:
            return _point_of(node)
        if self._drafted is None:
            points = ((n.id, _point_of(n)) for n in self._elements(self.osmium.osm.NODE))
            self._drafted = {number: point for number, point in points if number < 0 and point}
        return self._drafted.get(node.ref)

    def _add_amenity(self, tags: osm_tags.Tags, corners: list[Point | None]) -> None:
        if (kinds := osm_tags.kinds_of(tags)) and (known := list(filter(None, corners))):
            lat, lon = (math.fsum(axis) / len(known) for axis in zip(*known, strict=True))
            self._found.amenities.append(Amenity(tags.get("name", ""), kinds, (lat, lon)))

    def _add_way(self, tags: osm_tags.Tags, nodes: Any) -> None:
        if not any(kph := osm_tags.speeds_on(tags)):
            return
        found, first, is_cut = self._found, len(self._found.ids), False
        stretches = []
        for node in nodes:
            point = self._located(node)
            if point and node.ref not in self._barriers:
                found.ids.append(node.ref)
                found.lat_lon.extend(point)
            else:
                stretches.append(range(first, first := len(found.ids)))
                is_cut |= not point
        stretches.append(range(first, len(found.ids)))
        may_stop = osm_tags.is_stopping_allowed(tags)
        found.streets += (Street(points, kph, may_stop) for points in stretches if points)
        found.cut_ways += is_cut


def _point_of(node: Any) -> Point | None:
    location = node.location
    return (location.lat, location.lon) if location.valid() else None
