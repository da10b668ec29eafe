"""Alpha-fair utility: the sum of y^(1 - alpha) / (1 - alpha) over the customers' throughputs y."""

import math
from collections import Counter

import numpy as np
from scipy.special import logsumexp

from agents.coordinator.batch import Floats

# Stands in for a throughput of 0, whose utility is minus infinity from alpha = 1 up.
_NOTHING = 1e-6


def compare(ours: Floats, theirs: Floats, alpha: float) -> int:
    """1 if `ours` has the higher utility, -1 if `theirs` has, and 0 if neither.

    At a high alpha the poorest customer's term drowns all others, so equal terms cancel first.
    """
    mine, yours = Counter(ours.tolist()), Counter(theirs.tolist())
    a, b = (np.array(sorted(left.elements())) for left in (mine - yours, yours - mine))
    if not len(a):
        return 0
    if math.isinf(alpha):
        gap = a[0] - b[0]
    elif alpha == 0:
        gap = a.sum() - b.sum()
    else:
        gap = log_mean(a, alpha) - log_mean(b, alpha)
    return int(gap > 1e-12) - int(gap < -1e-12)


def log_mean(throughputs: Floats, alpha: float) -> float:
    """The log of the equal throughput that has the same utility. It never overflows."""
    logs = np.log(np.maximum(throughputs, 0) + _NOTHING)
    if alpha == 1:
        return float(logs.mean())
    return float(logsumexp((1 - alpha) * logs) - math.log(len(logs))) / (1 - alpha)


def slopes(throughputs: Floats, alpha: float) -> Floats:
    """The gradient of `log_mean`, which points where the utility's own does."""
    logs = np.log(np.maximum(throughputs, 0) + _NOTHING)
    gradient: Floats = np.exp(-alpha * logs - logsumexp((1 - alpha) * logs))
    return gradient
