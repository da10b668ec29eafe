"""Which requests are up for auction."""

import numpy as np

from agents.auction.bidding import LOT, NOBODY, lot_of
from agents.messages import Table
from agents.state.requests import Book, rider_of
from specs.compiled.jit import Records, kernel
from specs.roads.roadmap import Longs


def lots_of(requests: Longs, resales: Table) -> Table:
    """Open requests and resales, in the order of their numbers."""
    return _lots(requests, resales, np.argsort(np.concatenate([requests, resales["request"]])))


@kernel
def _lots(requests: Longs, resales: Records, order: Longs) -> Table:
    lots = np.zeros(len(order), LOT)
    for at in range(len(order)):
        lot = lots[at]
        lot.seller = lot.holder = NOBODY
        if order[at] < len(requests):
            lot.request = requests[order[at]]
        else:
            resale = resales[order[at] - len(requests)]
            lot.request, lot.prize = resale.request, resale.saving
            lot.seller, lot.seller_earnings = resale.vehicle, resale.earnings
    return lots


@kernel
def unsold(book: Book, lots: Records, offers: Records, auction: int) -> Longs:
    """The open requests that had an offer but no buyer. The rest are marked as refused."""
    wanted = np.zeros(len(lots), np.bool_)
    for offer in offers:
        wanted[lot_of(lots, offer.request)] = True
    requests, count = np.zeros(len(lots), np.int64), 0
    for at in range(len(lots)):
        lot = lots[at]
        if lot.seller == NOBODY and lot.holder == NOBODY:
            rider_of(book, lot.request).refused = -1 if wanted[at] else auction
            requests[count] = lot.request
            count += wanted[at]
    return requests[:count]
