"""The items of an auction: requests that wait for a vehicle, and promises that are for resale."""

import numpy as np

from agents.messages import NOBODY, Resale
from specs.compiled.jit import inlined, kernel
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import Longs


class Item(Record):
    request: int
    shortlist: int  # how many vehicles may bid for it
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


def items_of(numbers: Longs, rivals: Longs, resales: Table[Resale], shortlist: int) -> Table[Item]:
    """Open requests and resales, in the order of their numbers.

    An open request's shortlist is longer by its `rivals`, so that each can have a vehicle.
    """
    order = np.argsort(np.concatenate([numbers, resales["request"]]))
    return _items(numbers, rivals, resales, shortlist, order)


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
def _items(
    numbers: Longs, rivals: Longs, resales: Table[Resale], shortlist: int, order: Longs
) -> Table[Item]:
    items = new_table(Item, len(order))
    for at in range(len(order)):
        source: int = order[at]
        item = items[at]
        item.seller, item.holder, item.shortlist = NOBODY, NOBODY, shortlist
        if source < len(numbers):
            item.request, item.shortlist = numbers[source], shortlist + rivals[source]
        else:
            resale = resales[source - len(numbers)]
            item.request, item.prize = resale.request, resale.saving
            item.seller, item.seller_earnings = resale.vehicle, resale.earnings
    return items
