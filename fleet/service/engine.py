"""Runs a service's steps.

Whatever changes the fleet or goes wrong has one cure: every host loads the last stored step. No
client has heard of anything later, so nothing is lost or done twice.
"""

import json
import logging
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from agents.messages import Assignments, decode
from agents.rules import Rules
from fleet.errors import ActorLost, RunError
from fleet.runtime.hosts import Placement, Pool, roles_of
from fleet.runtime.relay import Relay
from fleet.runtime.ticks import Fleet, tick_of
from fleet.service import ledger, roster, steps
from fleet.service.inbox import Inbox
from fleet.service.limits import Refusal
from fleet.service.pace import Clock
from fleet.service.recovery import recover
from fleet.service.store import Store, get, put
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

_NAP_SECONDS = 0.1
_RETRY_SECONDS = 1
# Actors that die this often, with no step in between, will not do better by being started again.
_MOST_LOST_AT_START = 20


@dataclass(frozen=True)
class _Loaded:
    relay: Relay
    inbox: Inbox
    fleet: Fleet


class Engine:
    """`turn` belongs to one thread. Others may read the attributes, and call the rest."""

    def __init__(
        self, store: Store, roadmap: RoadMap, rules: Rules, pool: Pool, pace: float
    ) -> None:
        self._store, self._map, self._rules, self.pool = store, roadmap, rules, pool
        with store.reading() as db:
            self.clock = Clock(get(db, "time"), rules.interval, pace)
        self.trouble: str | None = "the actors are starting."  # why no step can be made
        self.actors: list[dict[str, Any]] = []
        self.coordinator: dict[str, Any] | None = None
        self.on_step: Callable[[float], None] = lambda seconds: None
        self._loaded: _Loaded | None = None
        self._wanted: tuple[int | None, int] = None, 0  # actors and vehicles
        self._bids_by_proxy = False  # only because the fleet is large
        self._changed = threading.Event()
        self._changed.set()
        self._cancellations: queue.SimpleQueue[tuple[str, Future[None]]] = queue.SimpleQueue()

    def refresh(self) -> None:
        """The stored fleet, or the number of actors wanted, has changed."""
        self._changed.set()

    def cancel(self, name: str) -> "Future[None]":
        """It happens between two steps, so that none can pick the rider up meanwhile."""
        done = Future[None]()
        self._cancellations.put((name, done))
        return done

    def warm_up(self) -> None:
        """Wait until the hosts have loaded the state."""
        while True:
            with suppress(ActorLost):  # the next try replaces it
                if self._prepare():
                    break
            if self.pool.lost > _MOST_LOST_AT_START:
                raise RunError("the actors die as they start. Does every node have fairfleet?")
            time.sleep(_NAP_SECONDS)
        self.trouble = None
        self.clock.start()

    def turn(self) -> None:
        """Make a step if one is due, or else wait a little."""
        nap = _NAP_SECONDS
        try:
            if self._prepare():
                if self.clock.seconds_to_step() <= 0:
                    self._step()
                    self.trouble = None
                nap = min(nap, self.clock.seconds_to_step())
        except ActorLost:
            self._loaded, nap = None, 0
        except RunError as error:
            if self.trouble != str(error):
                log.warning("the clock has stopped, and will try again: %s", error)
            self._loaded, self.trouble, nap = None, str(error), _RETRY_SECONDS
        self._hear_cancellations(nap)

    def _prepare(self) -> bool:
        """Whether the hosts are there, and hold the last stored step."""
        if self._changed.is_set():
            self._changed.clear()
            self._loaded = None
        if not self._loaded:
            with self._store.reading() as db:
                size = roster.count(db, "active") + roster.count(db, "retiring")
                self._wanted = get(db, "actors"), size
        if self.pool.resize(*self._wanted):
            self._loaded = None
        if not self._loaded:
            self._load(*self.pool.placements())
        return self._loaded is not None

    def _load(self, hosts: list[Placement], coordinator: Placement | None) -> None:
        if not hosts or (self._rules.central and not coordinator):
            self.actors = [each for each in self.actors if each["pid"] in {h.pid for h in hosts}]
            self.coordinator = coordinator and coordinator._asdict()
            self.trouble = "the actors are starting."
            return
        with self._store.reading() as db:
            found = recover(db, self._map)
        note = self._rules.note_on_bidding(len(found.starts))
        if note and not self._bids_by_proxy:
            log.warning("%s", note)
        self._bids_by_proxy = bool(note)
        roles = roles_of(self._rules, found.starts, len(hosts), found.stored)
        relay = Relay(self.pool.assign(roles), self._rules)
        self._loaded = _Loaded(relay, Inbox(len(self._map), found.withdrawn), found.fleet)
        self.actors = [
            host._asdict() | {"vehicles": len(role.starts or ())}
            for host, role in zip(hosts, roles, strict=False)
        ]
        self.coordinator = coordinator and coordinator._asdict()

    def _step(self) -> None:
        assert self._loaded
        began, now, relay = time.perf_counter(), self.clock.next_step, self._loaded.relay
        with self._store.reading() as db:
            requests, withdrawn = self._loaded.inbox.take(db, now)
            if get(db, "most_seats") != self._loaded.fleet.most_seats:
                return self.refresh()  # a larger vehicle has only just joined
        tick = tick_of(now, requests, self._map, self._loaded.fleet)
        results = relay.step(replace(tick, withdrawn=withdrawn))
        with self._store.writing() as db:
            steps.record(db, self._map, now, results, list(withdrawn))
            if relay.last_assignments and isinstance(
                assignments := decode(relay.last_assignments), Assignments
            ):
                put(db, "memory", json.loads(assignments.memory))
                relay.last_assignments = b""
            # A vehicle that began to retire during this step must first hear of it.
            if not self._changed.is_set() and roster.release(
                db, now, bool(self._rules.return_every)
            ):
                self.refresh()
        self.clock.stepped()
        self.on_step(time.perf_counter() - began)
        return None

    def _hear_cancellations(self, nap: float) -> None:
        for _ in range(1 + self._cancellations.qsize()):
            try:
                name, done = self._cancellations.get(timeout=max(nap, 0))
            except queue.Empty:
                return
            nap = 0
            if not done.set_running_or_notify_cancel():
                continue
            try:
                with self._store.writing() as db:
                    number = ledger.cancel(db, name, now := self.clock.now())
                if self._loaded and number is not None:
                    self._loaded.inbox.withdraw(number, now)
                done.set_result(None)
            except Refusal as refusal:
                done.set_exception(refusal)
            except RunError as error:
                self._loaded = None  # it may have been written all the same
                done.set_exception(error)
