"""A host runs some vehicles. All that they do in a step, and in what order, is in this file.

It does no I/O and reads no clock. Whatever it decides for one vehicle depends only on that
vehicle and on the messages, so the way in which vehicles are shared among hosts cannot matter.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from agents.auction import awards, offers, selling
from agents.auction.fleet_load import gauge
from agents.auction.items import items_of, unsold
from agents.auction.selling import Exchanges
from agents.messages import (
    IDLE,
    OFFER,
    RESALE,
    Assignments,
    Message,
    Offers,
    StepResult,
    Table,
    Tick,
    all_of,
    joined,
)
from agents.motion import simulation
from agents.plan import rounds
from agents.plan.workspace import new_workspace
from agents.rebalancing.announced import AnnouncedRebalancer
from agents.rebalancing.idle import Rebalancer, announce, set_off
from agents.rebalancing.paper import PaperRebalancer
from agents.rebalancing.threshold import Threshold
from agents.rules import Rules
from agents.state.admission import Admission, still_open
from agents.state.restore import StoredState, resume
from agents.state.stops import FOR_EVER
from agents.state.stored import StatePacker
from agents.state.vehicles import Start, new_vehicles
from specs.roads.roadmap import Longs, RoadMap
from specs.roads.travel import TravelTimes

# Rebalancing rests when no request has come for this long.
QUIET_SECONDS = 300
_NO_OFFERS, _NO_RESALES, _NO_IDLE = np.zeros(0, OFFER), np.zeros(0, RESALE), np.zeros(0, IDLE)


class Host:
    """One host of a fleet `records_shared` events: those that all hosts work out alike."""

    def __init__(
        self,
        roadmap: RoadMap,
        rules: Rules,
        times: TravelTimes,
        starts: Sequence[Start],
        records_shared: bool = True,
        stored: StoredState | None = None,
    ) -> None:
        self.digest = 0  # of every auction's winners so far
        self._rules, self._records_shared = rules, records_shared
        self._work = new_workspace(roadmap, times, rules, len(starts))
        self._admission = Admission(roadmap, times, rules)
        self._vehicles = new_vehicles(starts, roomy=rules.procedure == "rounds")
        self._routes = np.zeros((len(starts), 64), np.int32)
        self._rebalancer: Rebalancer | None = None
        if rules.rebalancing == "threshold":
            self._rebalancer = Threshold(roadmap, times, rules.usual_wait)
        elif rules.rebalancing != "none":
            kind = PaperRebalancer if rules.rebalancing == "paper" else AnnouncedRebalancer
            self._rebalancer = kind(roadmap, rules.usual_wait)
        self._open: Longs = np.zeros(0, np.int64)
        self._last_request = -FOR_EVER
        self._events: list[Table] = []
        self._step: Exchanges[StepResult] | None = None
        if stored:
            self._resume(stored)
        self._registrar = StatePacker(self._vehicles) if rules.live else None

    def hear(self, messages: Sequence[Message]) -> Message:
        """Take the messages of one exchange, and answer. A `StepResult` ends the step."""
        try:
            if self._step:
                return self._step.send(messages)
            (tick,) = all_of(Tick, messages)
            self._step = self._run_step(tick)
            return next(self._step)
        except StopIteration as end:
            self._step = None
            report: StepResult = end.value
            return report

    def _resume(self, stored: StoredState) -> None:
        now, params = stored.promised.time, self._work.params
        params["now"], params["due"] = now, self._rules.due_home(now)
        self._admission.recall(stored.promised)
        self._routes = resume(self._work, self._admission.requests, self._vehicles, stored)
        if self._rebalancer and stored.demand[0]:
            self._rebalancer.observe(np.array(stored.demand[0]), np.array(stored.demand[1]), now)

    def _run_step(self, tick: Tick) -> Exchanges[StepResult]:
        rules, work, vehicles = self._rules, self._work, self._vehicles
        turn = tick.time // rules.interval
        if tick.withdrawn:
            requests, gone = self._admission.requests, np.array(tick.withdrawn)
            self._routes = awards.withdraw(work, requests, vehicles, self._routes, gone)
        work.params["now"], work.params["turn"] = tick.time, turn
        events, moves = simulation.drive(work, vehicles, self._routes, self._admission.requests)
        self._events = [events]
        self._admit(tick)

        rebalancing = self._rebalancer and tick.time - self._last_request <= QUIET_SECONDS
        announcing = bool(rebalancing and turn % rules.rebalance_steps == 0)
        if rules.procedure == "rounds":
            log, unsettled = (yield from self._round(tick.time)), False
            idle = (yield from self._meet_idlers()) if announcing else _NO_IDLE
        else:
            log, (idle, unsettled) = "", (yield from self._sales(tick, announcing))
        if self._rebalancer and len(idle):
            self._rebalancer.pick(idle, vehicles)
            self._routes = set_off(work, vehicles, self._routes, idle)
        wake = self._wake(tick.time, soon=bool(rebalancing or unsettled))
        states = (
            self._registrar.changes(vehicles, self._routes, work.out) if self._registrar else {}
        )
        return StepResult(
            joined(self._events), moves, wake, log if self._records_shared else "", states
        )

    def _admit(self, tick: Tick) -> None:
        verdicts, params = self._admission.admit(tick), self._work.params
        requests, new = self._admission.requests, np.array(tick.requests["request"])
        self._open, expired = still_open(requests, np.concatenate([self._open, new]), tick.time)
        if self._records_shared:
            self._events += [verdicts, expired]
        due = self._rules.due_home(tick.time)
        widened = gauge(
            params, self._rules, len(self._open) - len(new), tick.vehicles - tick.retired
        )
        if widened or due != params["due"]:
            self._vehicles.rows["replanned"], params["due"] = params["auction"] + 1, due
        if self._rebalancer and len(new):
            self._last_request = tick.time
            slots = new & (len(requests.riders) - 1)
            seen = requests.riders[slots[requests.riders["open"][slots]]]
            pickups, fares = seen["pickup"].astype(np.int64), seen["fare"].copy()
            self._rebalancer.observe(pickups, fares, tick.time)

    def _sales(self, tick: Tick, announcing: bool) -> Exchanges[tuple[Table, bool]]:
        """A step's sales. Returns the fleet's idlers, and whether a request deserves another."""
        rules, work, vehicles = self._rules, self._work, self._vehicles
        resales, idle = _NO_RESALES, announce(vehicles, work.params) if announcing else _NO_IDLE
        if period := rules.resale_steps:
            resales = awards.resales(work, vehicles, int(work.params["turn"]) % period, period)
        items = items_of(self._open, _NO_RESALES)
        left, heard = yield from self._sell(items, resales, idle)
        resales, idle = joined([h.resales for h in heard]), joined([h.idle for h in heard])
        unchanged = np.ones(tick.vehicles + 1, bool)  # the last is NOBODY's
        unchanged[items["holder"]] = False
        for _ in range(rules.auctions_per_step - 1):
            # A seller that has just won something would no longer save what it said.
            resales = resales.compress(unchanged[resales["vehicle"]])
            if not len(left) and not len(resales):
                break
            items, resales = items_of(left, resales), _NO_RESALES
            left, _ = yield from self._sell(items, _NO_RESALES, _NO_IDLE)
            unchanged[items["holder"]] = False
        return idle.compress(unchanged[idle["vehicle"]]), len(left) > 0

    def _sell(
        self, items: Table, resales: Table, idle: Table
    ) -> Exchanges[tuple[Longs, list[Offers]]]:
        """Sell `items`. Returns the requests that are worth another try, and the hosts' offers."""
        rules, work, requests, vehicles = (
            self._rules,
            self._work,
            self._admission.requests,
            self._vehicles,
        )
        work.params["auction"] += 1
        exact = rules.planner == "exact"
        offer = offers.exact_offers if exact else offers.offers_by_insertion
        take = awards.take_exactly if exact else awards.take_by_insertion
        ours = Offers(offer(work, requests, vehicles, items), resales, idle)
        if rules.pricer:
            direct = requests.riders["direct"][ours.offers["request"] & (len(requests.riders) - 1)]
            ours.offers["cost"] = rules.pricer(ours.offers, direct, int(work.params["now"]))
        sell = selling.by_auction if rules.procedure == "auction" else selling.by_orders
        known, heard = yield from sell(rules, work.params, items, ours)
        if len(known):
            self._routes = take(work, requests, vehicles, self._routes, items)
            self._book(items)
        return unsold(requests, items, known, int(work.params["auction"])), heard

    def _round(self, now: int) -> Exchanges[str]:
        """Hold a round if one is due and somebody waits. Returns the coordinator's minutes."""
        if not (len(self._open) and self._rules.holds_round(now)):
            return ""
        (told,) = all_of(Assignments, (yield rounds.positions_of(self._vehicles))[-1:])
        requests = self._admission.requests
        self._routes = rounds.follow(
            self._work, requests, self._vehicles, self._routes, told.orders
        )
        self._book(rounds.handovers(told.orders))
        return told.log

    def _meet_idlers(self) -> Exchanges[Table]:
        heard = yield Offers(_NO_OFFERS, _NO_RESALES, announce(self._vehicles, self._work.params))
        return joined([said.idle for said in heard if isinstance(said, Offers)])

    def _book(self, items: Table) -> None:
        self.digest = zlib.crc32(items["holder"].astype("<i8").data, self.digest)
        requests, params = self._admission.requests, self._work.params
        self._events.append(awards.book_sales(requests, self._vehicles, items, params))

    def _wake(self, now: int, soon: bool) -> int | None:
        if soon:
            return now + 1
        rules, riders = self._rules, self._admission.requests.riders
        waiting = riders[self._open & (len(riders) - 1)]
        first = int(waiting["assign_by"][waiting["open"]].min(initial=FOR_EVER))
        if first < FOR_EVER:
            next_round = (now // rules.replan + 1) * rules.replan
            chance = next_round if rules.procedure == "rounds" else rules.due_home(now)
            first = min(first, chance - 1)
        first = min(first, simulation.next_action(self._vehicles.rows))
        return None if first == FOR_EVER else first + 1
