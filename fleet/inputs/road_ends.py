"""Finds the roads that a table names by their two ends."""

import numpy as np

from fleet.inputs.batch import Batch
from fleet.inputs.nodes import numbers_in
from specs.errors import quoted
from specs.roads.roadmap import Ints, Longs, RoadMap


def ends_in(batch: Batch, roadmap: RoadMap) -> tuple[Ints, Ints]:
    return numbers_in(batch, "from", roadmap), numbers_in(batch, "to", roadmap)


def roads_named(batch: Batch, roadmap: RoadMap, loops: bool = False) -> Longs:
    """Each row's road. With `loops`, one from a node to itself, which no map keeps, is -1."""
    tails, heads = ends_in(batch, roadmap)
    exists = roadmap.has_roads(tails, heads)
    for at in np.flatnonzero(~exists & ~(loops & (tails == heads)))[:1].tolist():
        tail, head = (quoted(roadmap.ids[end[at]]) for end in (tails, heads))
        hint = " There is one the other way." * int(roadmap.has_roads(heads, tails)[at])
        raise batch.row(at).error("to", f"the map has no road from {tail} to {head}.{hint}")
    return np.where(exists, roadmap.roads_between(tails, heads), -1)
