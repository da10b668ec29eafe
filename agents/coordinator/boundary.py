"""Mobius's search of the convex boundary, for the face that holds the fairest allocation.

An allocation has each customer's number of tasks. The search knows schedules only through
`solve`, which returns the allocation with the highest weighted sum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from agents.coordinator.alpha import log_mean, slopes
from agents.coordinator.batch import Floats
from agents.coordinator.vrp import LEAST_WEIGHT
from specs.roads.roadmap import Longs

MOST_EXTENSIONS = 20
# Beyond this the target hardly moves, and its gradient is too steep to follow.
_STEEPEST_ALPHA = 100


class Face(NamedTuple):
    support: list[int]  # its corners, by the order in which `solve` returned them
    stalled: bool  # if so, some customer has no weight, and the face says nothing about it


def fairest_face(solve: Callable[[Floats], Longs], customers: int, alpha: float) -> Face:
    alpha = min(alpha, _STEEPEST_ALPHA)
    points = np.array([solve(axis) for axis in np.eye(customers)], float)
    for extension in range(MOST_EXTENSIONS + 1):
        shares = _fairest_mixture(points, alpha)
        support = np.flatnonzero(shares > 1e-6)
        weights = _normal(points[support], slopes(shares @ points, alpha))
        floored = np.maximum(weights, LEAST_WEIGHT)
        if extension == MOST_EXTENSIONS:
            break
        new = solve(floored)
        if floored @ new <= (points @ floored).max() + 1e-7:
            break
        points = np.vstack([points, new])
    return Face(support.tolist(), stalled=bool(weights.min() < LEAST_WEIGHT))


def _fairest_mixture(points: Floats, alpha: float) -> Floats:
    """The share of rounds that each point should get. Those with a share are the target's face."""
    scaled = points / max(points.max(), 1)
    even = np.full(len(points), 1 / len(points))
    found = minimize(
        lambda shares: -log_mean(shares @ scaled, alpha),
        even,
        jac=lambda shares: -scaled @ slopes(shares @ scaled, alpha),
        method="SLSQP",
        bounds=[(0, 1)] * len(points),
        constraints={"type": "eq", "fun": lambda s: s.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-14, "maxiter": 300},
    )
    # At this tolerance SLSQP often reports failure at a good point, so check the point itself.
    shares: Floats = found.x / found.x.sum() if found.x.sum() > 0 else even
    return shares


def _normal(corners: Floats, gradient: Floats) -> Floats:
    """The weights under which all corners score alike, and the highest is 1.

    A whole face has only one such direction. At an edge or a corner, the gradient picks one.
    """
    edges = (corners[1:] - corners[0]).T
    normal: Floats = gradient - edges @ np.linalg.lstsq(edges, gradient, rcond=None)[0]
    normal = normal if normal.max() > 0 else gradient
    return normal / float(normal.max())
