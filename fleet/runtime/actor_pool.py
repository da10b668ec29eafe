"""The actors of a service. Newcomers start in the background while the others carry on."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from ray.autoscaler.sdk import request_resources

from agents.hosting.endpoint import Role
from agents.rules import Rules
from fleet.errors import ActorLost
from fleet.runtime.actors import ActorHosts
from fleet.runtime.hosts import Placement
from fleet.runtime.startup import MOST_ACTORS_PER_CPU, ActorFactory, node_cpus, spread, usual_count
from fleet.runtime.transport import Transport
from specs.roads.roadmap import RoadMap

# Whatever is asked for, more than this would exhaust a node's memory.
CEILING_PER_CPU = 30
_SURVEY_SECONDS = 0.25


class ActorPool:
    """If it `autoscales`, it tells Ray's autoscaler how many CPUs it would like."""

    def __init__(self, roadmap: RoadMap, rules: Rules, autoscales: bool) -> None:
        self.lost = 0
        self._factory, self._central = ActorFactory(roadmap, rules), bool(rules.central)
        self._working: list[Transport] = []
        self._starting: list[Transport] = []
        self._coordinator: Transport | None = None
        self._autoscales, self._requested_cpus = autoscales, 0
        self._surveyed: tuple[float, int | None, int] = 0, None, 0

    def resize(self, actors: int | None, vehicles: int) -> bool:
        now, before = time.monotonic(), self.placements()
        recent = now < self._surveyed[0] + _SURVEY_SECONDS and self._surveyed[1:] == (
            actors,
            vehicles,
        )
        if recent and not any(actor.lost for actor in self._actors()):
            return False
        self._surveyed = now, actors, vehicles
        self._discard_the_lost()
        cpus = node_cpus()
        wanted = min(actors or usual_count(vehicles, cpus), vehicles)
        self._request_cpus(
            self._central + (wanted if actors else math.ceil(wanted / MOST_ACTORS_PER_CPU))
        )
        self._start_and_stop(min(wanted, CEILING_PER_CPU * max(1, int(sum(cpus.values())))), cpus)
        return self.placements() != before

    def placements(self) -> tuple[list[Placement], Placement | None]:
        hosts = [actor.placement for actor in self._working if actor.placement]
        return hosts, self._coordinator.placement if self._coordinator else None

    def assign(self, roles: Sequence[Role]) -> ActorHosts:
        return ActorHosts([*self._working, *filter(None, [self._coordinator])], roles)

    def close(self) -> None:
        for actor in self._actors():
            actor.close()
        self._request_cpus(0)

    def _actors(self) -> list[Transport]:
        return [*self._working, *self._starting, *filter(None, [self._coordinator])]

    def _discard_the_lost(self) -> None:
        for actor in self._actors():
            with suppress(ActorLost):
                if not actor.lost and actor.has_started():
                    actor.check_alive()
            if actor.lost:
                self.lost += 1
                self._factory.discard(actor, coordinator=actor is self._coordinator)
        self._working = [actor for actor in self._working if not actor.lost]
        self._starting = [actor for actor in self._starting if not actor.lost]
        if self._coordinator and self._coordinator.lost:
            self._coordinator = None

    def _start_and_stop(self, wanted: int, cpus: dict[str, float]) -> None:
        """Start actors where a node is below its quota. Once all have started, stop those above."""
        actors, total = self._working + self._starting, wanted + self._central
        for actor in actors:
            if actor.node_id not in cpus and actor.placement:
                actor.node_id = actor.placement.node_id
        present = Counter(actor.node_id for actor in actors)
        quota = spread(wanted, cpus, present)
        self._starting += [
            self._factory.start(node, total) for node in (quota - present).elements()
        ]
        if self._central and not self._coordinator:
            self._coordinator = self._factory.start("", total, coordinator=True)
        complete = all(actor.placement for actor in self._starting if actor.node_id in quota)
        if complete:
            actors, self._working, self._starting = self._working + self._starting, [], []
            for actor in actors:
                if actor.placement and quota[actor.node_id] > 0:
                    quota[actor.node_id] -= 1
                    self._working.append(actor)
                else:
                    actor.close()
        while len(self._working) > wanted:
            self._working.pop().close()

    def _request_cpus(self, count: int) -> None:
        if self._autoscales and count != self._requested_cpus:
            request_resources(num_cpus=count)
            self._requested_cpus = count
