"""A step's sale: which items each of its auctions has, and what the hosts say to open one."""

from collections.abc import Iterator, Sequence

import numpy as np

from agents.auction.bidding import Auction, open_auction
from agents.auction.items import Item, items_of, unsold
from agents.auction.shortlist import shortlisted
from agents.messages import (
    NOBODY,
    Bid,
    Bids,
    Exchanges,
    Idle,
    Message,
    Offer,
    Offers,
    Resale,
    Tick,
    all_of,
)
from agents.rules import Rules
from agents.state.parameters import Parameters
from agents.state.requests import RequestTable
from specs.compiled.records import Table, joined, new_table
from specs.roads.roadmap import Longs

NO_OFFERS, NO_RESALES, NO_IDLE = new_table(Offer, 0), new_table(Resale, 0), new_table(Idle, 0)


class Sale:
    """Every host has one, and works out the same items.

    This host's `resales` and `idle` vehicles go out with its first offers, to save an exchange.
    """

    def __init__(
        self,
        rules: Rules,
        params: Parameters,
        tick: Tick,
        resales: Table[Resale],
        idle: Table[Idle],
    ) -> None:
        self.offers = NO_OFFERS  # those that count in the present auction
        self.unsold: Longs = np.zeros(0, np.int64)  # requests that had an offer, but no buyer
        self.open_bidding = rules.bidding_among(tick.vehicles - tick.retired) == "open"
        self._rules, self._params = rules, params
        self._resales, self._idle, self._announced = resales, idle, False
        self._has_won = np.zeros(tick.vehicles + 1, bool)  # the last is NOBODY's

    def auctions(self, requests: RequestTable, waiting: Longs) -> Iterator[Table[Item]]:
        """Each auction's items: first all that wait, and then what is left, with the resales."""
        items = items_of(waiting, NO_RESALES)
        for more in reversed(range(self._rules.auctions_per_step)):
            self._params.auction += 1
            yield items
            self.unsold = unsold(requests, items, self.offers, self._params.auction)
            self._has_won[items["holder"]] = True
            # A seller that has just won something would no longer save what it said.
            resales = self._resales.compress(~self._has_won[self._resales["vehicle"]])
            if not more or not (len(self.unsold) or len(resales)):
                return
            items, self._resales = items_of(self.unsold, resales), NO_RESALES

    def still_idle(self) -> Table[Idle]:
        """The whole fleet's idle vehicles that have won nothing."""
        return self._idle.compress(~self._has_won[self._idle["vehicle"]])

    def share(self, offers: Table[Offer]) -> Exchanges[Sequence[Message]]:
        """Broadcast this host's offers. Returns what was said besides the hosts' offers."""
        first, self._announced = not self._announced, True
        more = (self._resales, self._idle) if first else (NO_RESALES, NO_IDLE)
        messages = yield Offers(offers, *more)
        heard = all_of(Offers, messages[: -1 if self._rules.central else None])
        if first:
            self._resales = joined([each.resales for each in heard])
            self._idle = joined([each.idle for each in heard])
        self.offers = joined([each.offers for each in heard])
        if self._rules.shortlist and len(heard) > 1:
            self.offers = shortlisted(self.offers, np.argsort(self.offers["request"]), self._params)
        return messages[len(heard) :]

    def open_auction(self, items: Table[Item], ours: Table[Offer]) -> Exchanges[Auction | None]:
        """Share what the bidding needs. There is no auction if nobody can serve anything.

        Under open bidding a host bids for its own vehicles, and under proxy bidding for all.
        """
        rules = self._rules
        private = self.open_bidding and not rules.shortlist
        yield from self.share(_veiled(ours) if private else ours)
        if not len(self.offers):
            return None
        bidding = ours if private else self.offers
        if self.open_bidding and not private:
            bidding = bidding[np.isin(bidding["vehicle"], ours["vehicle"])]
        dearest = int(self.offers["cost"].max())
        return open_auction(items, bidding, dearest, rules.epsilon, rules.fairness_per_million)


def broadcast(bids: Table[Bid]) -> Exchanges[Table[Bid]]:
    """Send this host's bids, and hear everyone's."""
    return joined([message.bids for message in all_of(Bids, (yield Bids(bids)))])


def _veiled(ours: Table[Offer]) -> Table[Offer]:
    """All that open bidding gives away: which requests are wanted, and the dearest cost."""
    veiled = new_table(Offer, len(wanted := np.unique(ours["request"])))
    veiled["request"], veiled["vehicle"] = wanted, NOBODY
    veiled["cost"] = ours["cost"].max(initial=0)
    return veiled
