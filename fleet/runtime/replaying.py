"""The actors of a run. One that is lost is replaced, and the result stays the same.

Its successor starts from a recent snapshot, and hears every exchange since then again.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from agents.hosting.endpoint import Reply
from agents.rules import Rules
from agents.state.vehicles import Start
from fleet.errors import ActorLost, RunError
from fleet.runtime.actors import asked, gathered
from fleet.runtime.hosts import roles_of
from fleet.runtime.startup import ActorFactory, node_cpus, spread, usual_count
from fleet.runtime.transport import Transport
from specs.roads.roadmap import RoadMap

T = TypeVar("T")
log = logging.getLogger("fleet")

SNAPSHOT_SECONDS = 2
# Actors that keep dying at one point, as for lack of memory, end the run.
MOST_TRIES = 5


class ReplayingHosts:
    def __init__(
        self, roadmap: RoadMap, rules: Rules, starts: Sequence[Start], actors: int | None
    ) -> None:
        cpus = node_cpus()
        count = actors or usual_count(len(starts), cpus)
        if not actors and count < len(starts):
            log.warning(
                "The cluster cannot hold an actor for each of %s vehicles, so they share %s. "
                "The result is the same.",
                *(f"{len(starts):,}", count),
            )
        self._factory, self._roles = ActorFactory(roadmap, rules), roles_of(rules, starts, count)
        self.coordinated = bool(rules.central)
        self.count, self.nodes = len(self._roles) - self.coordinated, 0
        nodes = spread(len(self._roles), cpus, Counter()).elements()
        self._actors = [self._start(at, node) for at, node in enumerate(nodes)]
        self._unassigned = set(range(len(self._roles)))
        self._snapshots: list[bytes | None] = [None] * len(self._roles)
        self._saved_at = time.monotonic()
        # The exchanges since the snapshots: the hosts', and the coordinator's.
        self._journals: tuple[list[tuple[int, Sequence[bytes]]], ...] = ([], [])

    def wait_until_started(self) -> None:
        self._with_retries(lambda: None)
        self.nodes = len({actor.placement.node_id for actor in self._actors if actor.placement})
        self._saved_at = time.monotonic()

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        replies = self._with_retries(lambda: asked(self._actors[: self.count], number, frames))
        self._journals[0].append((number, frames))
        return replies

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        (reply,) = self._with_retries(lambda: asked(self._actors[-1:], number, frames))
        self._journals[1].append((number, frames))
        return reply

    def end_step(self) -> None:
        if time.monotonic() > self._saved_at + SNAPSHOT_SECONDS:
            self._snapshots, self._journals = self._with_retries(self._snapshot), ([], [])
            self._saved_at = time.monotonic()

    def close(self) -> None:
        for actor in self._actors:
            actor.close()

    def _snapshot(self) -> list[bytes | None]:
        for actor in self._actors:
            actor.call("snapshot")
        return gathered(self._actors, Transport.result)

    def _with_retries(self, work: Callable[[], T]) -> T:
        """Survivors answer a repeated exchange as they did the first time."""
        for _ in range(MOST_TRIES):
            try:
                while self._unassigned:
                    self._assign(min(self._unassigned))
                return work()
            except ActorLost as error:
                cause = error
            for at, actor in enumerate(self._actors):
                if actor.lost:
                    self._factory.discard(actor, coordinator=at == self.count)
                    self._actors[at] = self._start(at, "")
                    self._unassigned.add(at)
        raise RunError(f"actors were lost {MOST_TRIES} times in a row. Last, {cause}")

    def _start(self, at: int, node_id: str) -> Transport:
        return self._factory.start(node_id, len(self._roles), coordinator=at == self.count)

    def _assign(self, at: int) -> None:
        actor = self._actors[at]
        while not actor.has_started(wait=1):
            pass
        if snapshot := self._snapshots[at]:
            actor.call("restore", snapshot)
        else:
            actor.call("take", self._roles[at])
        actor.result()
        for number, frames in self._journals[at == self.count]:
            asked([actor], number, frames)
        self._unassigned.remove(at)
