"""The exchanges in which lots find their holders: by auction, or by a coordinator's orders."""

from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from agents.auction import bidding as auction
from agents.auction.bidding import NOBODY
from agents.auction.shortlist import shortlisted
from agents.messages import Assignments, Bids, Message, Offers, Table, all_of, joined
from agents.rules import Rules
from specs.compiled.jit import Record

R = TypeVar("R")
# Yields what this host says, and is sent what everyone said.
Exchanges = Generator[Message, Sequence[Message], R]


def by_auction(
    rules: Rules, params: Record, items: Table, ours: Offers
) -> Exchanges[tuple[Table, list[Offers]]]:
    """Set each lot's `holder`. Returns the offers that counted, and what the hosts said."""
    private = rules.bidding == "open" and not rules.shortlist
    said = Offers(_veiled(ours.offers), ours.resales, ours.idle) if private else ours
    heard = all_of(Offers, (yield said))
    known = joined([h.offers for h in heard])
    if rules.shortlist and len(heard) > 1:
        known = shortlisted(known, np.argsort(known["request"]), params)
    if not len(known):
        return known, heard
    bidding = known
    if rules.bidding == "open":
        bidding = (
            ours.offers if private else known[np.isin(known["vehicle"], ours.offers["vehicle"])]
        )
    dearest = int(known["cost"].max())
    sale = auction.open_auction(items, bidding, dearest, rules.epsilon, rules.fairness_per_million)
    if rules.bidding == "proxy":
        auction.play_out(sale)
    else:
        yield from _bid_openly(sale)
    return known, heard


def by_orders(
    rules: Rules, params: Record, items: Table, ours: Offers
) -> Exchanges[tuple[Table, list[Offers]]]:
    """The same, but the coordinator picks the holders."""
    *others, last = yield ours
    orders, heard = all_of(Assignments, [last])[0].orders, all_of(Offers, others)
    items["holder"][np.searchsorted(items["request"], orders["request"])] = orders["vehicle"]
    return joined([h.offers for h in heard]), heard


def _bid_openly(sale: auction.Auction) -> Exchanges[None]:
    while True:
        heard = all_of(Bids, (yield Bids(auction.bid(sale))))
        bids = joined([message.bids for message in heard])
        if not len(bids):
            return
        auction.settle(sale, bids)


def _veiled(ours: Table) -> Table:
    """All that open bidding gives away: which requests are wanted, and the dearest cost."""
    veiled = np.zeros(len(wanted := np.unique(ours["request"])), ours.dtype)
    veiled["request"], veiled["vehicle"] = wanted, NOBODY
    veiled["cost"] = ours["cost"].max(initial=0)
    return veiled
