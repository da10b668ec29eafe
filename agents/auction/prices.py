"""What an auction's items are worth, and the prices at which they open."""

import numpy as np

from agents.auction.items import Item
from agents.messages import NOBODY, Offer
from specs.compiled.jit import kernel
from specs.compiled.records import Table

# Vehicles are plentiful when at least so many bid for each item.
_PLENTY = 3


def set_prizes(items: Table[Item], offers: Table[Offer], epsilon: int) -> int:
    """Any open request is worth more than any cost of serving it. Returns that prize."""
    prize = 2 * int(offers["cost"].max()) + epsilon
    items["prize"][items["seller"] == NOBODY] = prize
    return prize


@kernel
def set_opening_prices(
    items: Table[Item], offers: Table[Offer], epsilon: int, vehicles: int
) -> None:
    """Where vehicles are plentiful, open at the most that all on a full shortlist would pay.

    A price ends at least that high if any of them wins nothing, and from 0 it would creep there
    by epsilon in each round, which in a large fleet is most of an auction's work.
    `offers` are shortlists, and no vehicle's number reaches `vehicles`.
    """
    bids, bidders = np.zeros(vehicles, np.bool_), 0
    for offer in offers:
        bidders += not bids[offer.vehicle]
        bids[offer.vehicle] = True
    if bidders < _PLENTY * len(items):
        return
    at = 0
    for item in items:
        first, dearest = at, 0
        while at < len(offers) and offers[at].request == item.request:
            dearest, at = max(dearest, offers[at].cost), at + 1
        if at - first == item.shortlist and item.seller == NOBODY:
            item.price = item.prize - dearest - epsilon
