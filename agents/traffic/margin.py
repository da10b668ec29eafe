"""The margin that plans leave before each deadline, where road times are not certain.

A stop that is expected in x seconds is taken to be safe by `x + bias x + spread sqrt(x)`.
"""

import math
from statistics import NormalDist

from specs.compiled.jit import inner
from specs.compiled.records import Record, new_record

_UNIT = 256
_MOST_BIAS, _MOST_SPREAD = 4 * _UNIT, 1024 * _UNIT  # these keep the roots exact


class Margin(Record):
    """Both are in 256ths."""

    bias: int
    spread: int


def margin_for(on_time: float, expected: int, took: int, squared_errors: int) -> Margin:
    """From the sums over recent crossings. Their errors add up as if they were independent."""
    margin = new_record(Margin)
    if expected:
        deviations = round(_UNIT * NormalDist().inv_cdf(on_time))
        margin.bias = min(max(_UNIT * (took - expected) // expected, 0), _MOST_BIAS)
        margin.spread = min(math.isqrt(deviations**2 * squared_errors // expected), _MOST_SPREAD)
    return margin


@inner
def safe_deadline(margin: Margin, now: int, deadline: int) -> int:
    """The latest expected time that leaves the margin. It nears `deadline` as that comes closer."""
    if deadline <= now or not (margin.bias or margin.spread):
        return deadline
    slope = _UNIT + margin.bias
    root = int(math.sqrt(margin.spread**2 + 4 * slope * _UNIT * (deadline - now)))
    return now + (root - margin.spread) ** 2 // (2 * slope) ** 2
