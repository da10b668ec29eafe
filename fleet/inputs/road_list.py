"""A map's roads as a reader finds them, before loops and parallel roads are dropped."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fleet.inputs.snapping import metres_between
from specs.roads.roadmap import Floats, Ints, RoadMap

Road = tuple[str, str, int, float]  # from, to, seconds and metres


class RoadList(NamedTuple):
    tails: Ints
    heads: Ints
    seconds: Ints
    metres: Floats  # NaN where the length is not known

    def straight_metres(self, roadmap: RoadMap) -> Floats:
        return metres_between(roadmap.lat_lon[self.tails], roadmap.lat_lon[self.heads])


def listed(roads: Sequence[Road], roadmap: RoadMap) -> RoadList:
    index = roadmap.index
    rows = np.array([(index[tail], index[head], *rest) for tail, head, *rest in roads], np.float64)
    tails, heads, seconds, metres = rows.reshape(-1, 4).T
    return RoadList(
        tails.astype(np.int32), heads.astype(np.int32), seconds.astype(np.int32), metres
    )


def joined(parts: Iterable[RoadList]) -> RoadList:
    none = np.zeros(0, np.int32)
    columns = zip(RoadList(none, none, none, np.zeros(0)), *parts, strict=True)
    return RoadList(*map(np.concatenate, columns))
