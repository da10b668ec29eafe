"""Measures controllers on random numbers that their tuning never saw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from fleet.studies.balancing.clock import Clock
from fleet.studies.balancing.control import KINDS, Control
from fleet.studies.balancing.estimation import Estimate, estimate

BATCHES = 20
SETTLING = 5  # batches that come first, and are not counted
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
    """For each control, the means over batches of `seconds`, and Student's intervals for them.

    Each batch has a seed of its own, but goes on from the last: a large fleet is slow to settle.
    """
    samples, found = [], list[Estimate]()
    for batch in range(SETTLING + BATCHES):
        done(batch)
        starts = [each.end for each in found]
        found = estimate(clock, controls, [seed, _STREAM, batch], seconds, starts)
        if batch >= SETTLING:
            samples.append([(*each.shares, each.shares.cost(weight)) for each in found])
    means, errors = np.mean(samples, axis=0), np.std(samples, axis=0, ddof=1) / BATCHES**0.5
    margins = stdtrit(BATCHES - 1, (1 + CONFIDENCE) / 2) * errors
    intervals = np.stack([means - margins, means + margins], axis=-1).clip(0, 1)
    names = "rejected", "empty", "cost"
    return [
        dict(zip(names, mean, strict=True)) | {"intervals": dict(zip(names, ends, strict=True))}
        for mean, ends in zip(means.round(6).tolist(), intervals.round(6).tolist(), strict=True)
    ]
