"""Measures controllers on random numbers that their tuning never saw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from fleet.balancing.clock import Clock
from fleet.balancing.control import KINDS, Control
from fleet.balancing.estimation import estimate

REPLICATIONS = 20
CONFIDENCE = 0.95
_STREAM = len(KINDS)  # tuning draws from the streams that are numbered as the kinds


def judge(
    clock: Clock,
    controls: Sequence[Control],
    weight: float,
    seed: int,
    seconds: float,
    done: Callable[[int], None],
) -> list[dict[str, Any]]:
    """For each control, the means over independent paths, and Student's intervals for them."""
    samples = []
    for replication in range(REPLICATIONS):
        done(replication)
        found = estimate(clock, controls, [seed, _STREAM, replication], seconds)
        samples.append([(*each.shares, each.shares.cost(weight)) for each in found])
    means, errors = np.mean(samples, axis=0), np.std(samples, axis=0, ddof=1) / REPLICATIONS**0.5
    margins = stdtrit(REPLICATIONS - 1, (1 + CONFIDENCE) / 2) * errors
    intervals = np.stack([means - margins, means + margins], axis=-1).clip(0, 1)
    names = "rejected", "empty", "cost"
    return [
        dict(zip(names, mean, strict=True)) | {"intervals": dict(zip(names, ends, strict=True))}
        for mean, ends in zip(means.round(6).tolist(), intervals.round(6).tolist(), strict=True)
    ]
