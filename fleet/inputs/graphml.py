"""Reads an OSMnx graph. Every attribute is taken as text, whatever type the file declares."""

import logging
import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from fleet.inputs import limits
from fleet.inputs.directions import Undirected
from fleet.inputs.lengths import GraphLengths
from fleet.inputs.opening import opened
from fleet.inputs.projection import DEGREES, lat_lon_of
from fleet.inputs.road_list import listed
from fleet.inputs.safe_xml import guarded_parser
from fleet.inputs.snapping import in_space
from fleet.inputs.speeds import EDGE_TAGS, sources_in, time_of, whole_seconds
from specs.errors import InputError, quoted
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

KINDS_OF_NETWORK = (
    "A network is a folder with nodes.csv and edges.csv, an OpenStreetMap .osm.pbf or .osm file, "
    "or an OSMnx .graphml file."
)
_KEPT = {"crs", "x", "y", "lat", "lon", *EDGE_TAGS}
_OTHER_NAMES = {"latitude": "lat", "long": "lon", "lng": "lon", "longitude": "lon"}


class _Element(NamedTuple):
    line: int
    values: dict[str, str]  # its XML attributes, and its data by name


class _Graph:
    """Collects a file's elements as they are parsed."""

    def __init__(self, path: Path) -> None:
        self.found: dict[str, list[_Element]] = {"graph": [], "node": [], "edge": []}
        self.parser = guarded_parser(path, self._start, self._end)
        self.parser.CharacterDataHandler = self._characters
        self._path, self._open = path, list[dict[str, str]]()
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {kind: {} for kind in self.found}
        self._key: dict[str, str] = {}
        self._name, self._text = "", ""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "key":
            self._key = attributes
            name = attributes.get("attr.name", "")
            name = (
                name
                if name in _KEPT
                else _OTHER_NAMES.get(name.lower(), name.lower() * (name.lower() in ("lat", "lon")))
            )
            self._names[attributes.get("id", "")] = name
        elif tag in ("data", "default"):
            key = attributes.get("key") if tag == "data" else self._key.get("id")
            self._name, self._text = self._names.get(key or "", ""), ""
        elif tag in self.found:
            self._open.append(self._defaults[tag] | attributes)
            self.found[tag].append(_Element(self.parser.CurrentLineNumber, self._open[-1]))
            if len(self.found[tag]) > limits.ROWS_KEPT:
                raise limits.exceeded(self._path, f"{tag}s", limits.ROWS_KEPT)

    def _characters(self, text: str) -> None:
        if self._name:
            self._text += text
            if len(self._text) > limits.LINE_CHARACTERS:
                raise limits.exceeded(self._path, "characters in a value", limits.LINE_CHARACTERS)

    def _end(self, tag: str) -> None:
        if tag in self.found:
            self._open.pop()
        elif self._name and tag == "data" and self._open:
            self._open[-1][self._name] = self._text.strip()
        elif self._name and tag == "default":
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[self._name] = self._text.strip()
        self._name = ""


def read_graphml(path: Path) -> RoadMap:
    found = _parsed(path)
    if not found["graph"] or not found["node"]:
        raise InputError(f"{path}: this is XML, but no GraphML graph with nodes.")
    graph, nodes = found["graph"][0].values, _nodes(path, found["node"], found["graph"][0].values)
    space = dict(zip(nodes, in_space(np.array(list(nodes.values()))).tolist(), strict=True))
    roads, methods, undirected, lengths = [], Counter[str](), Undirected(), GraphLengths(path)
    for line, edge in found["edge"]:
        tail, head = edge.get("source", ""), edge.get("target", "")
        if missing := [end for end in (tail, head) if end not in nodes]:
            raise InputError(f"{path}, line {line}: the graph has no node {quoted(missing[0])}.")
        try:
            seconds, method = time_of(edge, math.dist(space[tail], space[head]))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        methods[method] += 1
        ends = [(tail, head)]
        if edge.get("directed", "false" * (graph.get("edgedefault") == "undirected")) == "false":
            ends = undirected.ends_of(tail, head, edge)
        metres = lengths.of(edge, method)
        roads += [(*pair, whole_seconds(seconds), metres) for pair in ends]
    both = f" {undirected.two_way:,} are undirected, and run both ways." * bool(undirected.two_way)
    log.info("%s: the roads' times come %s.%s", path, sources_in(methods), both)
    undirected.warn(path)
    roadmap = RoadMap(nodes, ())
    roadmap.lay_roads(*lengths.checked(listed(roads, roadmap), roadmap))
    return roadmap


def _parsed(path: Path) -> dict[str, list[_Element]]:
    graph = _Graph(path)
    with opened(path, limits.GRAPHML_BYTES) as stream:
        try:
            size = 0
            while chunk := stream.read(2**20):
                graph.parser.Parse(chunk)
                # The parser holds a tag or a comment until it ends.
                if (
                    size := size + len(chunk)
                ) - graph.parser.CurrentByteIndex > 4 * limits.LINE_CHARACTERS:
                    raise limits.exceeded(path, "characters in a tag", limits.LINE_CHARACTERS)
            graph.parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(f"{path}: this is not GraphML ({error}). {KINDS_OF_NETWORK}") from None
    return graph.found


def _nodes(
    path: Path, elements: list[_Element], graph: dict[str, str]
) -> dict[str, tuple[float, float]]:
    names = ("x", "y") if "x" in elements[0].values else ("lon", "lat")
    points: dict[str, list[float]] = {}
    for line, node in elements:
        name = node.get("id", "")
        if not name or name in points:
            raise InputError(f"{path}, line {line}: the node's id is missing, or used before.")
        try:
            points[name] = [float(node[axis]) for axis in names]
        except (KeyError, ValueError):
            raise InputError(
                f"{path}, line {line}: node {quoted(name)} needs numbers x and y."
            ) from None
    x, y = np.array(list(points.values())).T
    crs = graph.get("crs") or DEGREES if names[0] == "x" else DEGREES
    return dict(zip(points, map(tuple, lat_lon_of(x, y, crs, path).tolist()), strict=True))
