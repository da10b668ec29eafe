"""Dial's queue for Dijkstra searches: a ring of buckets, one for each second.

Road times are small whole numbers, so this is about twice as quick as a heap. A queue is an
array of entries, in linked lists that hang from its first BUCKETS rows. An item whose time
improves is simply put in again.
"""

from specs.compiled.jit import inlined, unsigned
from specs.compiled.records import Int32, Record, Table, UInt32, empty_table
from specs.roads.roadmap import NEVER

BUCKETS = 512


class Entry(Record):
    link: UInt32
    item: UInt32
    seconds: Int32


def new_queue(most_puts: int) -> Table[Entry]:
    return empty_table(Entry, BUCKETS + most_puts)


@inlined
def empty(queue: Table[Entry]) -> int:
    """Returns the number of rows in use, which `put` needs."""
    for bucket in queue[:BUCKETS]:
        bucket.link = 0
    return BUCKETS


@inlined
def put(queue: Table[Entry], used: int, item: int, seconds: int) -> int:
    bucket, entry = queue[seconds & (BUCKETS - 1)], queue[unsigned(used)]
    entry.link, entry.item, entry.seconds = bucket.link, item, seconds
    bucket.link = used
    return used + 1


@inlined
def take(queue: Table[Entry], now: int) -> tuple[int, int]:
    """Remove the soonest entry, which is not before `now`. Returns its item and time, or NEVER."""
    while now < NEVER:
        soonest = NEVER
        for second in range(now, now + BUCKETS):
            before = queue[second & (BUCKETS - 1)]
            while before.link:
                entry = queue[before.link]
                if entry.seconds == second:
                    before.link = entry.link
                    return entry.item, second
                soonest = min(soonest, entry.seconds)  # it is for a later turn of the ring
                before = entry
        now = soonest
    return unsigned(0), NEVER
