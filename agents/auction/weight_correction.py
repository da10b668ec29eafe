"""The weight correction, the paper's equation (4): vehicles that have earned less win more."""

import numpy as np

from agents.auction.bidding import Auction
from agents.messages import NOBODY, Bid
from agents.rules import MILLION
from agents.state.parameters import Parameters
from specs.compiled.jit import inlined, kernel
from specs.compiled.records import Table
from specs.roads.roadmap import Longs


@inlined
def corrected(amount: int, earnings: int, group_mean: int, fairness: int) -> int:
    """Raise the bid of a vehicle that has earned less than its rivals, and lower the others'.

    `fairness` is the paper's -alpha. It and the result are in millionths.
    """
    return MILLION * amount - fairness * (earnings - group_mean)


@kernel
def correct_weights(auction: Auction, bids: Table[Bid]) -> Longs:
    """Lines 9 to 13 of Algorithm 1. Returns each bid's corrected amount.

    An item's group is this round's bidders for it, and its holder at the standing price.
    """
    for bid in bids:
        item = auction.items[bid.item]
        if not item.group_size:
            item.group_size = item.holder != NOBODY
            item.group_earnings, item.best_bid = item.group_size * item.holder_earnings, item.price
        item.group_size += 1
        item.group_earnings += bid.earnings
    amounts = np.empty(len(bids), np.int64)
    for at in range(len(bids)):
        bid, item = bids[at], auction.items[bids[at].item]
        mean = item.group_earnings // item.group_size
        amounts[at] = corrected(bid.amount, bid.earnings, mean, auction.fairness)
        item.best_corrected = corrected(item.price, item.holder_earnings, mean, auction.fairness)
    return amounts


@inlined
def handicap(earned: int, params: Parameters) -> int:
    """The same correction on a shortlist: the seconds by which past earnings set an offer back."""
    return earned * params.fairness // MILLION
