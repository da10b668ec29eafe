"""Queues: the requests that an auction left unsold, grouped by the vehicle that each liked best.

A vehicle wins one request in an auction, so a step holds auctions until no queue is left. Those in
one queue would all shortlist the same few vehicles again, so their shortlists grow with it.
"""

import numpy as np

from agents.auction.items import Item, item_of
from agents.messages import NOBODY, Offer
from agents.state.requests import RequestTable, rider_of
from specs.compiled.jit import kernel
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import Longs

# So many of a queue are auctioned at a time. The offers grow with the square of this.
FRONT = 32


class Unsold(Record):
    """An open request that had offers, but no buyer."""

    request: int
    vehicle: int  # the first on its shortlist
    cost: int


@kernel
def unsold(
    requests: RequestTable, items: Table[Item], offers: Table[Offer], auction: int
) -> Table[Unsold]:
    """Open requests that had no offer at all are marked as refused."""
    first = np.full(len(items), -1, np.int64)
    for at in range(len(offers) - 1, -1, -1):
        if not at or offers[at - 1].request != offers[at].request:
            first[item_of(items, offers[at].request)] = at
    left, count = new_table(Unsold, len(items)), 0
    for at in range(len(items)):
        item, best = items[at], int(first[at])
        if item.seller == NOBODY and item.holder == NOBODY:
            rider_of(requests, item.request).refused = -1 if best >= 0 else auction
            if best >= 0:
                row, offer = left[count], offers[best]
                row.request, row.vehicle, row.cost = item.request, offer.vehicle, offer.cost
                count += 1
    return left[:count]


def fronts_of(left: Table[Unsold]) -> tuple[Longs, Longs, Table[Unsold]]:
    """The cheapest requests of each queue, how many rivals each has among them, and the rest."""
    return _fronts(left, np.lexsort((left["request"], left["cost"], left["vehicle"])))


@kernel
def _fronts(left: Table[Unsold], order: Longs) -> tuple[Longs, Longs, Table[Unsold]]:
    numbers, rivals = np.empty(len(left), np.int64), np.empty(len(left), np.int64)
    rest, taken, kept, first = new_table(Unsold, len(left)), 0, 0, 0
    for end in range(1, len(left) + 1):
        if end < len(left) and left[int(order[end])].vehicle == left[int(order[first])].vehicle:
            continue
        front = min(end - first, FRONT)
        for at in range(first, end):
            row = left[int(order[at])]
            if at < first + front:
                numbers[taken], rivals[taken] = row.request, front - 1
                taken += 1
            else:
                rest[kept] = row
                kept += 1
        first = end
    return numbers[:taken], rivals[:taken], rest[:kept]
