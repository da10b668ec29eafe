"""Takes a networkx graph as a map. networkx itself is not needed for that."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from fleet.inputs.directions import Undirected
from fleet.inputs.lengths import GraphLengths
from fleet.inputs.projection import DEGREES, lat_lon_of
from fleet.inputs.road_list import listed
from fleet.inputs.row import tidied
from fleet.inputs.snapping import METRES_A_DEGREE, in_space
from fleet.inputs.sources import text_of
from fleet.inputs.speeds import EDGE_TAGS, TIME_TAGS, sources_in, time_of, whole_seconds
from specs.errors import InputError, quoted
from specs.roads.roadmap import MAX_ROAD_SECONDS, RoadMap, map_of_nodes

log = logging.getLogger("fleet")

_POSITIONS = (
    *(("lon", "lat"), ("x", "y"), ("pos",)),
    *(("long", "lat"), ("lng", "lat"), ("longitude", "latitude")),
)
_SKETCH_METRES = 100  # between the nodes of a graph that has no positions


def read_graph(graph: Any) -> RoadMap:
    ids = {node: tidied(text_of(node)) for node in graph.nodes}
    if not ids:
        raise InputError("the graph has no nodes.")
    for name, count in Counter(ids.values()).most_common(1):
        if count > 1 or "" in ids.values():
            raise InputError(f"the graph's nodes need distinct names, and {quoted(name)} is not.")
    points = _positions(graph)
    space = None if points is None else dict(zip(ids, in_space(points).tolist(), strict=True))
    roads, methods, undirected = [], Counter[str](), Undirected()
    lengths = GraphLengths("the graph")
    for tail, head, edge in graph.edges(data=True):
        where = f"the graph's edge from {quoted(ids[tail])} to {quoted(ids[head])}"
        straight = math.dist(space[tail], space[head]) if space else None
        seconds, method = _seconds(edge, straight, where)
        methods[method] += 1
        ends = [(ids[tail], ids[head])]
        tags = {name: _tag_of(value) for name, value in edge.items() if name in EDGE_TAGS}
        if not graph.is_directed():
            ends = undirected.ends_of(*ends[0], tags)
        metres = lengths.of(tags, method)
        roads += [(*pair, whole_seconds(seconds), metres) for pair in ends]
    if methods.keys() - {"seconds", "travel_time"}:
        log.warning("the graph's travel times come %s.", sources_in(methods))
    undirected.warn("the graph")
    roadmap = map_of_nodes(list(ids.values()), _sketch(list(ids)) if points is None else points)
    roadmap.lay_roads(*lengths.checked(listed(roads, roadmap), roadmap, points is not None))
    return roadmap


def _seconds(edge: Mapping[str, Any], straight: float | None, where: str) -> tuple[float, str]:
    known = {name: _tag_of(value) for name, value in edge.items() if name in TIME_TAGS}
    method = "seconds" if "seconds" in edge or known else "weight"
    if method in edge:
        seconds = edge[method]
    elif straight is not None or known.keys() & {"travel_time", "length"}:
        try:
            seconds, method = time_of(known, math.nan if straight is None else straight)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    else:
        raise InputError(f"{where} has no travel time. Give each edge its `seconds`.")
    if not isinstance(seconds, Real) or not 0 <= float(seconds) <= MAX_ROAD_SECONDS:
        raise InputError(
            f"{where} must take 0 to {MAX_ROAD_SECONDS:,} s, but by its {method} takes {seconds!r}."
        )
    return float(seconds), method


def _tag_of(value: Any) -> str:
    """OSMnx gives a road that it has merged a list of values."""
    return ", ".join(map(text_of, value)) if isinstance(value, list) else text_of(value)


def _positions(graph: Any) -> np.ndarray | None:
    """Latitudes and longitudes, from `x` and `y` as OSMnx has them, `lat` and `lon`, or `pos`."""
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    names = next((each for each in _POSITIONS if each[0] in nodes[0]), None)
    if not names:
        return None
    try:
        rows = np.array([[node[name] for name in names] for node in nodes], float)
        x, y = rows.reshape(len(nodes), -1)[:, :2].T  # a height is left out
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"every node of the graph needs numbers for {' and '.join(names)}."
        ) from None
    crs = (
        DEGREES
        if names[-1].startswith("lat")
        else graph.graph.get("crs")
        if names[0] == "x"
        else None
    )
    if not crs:  # metres, as on a floor plan
        x, y, crs = x / METRES_A_DEGREE, y / METRES_A_DEGREE, DEGREES
    return lat_lon_of(x, y, str(crs), "the graph")


def _sketch(nodes: list[Any]) -> np.ndarray:
    """Pairs of numbers are a grid's x and y. Other nodes go on a circle."""
    if all(isinstance(n, tuple) and [isinstance(v, Real) for v in n] == [True] * 2 for n in nodes):
        points = np.array(nodes, float)[:, ::-1]
    else:
        angles = np.linspace(0, 2 * np.pi, len(nodes), endpoint=False)
        points = np.c_[np.cos(angles), np.sin(angles)] * len(nodes) / (2 * np.pi)
    return np.asarray(
        points * min(_SKETCH_METRES / METRES_A_DEGREE, 1 / (np.abs(points).max() + 1))
    )
