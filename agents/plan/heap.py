"""A binary min-heap for A* searches, in a plain array whose first cell is its size.

An entry packs a priority above an item, so equal priorities pop in the order of their items.
"""

from specs.compiled.jit import inlined
from specs.roads.roadmap import Longs


@inlined
def push(heap: Longs, priority: int, item: int) -> None:
    entry = (priority << 32) | item
    heap[0] += 1
    at = heap[0]
    while at > 1 and heap[at >> 1] > entry:
        heap[at] = heap[at >> 1]
        at >>= 1
    heap[at] = entry


@inlined
def pop(heap: Longs) -> tuple[int, int]:
    """Remove the least entry, and return its priority and item."""
    least, size = heap[1], heap[0]
    last = heap[size]
    heap[0] = size - 1
    at = 1
    while 2 * at < size:
        child = 2 * at + (heap[2 * at + 1] < heap[2 * at])
        if heap[child] >= last:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return least >> 32, least & 0xFFFFFFFF
