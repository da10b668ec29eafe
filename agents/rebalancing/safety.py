"""Keeps idle vehicles out of dead ends."""

import numpy as np

from specs.compiled.jit import inlined
from specs.roads.roadmap import Ints, RoadMap


def safe_parts(roadmap: RoadMap) -> Ints:
    """The map's connected parts, with no part 0 if even the largest is a single node."""
    return roadmap.parts + np.int32(np.count_nonzero(roadmap.parts == 0) == 1)


@inlined
def is_safe(parts: Ints, node: int, target: int) -> bool:
    """Whether `target` is no dead end: the vehicle can come back, or it is on the main part."""
    safe: bool = parts[target] == parts[node] or parts[target] == 0
    return safe
