"""Makes a map for cars out of an OpenStreetMap file."""

import logging
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from fleet.inputs.osm_file import Amenity, Extract, Street, read_extract
from fleet.inputs.road_list import Road, listed
from fleet.inputs.row import tidied
from fleet.inputs.snapping import Snapper, metres_between
from fleet.wording import counted
from specs.errors import InputError
from specs.roads.roadmap import MAX_ROAD_SECONDS, Flags, RoadMap, map_of_nodes, places_of

log = logging.getLogger("fleet")

# Points that only give a way its shape are merged away while its roads stay within this length.
# So each is within half of that from a node, which is well within the usual `--snap`.
MERGED_METRES = 150
# A map is cut down to its largest connected part, if that has so many nodes and half of all.
FEWEST_TRIMMED = 50
AMENITY_METRES = 1_000  # the farthest that one may be from its node


def read_osm(path: Path, form: str) -> RoadMap:
    extract = read_extract(path, form)
    whole, kerbs = _map_of(extract)
    if not len(whole.tails):
        raise InputError(f"{path}: it has no roads that a car may use.")
    main = int(np.count_nonzero(whole.parts == 0))
    is_city = main >= max(FEWEST_TRIMMED, len(whole) / 2)
    roadmap = _part_of(whole, whole.parts == 0) if is_city else whole
    at_kerbs = np.array([node in kerbs for node in roadmap.ids])
    stops = _part_of(roadmap, at_kerbs) if at_kerbs.any() else roadmap
    roadmap.places = places_of(_members(extract.amenities, stops, roadmap))
    log.info(
        "%s: %s, %s and %s, © OpenStreetMap contributors.",
        *(path, counted(len(roadmap), "node"), counted(len(roadmap.tails), "road")),
        counted(len(roadmap.places), "place"),
    )
    if strays := len(whole) - main:
        tell = log.warning if 4 * strays > len(whole) or not is_city else log.info
        tell(
            "%s: the map %s %s that a car could not both reach and leave.",
            *(path, "leaves out" if is_city else "has", counted(strays, "node")),
        )
    if extract.cut_ways:
        log.info("%s: the file lacks some nodes of %s.", path, counted(extract.cut_ways, "way"))
    return roadmap


def _map_of(extract: Extract) -> tuple[RoadMap, set[str]]:
    """With the nodes at which riders could get in or out."""
    ids, lat_lon = np.array(extract.ids), np.array(extract.lat_lon).reshape(-1, 2)
    _, node, uses = np.unique(ids, return_inverse=True, return_counts=True)
    is_junction = (uses[node] > 1).tolist()
    along = [0.0, *np.cumsum(metres_between(lat_lon[:-1], lat_lon[1:])).tolist()]
    points, roads, kerbs = dict[str, int](), list[Road](), set[str]()
    for street in (street for street in extract.streets if len(street.points) > 1):
        kept = _kept(street.points, is_junction, along)
        names = [str(extract.ids[at]) for at in kept]
        roads += _roads_on(street, names, [along[b] - along[a] for a, b in pairwise(kept)])
        points.update(zip(names, kept, strict=True))
        kerbs.update(names if street.is_stopping_allowed else ())
    roadmap = map_of_nodes(list(points), lat_lon[list(points.values())])
    roadmap.lay_roads(*listed(roads, roadmap))
    return roadmap, kerbs


def _kept(points: range, is_junction: Sequence[bool], along: Sequence[float]) -> list[int]:
    kept = [points[0]]
    for at in points[1:-1]:
        if is_junction[at] or along[at + 1] - along[kept[-1]] > MERGED_METRES:
            kept.append(at)
    return [*kept, points[-1]]


def _roads_on(street: Street, nodes: list[str], lengths: list[float]) -> Iterator[Road]:
    """What rounding adds to one road, or takes from it, is made up for on the next."""
    for kph, step in zip(street.kph, (1, -1), strict=True):
        if not kph:
            continue
        owed = 0.0
        for (tail, head), metres in zip(pairwise(nodes[::step]), lengths[::step], strict=True):
            owed += 3.6 * metres / kph
            seconds = max(1, math.floor(owed + 0.5))
            owed -= seconds
            yield tail, head, min(seconds, MAX_ROAD_SECONDS), metres


def _part_of(whole: RoadMap, nodes: Flags) -> RoadMap:
    part = map_of_nodes([whole.ids[at] for at in np.flatnonzero(nodes)], whole.lat_lon[nodes])
    numbers = np.cumsum(nodes, dtype=np.int32) - 1
    inside = nodes[whole.tails] & nodes[whole.out.far_end]
    tails, heads = numbers[whole.tails[inside]], numbers[whole.out.far_end[inside]]
    part.lay_roads(tails, heads, whole.out.seconds[inside], whole.metres[inside])
    return part


def _members(
    amenities: list[Amenity], stops: RoadMap, roadmap: RoadMap
) -> Iterator[tuple[str, int]]:
    """An amenity belongs to the place of its name, and to that of its kind."""
    nearest = Snapper(stops, AMENITY_METRES).nearest([each.point for each in amenities])
    for amenity, node in zip(amenities, nearest, strict=True):
        for written in amenity.name, *amenity.kinds:
            if node and (name := " ".join(tidied(written).split())):
                is_taken = name in roadmap.index
                yield f"{name} ({amenity.kinds[0]})" if is_taken else name, roadmap.index[node]
