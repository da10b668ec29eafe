"""Random numbers from whole-number arithmetic alone, so that all machines agree.

The state is an array of one cell, which starts as the seed.
"""

from specs.compiled.jit import inlined, wrapping_product
from specs.roads.roadmap import Longs


@inlined
def below(rng: Longs, limit: int) -> int:
    """The top bits of a linear congruential generator with Knuth's constants."""
    rng[0] = wrapping_product(rng[0], 6364136223846793005, 1442695040888963407)
    return int((rng[0] >> 33 & 0x7FFFFFFF) * limit >> 31)


@inlined
def coin(rng: Longs) -> bool:
    """The top bit of the state, before it moves on."""
    heads: bool = rng[0] < 0
    below(rng, 1)
    return heads


@inlined
def noise(rng: Longs, scale: int) -> int:
    """About exponential, with a mean of 1.5 times the scale.

    A seed's fleet depends on which draws decide what, so this order is to be kept.
    """
    more, total = rng[0] < 0, below(rng, scale + 1)
    coin(rng)
    while more:
        more, total = coin(rng), total + scale
    return total
