"""A host runs some vehicles. All that they do in a step, and in what order, is in this file.

It does no I/O and reads no clock. Whatever it decides for one vehicle depends only on that
vehicle and on the messages, so the way in which vehicles are shared among hosts cannot matter.
"""

import zlib
from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import numpy as np

from agents import auction, driving, offers, promises
from agents.admission import Admission, still_open
from agents.auction import NOBODY
from agents.lots import lots_of, unsold
from agents.messages import IDLE, RESALE, Bids, Message, Offers, Report, Table, Tick, joined
from agents.planning.desk import new_desk
from agents.rebalancing.announced import Announced
from agents.rebalancing.idle import Rebalancer, announce, set_off
from agents.rebalancing.printed import Printed
from agents.rules import Rules
from agents.shortlist import shortlisted
from agents.stops import FOR_EVER
from agents.vehicles import Start, new_vehicles
from specs.roadmap import Longs, RoadMap
from specs.travel import new_travel_times

M = TypeVar("M", bound=Message)
R = TypeVar("R")
# Yields what this host says, and is sent what all hosts said.
Talk = Generator[Message, Sequence[Message], R]

TRAVEL_TIMES_BYTES = 2 * 2**30
# Rebalancing rests when no request has come for this long.
QUIET_SECONDS = 300
# While fewer requests wait than one for so many vehicles, only winners reorder their stops.
VEHICLES_PER_STRAGGLER = 200
# A fleet is swamped when more requests wait than this, and than a tenth of its vehicles.
LEAST_BACKLOG = 10
# Swamped this deeply, it is short of seats: reordering stops doubles the work and gains nothing.
DEEP_BACKLOG = 100
_NO_RESALES, _NO_IDLE = np.zeros(0, RESALE), np.zeros(0, IDLE)


class Host:
    """`scribe` is set on one host of a fleet: it also reports what all hosts work out alike."""

    def __init__(
        self,
        roadmap: RoadMap,
        rules: Rules,
        starts: Sequence[Start],
        scribe: bool = True,
        travel_times_bytes: int = TRAVEL_TIMES_BYTES,
    ) -> None:
        self.digest = 0  # of every auction's winners so far
        self._rules, self._scribe = rules, scribe
        times = new_travel_times(roadmap, travel_times_bytes)
        exact = rules.planner == "exact"
        self._offers = offers.exact_offers if exact else offers.offers_by_insertion
        self._take = promises.take_exactly if exact else promises.take_by_insertion
        self._desk = new_desk(roadmap, times, rules, len(starts))
        self._admission = Admission(roadmap, times, exact)
        self._vehicles = new_vehicles(starts)
        self._routes = np.zeros((len(starts), 64), np.int32)
        self._rebalancer: Rebalancer | None = None
        if rules.rebalancing != "none":
            kind = Printed if rules.rebalancing == "printed" else Announced
            self._rebalancer = kind(roadmap, rules.usual_wait)
        self._open: Longs = np.zeros(0, np.int64)
        self._last_request = -FOR_EVER
        self._events: list[Table] = []
        self._step: Talk[Report] | None = None

    def hear(self, messages: Sequence[Message]) -> Message:
        """Take the messages of one exchange, and answer. A `Report` ends the step."""
        try:
            if self._step:
                return self._step.send(messages)
            (tick,) = _all(Tick, messages)
            self._step = self._run_step(tick)
            return next(self._step)
        except StopIteration as end:
            self._step = None
            report: Report = end.value
            return report

    def _run_step(self, tick: Tick) -> Talk[Report]:
        rules, desk, vehicles = self._rules, self._desk, self._vehicles
        turn = tick.time // rules.interval
        desk.terms["now"], desk.terms["turn"] = tick.time, turn
        book = self._admission.book
        events, moves = driving.drive(vehicles, self._routes, book, desk.out, desk.terms)
        self._events = [events]
        self._admit(tick)

        resales, idle = _NO_RESALES, _NO_IDLE
        if rules.resale_steps:
            resales = promises.resales(
                desk, vehicles, turn % rules.resale_steps, rules.resale_steps
            )
        rebalancing = self._rebalancer and tick.time - self._last_request <= QUIET_SECONDS
        if rebalancing and turn % rules.rebalance_steps == 0:
            idle = announce(vehicles, desk.terms)

        lots = lots_of(self._open, _NO_RESALES)
        left, heard = yield from self._auction(lots, resales, idle)
        resales, idle = joined([h.resales for h in heard]), joined([h.idle for h in heard])
        unchanged = np.ones(tick.vehicles + 1, bool)  # the last is NOBODY's
        unchanged[lots["holder"]] = False
        for _ in range(rules.auctions_per_step - 1):
            # A seller that has just won something would no longer save what it said.
            resales = resales.compress(unchanged[resales["vehicle"]])
            if not len(left) and not len(resales):
                break
            lots, resales = lots_of(left, resales), _NO_RESALES
            left, _ = yield from self._auction(lots, _NO_RESALES, _NO_IDLE)
            unchanged[lots["holder"]] = False

        if self._rebalancer and len(idle):
            idle = idle.compress(unchanged[idle["vehicle"]])
            self._rebalancer.pick(idle, vehicles)
            self._routes = set_off(desk, vehicles, self._routes, idle)
        soon = bool(rebalancing or len(left))
        return Report(joined(self._events), moves, self._wake(tick.time, soon))

    def _admit(self, tick: Tick) -> None:
        verdicts = self._admission.admit(tick)
        book, new = self._admission.book, np.array(tick.requests["request"])
        self._open, expired = still_open(book, np.concatenate([self._open, new]), tick.time)
        if self._scribe:
            self._events += [verdicts, expired]
        self._gauge(len(self._open) - len(new), tick.vehicles)
        if self._rebalancer and len(new):
            self._last_request = tick.time
            self._rebalancer.observe(book, self._open[self._open >= new[0]], tick.time)

    def _gauge(self, backlog: int, vehicles: int) -> None:
        """Adapt to the number of requests that earlier steps have left unassigned."""
        rules, terms = self._rules, self._desk.terms
        swamped = rules.thrifty and backlog > max(LEAST_BACKLOG, vehicles // 10)
        strained = backlog >= vehicles // VEHICLES_PER_STRAGGLER
        if swamped < terms["swamped"] or strained > terms["strained"]:  # more may now be offered
            self._vehicles.rows["replanned"] = terms["auction"] + 1
        terms["swamped"], terms["strained"] = swamped, strained
        terms["reorders"] = rules.reorders and not (swamped and backlog > DEEP_BACKLOG)

    def _auction(
        self, lots: Table, resales: Table, idle: Table
    ) -> Talk[tuple[Longs, list[Offers]]]:
        """Sell `lots`. Returns the requests that are worth another try, and the hosts' offers."""
        rules, desk, book, vehicles = self._rules, self._desk, self._admission.book, self._vehicles
        desk.terms["auction"] += 1
        ours = self._offers(desk, book, vehicles, lots)
        private = rules.bidding == "open" and not rules.shortlist
        heard = _all(Offers, (yield Offers(_veiled(ours) if private else ours, resales, idle)))
        known = joined([h.offers for h in heard])
        if rules.shortlist and len(heard) > 1:
            known = shortlisted(known, np.argsort(known["request"]), desk.terms)
        if len(known):
            if rules.bidding == "open" and not private:
                ours = known[np.isin(known["vehicle"], vehicles.rows["number"])]
            sale = auction.open_auction(
                lots,
                known if rules.bidding == "proxy" else ours,
                int(known["cost"].max()),
                rules.epsilon,
                rules.fairness_per_million,
            )
            if rules.bidding == "proxy":
                auction.play_out(sale)
            else:
                yield from _bid_openly(sale)
            self.digest = zlib.crc32(lots["holder"].astype("<i8").data, self.digest)
            self._routes = self._take(desk, book, vehicles, self._routes, lots)
            self._events.append(promises.book_sales(book, vehicles, lots, desk.terms))
        return unsold(book, lots, known, int(desk.terms["auction"])), heard

    def _wake(self, now: int, soon: bool) -> int | None:
        if soon:
            return now + 1
        riders = self._admission.book.riders
        waiting = riders[self._open & (len(riders) - 1)]
        expiry = int(waiting["pickup_by"][waiting["open"]].min(initial=FOR_EVER))
        first = min(expiry, driving.next_action(self._vehicles.rows))
        return None if first == FOR_EVER else first + 1


def _bid_openly(sale: auction.Auction) -> Talk[None]:
    while True:
        heard = _all(Bids, (yield Bids(auction.bid(sale))))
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


def _all(kind: type[M], messages: Sequence[Message]) -> list[M]:
    expected: list[Any] = [message for message in messages if isinstance(message, kind)]
    if not expected or len(expected) < len(messages):
        raise ValueError(f"expected {kind.__name__}, not {[type(m).__name__ for m in messages]}")
    return expected
