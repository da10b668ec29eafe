"""The auction: Bertsekas's bidding, with the bids of each group corrected by past earnings.

`bid` is what vehicles do in a round and `settle` is what every host then does. Open bidding
sends the bids between the two; `play_out` runs both for all vehicles, from their offers.
"""

from typing import NamedTuple

import numpy as np

from agents.messages import BID, Table
from agents.rules import MILLION
from specs.compiled.jit import Record, Records, inlined, inner, kernel
from specs.roads.roadmap import Longs

NOBODY = -1
ITEM = np.dtype(
    [
        (name, "i8")
        for name in (
            "request",
            "prize",  # what serving it is worth
            "seller",  # the vehicle that has promised it, if this is a resale
            "seller_earnings",
            "price",
            "holder",
            "holder_earnings",
            "group_size",  # the rest is scratch for one round
            "group_earnings",
            "best_bid",
        )
    ]
)
_BIDDER = np.dtype([(name, "i8") for name in ("vehicle", "earnings", "first", "last", "lot")])
_OPTION = np.dtype([("lot", "i8"), ("worth", "i8")])
# However dear the requests, a price war is over in about this many rounds.
_MOST_RAISES = 1_000


class Auction(NamedTuple):
    items: Records  # in the order of their requests
    bidders: Records
    options: Records  # those of a bidder are `first` up to `last`
    active: Longs  # one cell: how many bidders have not given up
    epsilon: int
    fairness: int  # per million


def open_auction(items: Table, offers: Table, dearest: int, epsilon: int, fairness: int) -> Auction:
    """An auction in which the vehicles behind `offers` bid. No offer costs more than `dearest`."""
    prize = 2 * dearest + epsilon
    items["prize"][items["seller"] == NOBODY] = prize
    bidders, options = _bidders(items, offers, np.lexsort((offers["request"], offers["vehicle"])))
    active = np.array([len(bidders)], np.int64)
    return Auction(items, bidders, options, active, max(epsilon, prize // _MOST_RAISES), fairness)


@inlined
def corrected(amount: int, earnings: int, group_mean: int, fairness: int) -> int:
    """Raise the bid of a vehicle that has earned less than its rivals, and lower the others'."""
    return MILLION * amount - fairness * (earnings - group_mean)


@kernel
def bid(auction: Auction) -> Table:
    """This round's bids. When no host has any, the auction is over."""
    bids, targets = np.empty(len(auction.bidders), BID), np.empty(len(auction.bidders), np.int64)
    return bids[: _bid(auction, bids, targets)]


@kernel
def settle(auction: Auction, bids: Records) -> None:
    """Give each lot to its highest corrected bid. The order of `bids` does not matter."""
    targets = np.empty(len(bids), np.int64)
    for at in range(len(bids)):
        targets[at] = item_of(auction.items, bids[at].request)
    _settle(auction, bids, targets)


@kernel
def play_out(auction: Auction) -> int:
    """Run the rounds to the end, and return their number."""
    bids, targets = np.empty(len(auction.bidders), BID), np.empty(len(auction.bidders), np.int64)
    rounds = 0
    while True:
        count = _bid(auction, bids, targets)
        if not count:
            return rounds
        _settle(auction, bids[:count], targets)
        rounds += 1


@inlined
def item_of(items: Records, request: int) -> int:
    low, high = 0, len(items) - 1
    while low < high:
        middle = (low + high) // 2
        if items[middle].request < request:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _bidders(items: Records, offers: Records, order: Longs) -> tuple[Table, Table]:
    bidders, options = np.zeros(len(offers), _BIDDER), np.zeros(len(offers), _OPTION)
    count = 0
    for at in range(len(order)):
        offer, option = offers[order[at]], options[at]
        option.item = item_of(items, offer.request)
        option.worth = items[option.item].prize - offer.cost
        if not count or bidders[count - 1].vehicle != offer.vehicle:
            new = bidders[count]
            new.vehicle, new.earnings, new.first, new.item = offer.vehicle, offer.earnings, at, 0
            count += 1
        bidders[count - 1].last = at + 1
    return bidders[:count], options


@inner
def _bid(auction: Auction, bids: Records, targets: Longs) -> int:
    """Each vehicle that holds nothing bids for its best lot, up to where its second is as good."""
    count = at = 0
    while at < auction.active[0]:
        bidder = auction.bidders[at]
        if auction.items[bidder.item].holder != bidder.vehicle:
            best, second = _choose(auction, bidder)
            if best <= 0:  # prices never fall, so it stays out for good
                auction.active[0] -= 1
                auction.bidders[at] = auction.bidders[auction.active[0]]
                continue
            item, new = auction.items[bidder.item], bids[count]
            new.request, new.vehicle, new.earnings = item.request, bidder.vehicle, bidder.earnings
            new.amount = item.price + best - second + auction.epsilon
            targets[count] = bidder.item
            count += 1
        at += 1
    return count


@inlined
def _choose(auction: Auction, bidder: Record) -> tuple[int, int]:
    """Point the bidder at its best lot. Returns the two best values; staying out is worth 0."""
    best = second = 0
    for option in auction.options[bidder.first : bidder.last]:
        value = option.worth - auction.items[option.item].price
        if value > best:
            best, second, bidder.item = value, best, option.item
        elif value > second:
            second = value
    return best, second


@inner
def _settle(auction: Auction, bids: Records, targets: Longs) -> None:
    """A lot's group is this round's bidders for it, and its holder at the standing price."""
    for at in range(len(bids)):
        item = auction.items[targets[at]]
        if not item.group_size:
            item.group_size = item.holder != NOBODY
            item.group_earnings, item.best_bid = item.group_size * item.holder_earnings, item.price
        item.group_size += 1
        item.group_earnings += bids[at].earnings
    for at in range(len(bids)):
        item, new = auction.items[targets[at]], bids[at]
        mean = item.group_earnings // item.group_size
        rival = corrected(new.amount, new.earnings, mean, auction.fairness)
        standing = corrected(item.best_bid, item.holder_earnings, mean, auction.fairness)
        if item.holder == NOBODY or (rival, -new.vehicle) > (standing, -item.holder):
            item.holder, item.holder_earnings, item.best_bid = new.vehicle, new.earnings, new.amount
    for at in range(len(bids)):
        item = auction.items[targets[at]]
        if item.group_size:
            # A holder that survives a challenge pays more too, or the challenge would never end.
            item.price, item.group_size = max(item.best_bid, item.price + auction.epsilon), 0
