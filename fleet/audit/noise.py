"""The noise on each crossing of a road, drawn again as docs/files.md defines it."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from specs.roads.roadmap import Longs

_LEVELS = 4_096
_ONE = 65_536


def with_noise(seconds: Longs, sigma: float, seed: int, vehicle: Longs, count: Longs) -> Longs:
    """`vehicle` is each move's vehicle's number, and `count` the moves that it made before."""
    quantiles = (NormalDist().inv_cdf((level + 0.5) / _LEVELS) for level in range(_LEVELS))
    factors = np.array([round(_ONE * math.exp(sigma * z - sigma**2 / 2)) for z in quantiles])
    bits = _mixed(np.array([seed], np.uint64))
    for part in vehicle, count:
        bits = _mixed(bits ^ part.astype(np.uint64))
    return np.asarray(np.maximum(1, (seconds * factors[bits >> np.uint64(52)] + _ONE // 2) // _ONE))


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """One step of splitmix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    for shift, odd in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(odd)
    return bits
