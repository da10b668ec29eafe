"""Random numbers from whole-number arithmetic alone, so that all machines agree.

The state is an array of one cell, which starts as the seed.
"""

from specs.compiled.jit import inlined
from specs.roads.roadmap import Longs


@inlined
def below(chance: Longs, limit: int) -> int:
    """The top bits of a linear congruential generator with Knuth's constants."""
    chance[0] = chance[0] * 6364136223846793005 + 1442695040888963407
    return int((chance[0] >> 33 & 0x7FFFFFFF) * limit >> 31)


@inlined
def noise(chance: Longs, scale: int) -> int:
    """About exponential, with a mean of 1.5 times the scale."""
    total = below(chance, scale + 1)
    while below(chance, 2):
        total += scale
    return total
