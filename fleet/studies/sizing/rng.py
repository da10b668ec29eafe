"""Random numbers from whole-number arithmetic alone, so that all machines agree.

The state is an array of one cell, which starts as the seed.
"""

from specs.compiled.jit import inlined
from specs.roads.roadmap import Longs


@inlined
def below(rng: Longs, limit: int) -> int:
    """The top bits of a linear congruential generator with Knuth's constants."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return int((rng[0] >> 33 & 0x7FFFFFFF) * limit >> 31)


@inlined
def noise(rng: Longs, scale: int) -> int:
    """About exponential, with a mean of 1.5 times the scale."""
    total = below(rng, scale + 1)
    while below(rng, 2):
        total += scale
    return total
