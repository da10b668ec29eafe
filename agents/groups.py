"""A large fleet is divided into groups, so that its hosts need little of each other.

A shortlist takes only a few offers from each group, and each group rebalances on its own. Groups
go by the vehicles' numbers, never by their hosts, so packing cannot change a result. But a host
has least to do when its vehicles are of few groups.
"""

from typing import TypeVar

from specs.compiled.jit import inlined
from specs.roads.roadmap import Longs

N = TypeVar("N", int, Longs)
MOST_GROUPS = 1024
# The golden ratio's share of 2**31. Its multiples spread any evenly spaced numbers evenly.
_SCATTER = 1_327_217_885


def count_groups(vehicles: int, most_in_group: int) -> int:
    """A power of two, so that a growing fleet's groups only ever split in half."""
    return min(1 << ((max(vehicles, 1) - 1) // most_in_group).bit_length(), MOST_GROUPS)


def part_of(vehicle: N, parts: int) -> N:
    """Which of so many equal parts of the fleet has this vehicle, or each of these."""
    part: N = (vehicle * _SCATTER & 2**31 - 1) * parts >> 31
    return part


group_of = inlined(part_of)


@inlined
def quota(shortlist: int, groups: int) -> int:
    """How many offers on a shortlist may come from one group: twice its share."""
    return -(-2 * shortlist // groups)
