"""A step's sale: which items each of its auctions has, and what the hosts say to open one."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from agents.auction.bidding import Auction, open_auction
from agents.auction.items import Item, items_of
from agents.auction.prices import set_opening_prices, set_prizes
from agents.auction.queues import Unsold, fronts_of, unsold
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
    expect,
)
from agents.rules import Rules
from agents.state.parameters import Parameters
from agents.state.requests import RequestTable
from specs.compiled.records import Table, joined, new_table
from specs.roads.roadmap import Longs

NO_OFFERS, NO_RESALES, NO_IDLE = new_table(Offer, 0), new_table(Resale, 0), new_table(Idle, 0)
_NO_NEWS = Offers(NO_OFFERS, NO_RESALES, NO_IDLE)
# With no shortlist, offers and a coordinator's matrix grow as items times vehicles.
MOST_OFFERS = 2**21


class Sale:
    """Every host has one, and works out the same items.

    This host's `news` go out with its first offers, to save an exchange. They are then the fleet's.
    """

    def __init__(
        self,
        rules: Rules,
        params: Parameters,
        tick: Tick,
        news: Offers,
    ) -> None:
        self.offers = NO_OFFERS  # those that count in the present auction
        self.left_unsold = False  # whether some request has had offers, but no buyer
        self.open_bidding = rules.bidding_among(tick.in_service) == "open"
        self._rules, self._params = rules, params
        self.news, self._announced = news, False
        self._has_won = np.zeros(tick.vehicles + 1, bool)  # the last is NOBODY's
        self._shortlist, self._sold = rules.shortlist or tick.in_service, 0

    def auctions(self, requests: RequestTable, waiting: Longs) -> Iterator[Table[Item]]:
        """Each auction's items: first all that wait, and then what is left, until nothing is.

        The resales join the second.
        """
        left = yield from self._sell(requests, _unrivalled(waiting), NO_RESALES)
        resales, sold, most = self.news.resales, True, self._rules.auctions_per_step
        for _ in range(most - 1) if most else count():
            if not (len(left) or len(resales)):
                break
            # Once the fronts find no buyer, the vehicles are full: all the rest get one try.
            if sold and self._rules.shortlist:
                numbers, rivals, rest = fronts_of(left)
            else:
                (numbers, rivals), rest = _unrivalled(np.array(left["request"])), left[:0]
            before = self._sold
            left = joined([(yield from self._sell(requests, (numbers, rivals), resales)), rest])
            resales, sold = NO_RESALES, self._sold > before
            if not (sold or len(rest)):  # a coordinator may pass over all that is offered
                break
        self.left_unsold = len(left) > 0

    def _sell(
        self, requests: RequestTable, wanted: tuple[Longs, Longs], resales: Table[Resale]
    ) -> Generator[Table[Item], None, Table[Unsold]]:
        """One auction, or several if there could be too many offers. Returns what is unsold."""
        everything, left = items_of(*wanted, resales, self._shortlist), []
        size = max(1, MOST_OFFERS // self._shortlist)
        for first in range(0, max(1, len(everything)), size):
            items = everything[first : first + size]
            if len(resales):  # a seller that has just won would no longer save what it said
                items = items.compress(~self._has_won[items["seller"]])
            self._params.auction += 1
            yield items
            left.append(unsold(requests, items, self.offers, self._params.auction))
            winners = items["holder"][items["holder"] != NOBODY]
            self._has_won[winners], self._sold = True, self._sold + len(winners)
        return joined(left)

    def announced(self) -> Table[Idle]:
        """The whole fleet's idle vehicles. Those that have won something are busy after all."""
        if len(idle := self.news.idle):
            idle["busy"] |= self._has_won[idle["vehicle"]]
        return idle

    def share(self, items: Table[Item], offers: Table[Offer]) -> Exchanges[Sequence[Message]]:
        """Broadcast this host's offers. Returns what was said besides the hosts' offers."""
        first, self._announced = not self._announced, True
        news = self.news if first else _NO_NEWS
        merged, *others = yield replace(news, offers=offers)
        heard = expect(Offers, merged)
        self.offers = heard.offers
        if first:
            self.news = heard
        return others

    def open_auction(self, items: Table[Item], ours: Table[Offer]) -> Exchanges[Auction | None]:
        """Share what the bidding needs. There is no auction if nobody can serve anything.

        Under open bidding a host bids for its own vehicles, and under proxy bidding for all.
        """
        rules = self._rules
        private = self.open_bidding and not rules.shortlist
        yield from self.share(items, _veiled(ours) if private else ours)
        if not len(self.offers):
            return None
        bidding = ours if private else self.offers
        if self.open_bidding and not private:
            bidding = bidding[np.isin(bidding["vehicle"], ours["vehicle"])]
        prize = set_prizes(items, self.offers, rules.epsilon)
        if rules.shortlist and self._params.groups > 1:
            set_opening_prices(items, self.offers, rules.epsilon, len(self._has_won))
        return open_auction(items, bidding, prize, rules.epsilon, rules.fairness_per_million)


def broadcast(bids: Table[Bid]) -> Exchanges[Table[Bid]]:
    """Send this host's bids, and hear everyone's."""
    return expect(Bids, (yield Bids(bids))[0]).bids


def _unrivalled(numbers: Longs) -> tuple[Longs, Longs]:
    return numbers, np.zeros(len(numbers), np.int64)


def _veiled(ours: Table[Offer]) -> Table[Offer]:
    """All that open bidding gives away: which requests are wanted, and the dearest cost."""
    veiled = new_table(Offer, len(wanted := np.unique(ours["request"])))
    veiled["request"], veiled["vehicle"] = wanted, NOBODY
    veiled["cost"] = ours["cost"].max(initial=0)
    return veiled
