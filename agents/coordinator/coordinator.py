"""The coordinator hears each exchange before the hosts do, and adds its assignments.

Like a host, it does no I/O and reads no clock.
"""

import json
from collections.abc import Mapping, Sequence
from copy import deepcopy

import numpy as np

from agents.coordinator.batch import Batch
from agents.coordinator.policy import Decision, policy_of
from agents.coordinator.round import Round
from agents.coordinator.round_parts import parts_of
from agents.coordinator.round_setup import MOST_NEW_TASKS, round_of
from agents.messages import (
    NOBODY,
    Assignment,
    Assignments,
    Availability,
    Message,
    Offers,
    Tick,
    expect,
)
from agents.rules import Rules
from agents.state.admission import Admission
from agents.state.restore import StoredState
from specs.compiled.records import R, Table, as_table
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


class Coordinator:
    digest = 0  # it picks the winners, so there is nothing to agree on

    def __init__(
        self, roadmap: RoadMap, rules: Rules, times: TravelTimes, stored: StoredState | None
    ) -> None:
        self._memory = deepcopy(stored.memory) if stored else {}
        self._rules, self._policy = rules, policy_of(rules, self._memory)
        self._map, self._admission = roadmap, Admission(roadmap, times, rules)
        self._now = 0
        self._customer_of: dict[int, str] = {}
        self._resales: dict[int, tuple[int, int]] = {}
        if stored:
            self._admission.recall(stored.promised, stored.moves)
            self._note_customers(stored.promised)

    def hear(self, messages: Sequence[Message]) -> Assignments | None:
        match messages[0]:
            case Tick() as tick:
                self._admit(tick)
                return None
            case Offers() as offers:
                self._admission.roads.learn(offers)
                return self._match(offers)
            case other:
                return self._plan(expect(Availability, other))

    def _admit(self, tick: Tick) -> None:
        self._admission.follow_roads(tick)
        self._admission.admit(tick)
        self._now, self._tick, self._resales = tick.time, tick, {}
        self._note_customers(tick)

    def _note_customers(self, tick: Tick) -> None:
        if self._rules.procedure == "rounds":
            new = tick.requests["request"].tolist()
            self._customer_of |= {n: tick.customers.get(n, "") for n in new}

    def _match(self, heard: Offers) -> Assignments:
        for request, _, saving, earnings in heard.resales.tolist():
            self._resales[request] = saving, earnings
        offers = heard.offers
        if not len(offers):
            return self._assignments(Decision({}), {})
        offers = offers[np.lexsort((offers["request"], offers["vehicle"]))]
        riders = self._admission.requests.riders
        slots = self._admission.requests.slots(offers["request"].astype(np.int64))
        requests, request = np.unique(offers["request"], return_inverse=True)
        terms = np.array([self._resales.get(each, (0, 0)) for each in requests.tolist()])[request]
        batch = Batch(
            offers,
            direct=riders["direct"][slots],
            resale=~riders["open"][slots],
            saving=terms[:, 0],
            seller_earnings=terms[:, 1] - riders["fare"][slots],
            tick=self._tick,
        )
        return self._assignments(self._policy.decide(batch), {})

    def _plan(self, heard: Availability) -> Assignments:
        free_at, promised = _by_vehicle(heard.free_at), _by_vehicle(heard.promised)
        if not len(free_at):  # every vehicle sits this round out
            return self._assignments(Decision({}), {})
        holders = dict(promised[["request", "vehicle"]].tolist())
        waiting = {
            request: self._customer_of[request] for request in self._admission.waiting.tolist()
        }
        requests, numbers = self._admission.requests, self._admission.waiting
        # A vehicle that sits this round out may bring its promises to a later one.
        live = self._admission.for_sale(self._now)
        self._customer_of = {n: name for n, name in self._customer_of.items() if n in live}
        pickups = requests.riders["pickup"][requests.slots(numbers)].astype(np.int64)
        routes, lines, left_over = dict[int, list[int]](), [], list[int]()
        for rows, own in parts_of(self._map, free_at, promised, pickups):
            tried = [*numbers[own].tolist(), *left_over[: max(0, MOST_NEW_TASKS - len(own))]]
            theirs = promised[np.isin(promised["vehicle"], free_at["vehicle"][rows])]
            shared = self._now, self._rules, requests, self._admission.roads.times
            open_ = {request: waiting[request] for request in tried}
            round_ = round_of(*shared, free_at[rows], theirs, open_, self._customer_of)
            round_.problem.vehicles["rank"] = rows
            decided, line = self._decide(round_) if tried else (round_.routes(round_.carried), "")
            taken = {request for route in decided.values() for request in route}
            left_over = [n for n in (*left_over, *numbers[own].tolist()) if n not in taken]
            routes |= decided
            lines += [line] * bool(line)
        return self._assignments(Decision(routes), holders, "\n".join(lines))

    def _decide(self, round_: Round) -> tuple[Mapping[int, list[int]], str]:
        """The policy's routes, and the round's line of the log."""
        decision, tasks = self._policy.decide(round_), round_.problem.tasks
        ordered = [request for route in decision.routes.values() for request in route]
        promised, taken = round_.promised, np.isin(tasks["request"], ordered)
        if not taken[promised].all():
            raise ValueError(f"{self._rules.central} dropped a ride that was promised")
        customer, width = tasks["customer"], len(round_.customers)
        log = {
            "time": self._now,
            "customers": round_.customers,
            "carried": int(promised.sum()),
            "waiting": np.bincount(customer[~promised], minlength=width).tolist(),
            "promised": np.bincount(customer[taken & ~promised], minlength=width).tolist(),
        }
        return decision.routes, json.dumps(log | decision.log, ensure_ascii=False)

    def _assignments(
        self, decision: Decision, holders: dict[int, int], log: str = ""
    ) -> Assignments:
        rows = [
            (request, vehicle, holders.get(request, NOBODY))
            for vehicle, route in sorted(decision.routes.items())
            for request in route
        ]
        self._admission.close([row[0] for row in rows])
        memory = json.dumps(self._memory) if self._rules.live else ""
        return Assignments(as_table(Assignment, rows), log, memory)


def _by_vehicle(table: Table[R]) -> Table[R]:
    return table[np.argsort(table["vehicle"], kind="stable")]
