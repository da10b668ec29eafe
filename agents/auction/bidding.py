"""The bidding phase and the assignment phase of the paper's Algorithm 1, after Bertsekas.

The phase between them is in weight_correction.py, and the loop over all three in agents/vehicle.py.
"""

from typing import NamedTuple

import numpy as np

from agents.auction.items import Item, item_of
from agents.messages import NOBODY, Bid, Offer
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Record, Table, empty_table
from specs.roads.roadmap import Longs

# However dear the requests, a price war is over in about this many rounds.
_MOST_RAISES = 1_000


class Bidder(Record):
    vehicle: int
    earnings: int
    first: int  # its options are `first` up to `last`
    last: int
    item: int  # the one that it last bid for


class Option(Record):
    item: int
    worth: int  # the prize less the cost


class Auction(NamedTuple):
    items: Table[Item]
    bidders: Table[Bidder]  # those that this host bids for
    options: Table[Option]
    active: Longs  # one cell: how many bidders have not given up
    epsilon: int
    fairness: int  # per million


def open_auction(
    items: Table[Item], offers: Table[Offer], prize: int, epsilon: int, fairness: int
) -> Auction:
    """An auction in which the vehicles behind `offers` bid."""
    bidders, options = _bidders(items, offers)
    active = np.array([len(bidders)], np.int64)
    return Auction(items, bidders, options, active, max(epsilon, prize // _MOST_RAISES), fairness)


@kernel
def place_bids(auction: Auction) -> Table[Bid]:
    """Lines 5 to 7: each vehicle that holds nothing bids for its best item.

    It bids up to where its second best is as good, plus epsilon.
    """
    bids = empty_table(Bid, auction.active[0])
    return bids[: _place_bids(auction, bids)]


@kernel
def assign(auction: Auction, bids: Table[Bid], corrected: Longs) -> None:
    """Lines 16 to 18: each item goes to its highest corrected bid, in whatever order they came."""
    for at in range(len(bids)):
        item, bid = auction.items[bids[at].item], bids[at]
        outbids = (corrected[at], -bid.vehicle) > (item.best_corrected, -item.holder)
        if item.holder == NOBODY or outbids:
            item.holder, item.holder_earnings = bid.vehicle, bid.earnings
            item.best_bid, item.best_corrected = bid.amount, corrected[at]
    for bid in bids:
        item = auction.items[bid.item]
        if item.group_size:
            # A holder that survives a challenge pays more too, or the challenge would never end.
            item.price, item.group_size = max(item.best_bid, item.price + auction.epsilon), 0


@kernel
def _bidders(items: Table[Item], offers: Table[Offer]) -> tuple[Table[Bidder], Table[Option]]:
    """A counting sort by vehicle. Each vehicle's offers come in the order of the items."""
    bidders, options = empty_table(Bidder, len(offers)), empty_table(Option, len(offers))
    vehicles = count = placed = item = 0
    for offer in offers:
        vehicles = max(vehicles, offer.vehicle + 1)
    row_of = np.full(vehicles, -1, np.int32)
    for offer in offers:
        if row_of[offer.vehicle] < 0:
            new, row_of[offer.vehicle], count = bidders[count], count, count + 1
            new.vehicle, new.earnings, new.last, new.item = offer.vehicle, offer.earnings, 0, 0
        bidders[int(row_of[offer.vehicle])].last += 1
    for bidder in bidders[:count]:
        bidder.first, bidder.last, placed = placed, placed, placed + bidder.last
    for offer in offers:
        if items[item].request != offer.request:
            item = item_of(items, offer.request)
        bidder = bidders[int(row_of[offer.vehicle])]
        options[bidder.last].item, options[bidder.last].worth = item, items[item].prize - offer.cost
        bidder.last += 1
    return bidders[:count], options


@inner
def _place_bids(auction: Auction, bids: Table[Bid]) -> int:
    count = at = 0
    while at < auction.active[0]:
        bidder = auction.bidders[at]
        if auction.items[bidder.item].holder != bidder.vehicle:
            best, second = _choose(auction, bidder)
            if best <= 0:  # prices never fall, so it stays out for good
                auction.active[0] -= 1
                auction.bidders[at] = auction.bidders[auction.active[0]]
                continue
            bid = bids[count]
            bid.item, bid.vehicle, bid.earnings = bidder.item, bidder.vehicle, bidder.earnings
            bid.amount = auction.items[bidder.item].price + best - second + auction.epsilon
            count += 1
        at += 1
    return count


@inlined
def _choose(auction: Auction, bidder: Bidder) -> tuple[int, int]:
    """Point the bidder at its best item. Returns the two best values; staying out is worth 0."""
    best = second = 0
    for option in auction.options[bidder.first : bidder.last]:
        value = option.worth - auction.items[option.item].price
        if value > best:
            best, second, bidder.item = value, best, option.item
        elif value > second:
            second = value
    return best, second
