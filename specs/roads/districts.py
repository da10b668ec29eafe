"""Splits points on a map into districts, for problems that grow too fast to be solved whole."""

from collections.abc import Iterator

import numpy as np

from specs.roads.roadmap import Longs


def districts(points: np.ndarray, members: Longs, sizes: Longs, most: int) -> Iterator[Longs]:
    """Halve the `members`, rows of `points`, until no part's `sizes` sum to over `most`."""
    if sizes[members].sum() <= most or len(members) == 1:
        yield members
        return
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
        yield from districts(points, half, sizes, most)
