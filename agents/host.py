"""A host runs some vehicles. All that they do in a step, and in what order, is in this file.

It does no I/O and reads no clock. Whatever it decides for one vehicle depends only on that
vehicle and on the messages, so the way in which vehicles are shared among hosts cannot matter.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from agents.auction import awards as promises
from agents.auction import offers, selling
from agents.auction.fleet_load import gauge
from agents.auction.items import lots_of, unsold
from agents.auction.selling import Talk
from agents.messages import (
    IDLE,
    OFFER,
    RESALE,
    Message,
    Offers,
    Orders,
    Report,
    Table,
    Tick,
    all_of,
    joined,
)
from agents.motion import simulation as driving
from agents.plan import rounds
from agents.plan.workspace import new_desk
from agents.rebalancing.announced import Announced
from agents.rebalancing.idle import Rebalancer, announce, set_off
from agents.rebalancing.paper import Printed
from agents.rebalancing.threshold import Threshold
from agents.rules import Rules
from agents.state.admission import Admission, still_open
from agents.state.restore import Past, resume
from agents.state.stops import FOR_EVER
from agents.state.stored import Registrar
from agents.state.vehicles import Start, new_vehicles
from specs.roads.roadmap import Longs, RoadMap
from specs.roads.travel import TravelTimes

# Rebalancing rests when no request has come for this long.
QUIET_SECONDS = 300
_NO_OFFERS, _NO_RESALES, _NO_IDLE = np.zeros(0, OFFER), np.zeros(0, RESALE), np.zeros(0, IDLE)


class Host:
    """`scribe` is set on one host of a fleet: it also reports what all hosts work out alike."""

    def __init__(
        self,
        roadmap: RoadMap,
        rules: Rules,
        times: TravelTimes,
        starts: Sequence[Start],
        scribe: bool = True,
        past: Past | None = None,
    ) -> None:
        self.digest = 0  # of every auction's winners so far
        self._rules, self._scribe = rules, scribe
        self._desk = new_desk(roadmap, times, rules, len(starts))
        self._admission = Admission(roadmap, times, rules)
        self._vehicles = new_vehicles(starts, roomy=rules.procedure == "rounds")
        self._routes = np.zeros((len(starts), 64), np.int32)
        self._rebalancer: Rebalancer | None = None
        if rules.rebalancing == "threshold":
            self._rebalancer = Threshold(roadmap, times, rules.usual_wait)
        elif rules.rebalancing != "none":
            kind = Printed if rules.rebalancing == "printed" else Announced
            self._rebalancer = kind(roadmap, rules.usual_wait)
        self._open: Longs = np.zeros(0, np.int64)
        self._last_request = -FOR_EVER
        self._events: list[Table] = []
        self._step: Talk[Report] | None = None
        if past:
            self._resume(past)
        self._registrar = Registrar(self._vehicles) if rules.live else None

    def hear(self, messages: Sequence[Message]) -> Message:
        """Take the messages of one exchange, and answer. A `Report` ends the step."""
        try:
            if self._step:
                return self._step.send(messages)
            (tick,) = all_of(Tick, messages)
            self._step = self._run_step(tick)
            return next(self._step)
        except StopIteration as end:
            self._step = None
            report: Report = end.value
            return report

    def _resume(self, past: Past) -> None:
        now, terms = past.promised.time, self._desk.terms
        terms["now"], terms["due"] = now, self._rules.due_home(now)
        self._admission.recall(past.promised)
        self._routes = resume(self._desk, self._admission.book, self._vehicles, past)
        if self._rebalancer and past.demand[0]:
            self._rebalancer.observe(np.array(past.demand[0]), np.array(past.demand[1]), now)

    def _run_step(self, tick: Tick) -> Talk[Report]:
        rules, desk, vehicles = self._rules, self._desk, self._vehicles
        turn = tick.time // rules.interval
        if tick.withdrawn:
            book, gone = self._admission.book, np.array(tick.withdrawn)
            self._routes = promises.withdraw(desk, book, vehicles, self._routes, gone)
        desk.terms["now"], desk.terms["turn"] = tick.time, turn
        events, moves = driving.drive(desk, vehicles, self._routes, self._admission.book)
        self._events = [events]
        self._admit(tick)

        rebalancing = self._rebalancer and tick.time - self._last_request <= QUIET_SECONDS
        announcing = bool(rebalancing and turn % rules.rebalance_steps == 0)
        if rules.procedure == "rounds":
            minutes, unsettled = (yield from self._round(tick.time)), False
            idle = (yield from self._meet_idlers()) if announcing else _NO_IDLE
        else:
            minutes, (idle, unsettled) = "", (yield from self._sales(tick, announcing))
        if self._rebalancer and len(idle):
            self._rebalancer.pick(idle, vehicles)
            self._routes = set_off(desk, vehicles, self._routes, idle)
        wake = self._wake(tick.time, soon=bool(rebalancing or unsettled))
        facts = self._registrar.changes(vehicles, self._routes, desk.out) if self._registrar else {}
        return Report(joined(self._events), moves, wake, minutes if self._scribe else "", facts)

    def _admit(self, tick: Tick) -> None:
        verdicts, terms = self._admission.admit(tick), self._desk.terms
        book, new = self._admission.book, np.array(tick.requests["request"])
        self._open, expired = still_open(book, np.concatenate([self._open, new]), tick.time)
        if self._scribe:
            self._events += [verdicts, expired]
        due = self._rules.due_home(tick.time)
        widened = gauge(
            terms, self._rules, len(self._open) - len(new), tick.vehicles - tick.retired
        )
        if widened or due != terms["due"]:
            self._vehicles.rows["replanned"], terms["due"] = terms["auction"] + 1, due
        if self._rebalancer and len(new):
            self._last_request = tick.time
            slots = new & (len(book.riders) - 1)
            seen = book.riders[slots[book.riders["open"][slots]]]
            pickups, fares = seen["pickup"].astype(np.int64), seen["fare"].copy()
            self._rebalancer.observe(pickups, fares, tick.time)

    def _sales(self, tick: Tick, announcing: bool) -> Talk[tuple[Table, bool]]:
        """A step's sales. Returns the fleet's idlers, and whether a request deserves another."""
        rules, desk, vehicles = self._rules, self._desk, self._vehicles
        resales, idle = _NO_RESALES, announce(vehicles, desk.terms) if announcing else _NO_IDLE
        if period := rules.resale_steps:
            resales = promises.resales(desk, vehicles, int(desk.terms["turn"]) % period, period)
        lots = lots_of(self._open, _NO_RESALES)
        left, heard = yield from self._sell(lots, resales, idle)
        resales, idle = joined([h.resales for h in heard]), joined([h.idle for h in heard])
        unchanged = np.ones(tick.vehicles + 1, bool)  # the last is NOBODY's
        unchanged[lots["holder"]] = False
        for _ in range(rules.auctions_per_step - 1):
            # A seller that has just won something would no longer save what it said.
            resales = resales.compress(unchanged[resales["vehicle"]])
            if not len(left) and not len(resales):
                break
            lots, resales = lots_of(left, resales), _NO_RESALES
            left, _ = yield from self._sell(lots, _NO_RESALES, _NO_IDLE)
            unchanged[lots["holder"]] = False
        return idle.compress(unchanged[idle["vehicle"]]), len(left) > 0

    def _sell(self, lots: Table, resales: Table, idle: Table) -> Talk[tuple[Longs, list[Offers]]]:
        """Sell `lots`. Returns the requests that are worth another try, and the hosts' offers."""
        rules, desk, book, vehicles = self._rules, self._desk, self._admission.book, self._vehicles
        desk.terms["auction"] += 1
        exact = rules.planner == "exact"
        offer = offers.exact_offers if exact else offers.offers_by_insertion
        take = promises.take_exactly if exact else promises.take_by_insertion
        ours = Offers(offer(desk, book, vehicles, lots), resales, idle)
        if rules.pricer:
            direct = book.riders["direct"][ours.offers["request"] & (len(book.riders) - 1)]
            ours.offers["cost"] = rules.pricer(ours.offers, direct, int(desk.terms["now"]))
        sell = selling.by_auction if rules.procedure == "auction" else selling.by_orders
        known, heard = yield from sell(rules, desk.terms, lots, ours)
        if len(known):
            self._routes = take(desk, book, vehicles, self._routes, lots)
            self._book(lots)
        return unsold(book, lots, known, int(desk.terms["auction"])), heard

    def _round(self, now: int) -> Talk[str]:
        """Hold a round if one is due and somebody waits. Returns the coordinator's minutes."""
        if not (len(self._open) and self._rules.holds_round(now)):
            return ""
        (told,) = all_of(Orders, (yield rounds.positions_of(self._vehicles))[-1:])
        book = self._admission.book
        self._routes = rounds.follow(self._desk, book, self._vehicles, self._routes, told.orders)
        self._book(rounds.handovers(told.orders))
        return told.minutes

    def _meet_idlers(self) -> Talk[Table]:
        heard = yield Offers(_NO_OFFERS, _NO_RESALES, announce(self._vehicles, self._desk.terms))
        return joined([said.idle for said in heard if isinstance(said, Offers)])

    def _book(self, lots: Table) -> None:
        self.digest = zlib.crc32(lots["holder"].astype("<i8").data, self.digest)
        book, terms = self._admission.book, self._desk.terms
        self._events.append(promises.book_sales(book, self._vehicles, lots, terms))

    def _wake(self, now: int, soon: bool) -> int | None:
        if soon:
            return now + 1
        rules, riders = self._rules, self._admission.book.riders
        waiting = riders[self._open & (len(riders) - 1)]
        first = int(waiting["assign_by"][waiting["open"]].min(initial=FOR_EVER))
        if first < FOR_EVER:
            next_round = (now // rules.replan + 1) * rules.replan
            chance = next_round if rules.procedure == "rounds" else rules.due_home(now)
            first = min(first, chance - 1)
        first = min(first, driving.next_action(self._vehicles.rows))
        return None if first == FOR_EVER else first + 1
