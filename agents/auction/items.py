"""The items of an auction: requests that wait for a vehicle, and promises that are for resale."""

import numpy as np

from agents.messages import NOBODY, Offer, Resale
from agents.state.requests import RequestTable, rider_of
from specs.compiled.jit import inlined, kernel
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import Longs


class Item(Record):
    request: int
    prize: int  # what serving it is worth
    seller: int  # the vehicle that has promised it, if this is a resale
    seller_earnings: int
    price: int
    holder: int  # the highest bidder so far, and in the end the winner
    holder_earnings: int

    # For one round of bidding:
    group_size: int
    group_earnings: int
    best_bid: int
    best_corrected: int


def items_of(numbers: Longs, resales: Table[Resale]) -> Table[Item]:
    """Open requests and resales, in the order of their numbers."""
    return _items(numbers, resales, np.argsort(np.concatenate([numbers, resales["request"]])))


@inlined
def item_of(items: Table[Item], request: int) -> int:
    low, high = 0, len(items) - 1
    while low < high:
        middle = (low + high) // 2
        if items[middle].request < request:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _items(numbers: Longs, resales: Table[Resale], order: Longs) -> Table[Item]:
    items = new_table(Item, len(order))
    for at in range(len(order)):
        source: int = order[at]
        item = items[at]
        item.seller = item.holder = NOBODY
        if source < len(numbers):
            item.request = numbers[source]
        else:
            resale = resales[source - len(numbers)]
            item.request, item.prize = resale.request, resale.saving
            item.seller, item.seller_earnings = resale.vehicle, resale.earnings
    return items


@kernel
def unsold(requests: RequestTable, items: Table[Item], offers: Table[Offer], auction: int) -> Longs:
    """The open requests that had an offer but no buyer. The rest are marked as refused."""
    wanted = np.zeros(len(items), np.bool_)
    for offer in offers:
        wanted[item_of(items, offer.request)] = True
    numbers, count = np.zeros(len(items), np.int64), 0
    for at in range(len(items)):
        item = items[at]
        if item.seller == NOBODY and item.holder == NOBODY:
            rider_of(requests, item.request).refused = -1 if wanted[at] else auction
            numbers[count] = item.request
            count += wanted[at]
    return numbers[:count]
