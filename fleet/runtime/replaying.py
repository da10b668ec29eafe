"""The actors of a run. One that is lost is replaced, and the result stays the same.

Its successor starts from a recent snapshot, and hears every exchange since then again.
"""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from agents.hosting.endpoint import Reply
from agents.rules import Rules
from agents.state.vehicles import Start
from fleet.errors import ActorLost, RunError
from fleet.runtime.actor_pool import ActorPool
from fleet.runtime.hosts import Hosts
from fleet.runtime.workers import Link, Workers, asked, called

T = TypeVar("T")
log = logging.getLogger("fleet")

SNAPSHOT_SECONDS = 2
# Snapshots that take long are taken less often, so that they are this share of the time at most.
SNAPSHOT_SHARE = 0.02
# Actors that keep dying at one point, as for lack of memory, end the run.
MOST_TRIES = 5


class ReplayingHosts(Hosts):
    """With each snapshot, it also moves to the actors that the cluster now has room for."""

    def __init__(
        self, pool: ActorPool, rules: Rules, starts: Sequence[Start], actors: int | None
    ) -> None:
        self._pool, self._wanted = pool, (actors, len(starts))
        super().__init__(pool.wait_for(*self._wanted))
        if pool.failure:
            raise RunError(pool.failure)
        if not actors and len(self.workers.hosts) < len(starts):
            log.warning(
                "The nodes in use cannot hold an actor for each of %s vehicles, so they share %s. "
                "The result is the same.",
                *(f"{len(starts):,}", len(self.workers.hosts)),
            )
        self._roles, self._snapshots = self.roles(rules, starts), list[bytes]()
        # The exchanges since the snapshots: the hosts', and the coordinator's.
        self._journals: tuple[list[tuple[int, Sequence[bytes]]], ...] = ([], [])
        self._up_to_date = set[Link]()
        self._with_retries(lambda: None)
        self._next_snapshot = time.monotonic() + SNAPSHOT_SECONDS

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        replies = self._with_retries(partial(super().exchange, number, frames))
        self._journals[0].append((number, frames))
        return replies

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        reply = self._with_retries(partial(super().consult, number, frames))
        self._journals[1].append((number, frames))
        return reply

    def end_step(self) -> None:
        if (began := time.monotonic()) > self._next_snapshot:
            self._with_retries(self._move_and_save)
            took = time.monotonic() - began
            self._next_snapshot = began + max(SNAPSHOT_SECONDS, min(60, took / SNAPSHOT_SHARE))

    def _move_and_save(self) -> None:
        before, workers = (self.workers, self.packing), self._pool.resize(*self._wanted)
        if not workers or workers.coordinator is not self.workers.coordinator:
            raise ActorLost("the coordinator or every host is lost.")
        try:
            if set(workers.hosts) != self._up_to_date - {workers.coordinator}:
                self._up_to_date = set()
                self.move_to(workers)
            self._snapshots = called("snapshot", {link: [] for link in self.workers.links})
        except ActorLost:
            self.workers, self.packing = before
            raise
        self._journals, self._up_to_date = ([], []), set(self.workers.links)
        self._pool.dismiss_the_rest()

    def _with_retries(self, work: Callable[[], T]) -> T:
        """Survivors answer a repeated exchange as they did the first time."""
        for _ in range(MOST_TRIES):
            try:
                if len(self._up_to_date) < len(self.workers.links):
                    self._catch_up()
                return work()
            except ActorLost as error:
                cause = error
            self._replace_the_lost()
        raise RunError(f"actors were lost {MOST_TRIES} times in a row. Last, {cause}")

    def _replace_the_lost(self) -> None:
        old = self.workers.hosts
        hosts, coordinator = self._pool.wait_for(*self._wanted, count=len(old))
        self._pool.dismiss_the_rest()
        new = (link for link in hosts if link not in old)
        self.workers = Workers([link if link in hosts else next(new) for link in old], coordinator)
        self._up_to_date &= set(self.workers.links)

    def _catch_up(self) -> None:
        links, coordinator = self.workers.links, self.workers.coordinator
        behind = {link: at for at, link in enumerate(links) if link not in self._up_to_date}
        method, states = ("restore", self._snapshots) if self._snapshots else ("take", self._roles)
        called(method, {link: [states[at]] for link, at in behind.items()})
        for central, journal in enumerate(self._journals):
            hearers = [link for link in behind if (link is coordinator) == central]
            for number, frames in journal:
                asked(hearers, number, frames)
        self._up_to_date = set(links)
