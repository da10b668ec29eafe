"""Which requests are up for auction."""

import numpy as np

from agents.auction.bidding import ITEM, NOBODY, item_of
from agents.messages import Table
from agents.state.requests import RequestTable, rider_of
from specs.compiled.jit import Records, kernel
from specs.roads.roadmap import Longs


def items_of(numbers: Longs, resales: Table) -> Table:
    """Open requests and resales, in the order of their numbers."""
    return _items(numbers, resales, np.argsort(np.concatenate([numbers, resales["request"]])))


@kernel
def _items(numbers: Longs, resales: Records, order: Longs) -> Table:
    items = np.zeros(len(order), ITEM)
    for at in range(len(order)):
        item = items[at]
        item.seller = item.holder = NOBODY
        if order[at] < len(numbers):
            item.request = numbers[order[at]]
        else:
            resale = resales[order[at] - len(numbers)]
            item.request, item.prize = resale.request, resale.saving
            item.seller, item.seller_earnings = resale.vehicle, resale.earnings
    return items


@kernel
def unsold(requests: RequestTable, items: Records, offers: Records, auction: int) -> Longs:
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
