"""A fleet's actors. Newcomers start in the background while the others carry on."""

import logging
import math
import time
from collections import Counter
from contextlib import suppress

from agents.hosting.release import our_release
from agents.rules import Rules
from fleet.errors import ActorLost, RunError
from fleet.runtime.nodes import Nodes, usual_count
from fleet.runtime.startup import ActorFactory
from fleet.runtime.transport import Transport
from fleet.runtime.workers import Workers
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

# Whatever a service's client asks for, more than this would exhaust a node's memory.
CEILING_PER_CPU = 30
_SURVEY_SECONDS = 0.25
# When actors die as they start on a living node so many times in a row, the node is at fault.
_MOST_DEATHS_AT_START = 5


class ActorPool:
    """If it `autoscales`, it tells Ray's autoscaler how many CPUs it would like."""

    def __init__(self, roadmap: RoadMap, rules: Rules, autoscales: bool) -> None:
        self.lost = 0
        self.failure = ""  # the last time that a node could start no actor
        self._rules, self._nodes = rules, Nodes(autoscales)
        self._factory = ActorFactory(roadmap, rules)
        self._working: list[Transport] = []
        self._starting: list[Transport] = []
        self._leaving: list[Transport] = []
        self._coordinator: Transport | None = None
        self._surveyed: tuple[float, tuple[int | None, int]] = 0, (None, 0)
        self._deaths_at_start, self._warned = Counter[str](), set[str]()

    def resize(self, actors: int | None, vehicles: int) -> Workers | None:
        when, wanted = self._surveyed
        is_due = time.monotonic() > when + _SURVEY_SECONDS or wanted != (actors, vehicles)
        if is_due or any(actor.lost for actor in self._actors()):
            self._surveyed = time.monotonic(), (actors, vehicles)
            try:
                self._survey(actors, vehicles)
                if self.failure and self._workers():
                    self._warn(f"{self.failure} The fleet carries on without new actors there.")
            except RunError as error:
                if not self._workers():
                    raise
                self._warn(f"the actors stay as they are. {error}")
        while len(self._working) > vehicles:
            self._leaving.append(self._working.pop())
        return self._workers()

    def wait_for(self, actors: int | None, vehicles: int, count: int | None = None) -> Workers:
        """Until all have started. A `count` overrides the number of hosts, but not the request."""
        while True:
            self._survey(actors, vehicles, count)
            workers = self._workers()
            if workers and not self._starting and count in (None, len(workers.hosts)):
                return workers
            if not (starting := [actor for actor in self._actors() if not actor.placement]):
                raise RunError(self.failure)
            with suppress(ActorLost):
                starting[0].has_started(wait=1)

    def dismiss_the_rest(self) -> None:
        while self._leaving:
            self._leaving.pop().close()

    def close(self) -> None:
        self._leaving += self._actors()
        self.dismiss_the_rest()
        self._request_cpus(0)

    def _workers(self) -> Workers | None:
        central = self._coordinator
        if not self._working or (self._rules.central and not (central and central.placement)):
            return None
        return Workers(list(self._working), central)

    def _actors(self) -> list[Transport]:
        return [*self._working, *self._starting, *filter(None, [self._coordinator])]

    def _survey(self, actors: int | None, vehicles: int, count: int | None = None) -> None:
        nodes, rules = self._nodes, self._rules
        try:
            nodes.look()
        finally:
            self._discard_the_lost()
        for actor in self._actors():
            if actor.placement and actor.placement.node_id != actor.node_id:
                if actor.node_id:  # that node is full or gone, so Ray chose another
                    nodes.rest(actor.node_id)
                actor.node_id = actor.placement.node_id
        central = bool(rules.central)
        needed = min(actors or math.ceil(vehicles / rules.group_size), vehicles) + central
        self._request_cpus(needed)
        present = Counter(actor.node_id for actor in self._working + self._starting)
        pinned = self._coordinator.node_id if self._coordinator else ""
        cpus = nodes.to_use(needed, present, pinned)
        count = count or min(actors or usual_count(vehicles, cpus), vehicles)
        if rules.live:
            count = min(count, CEILING_PER_CPU * max(1, int(sum(cpus.values()))))
        if central and not self._coordinator:  # on the node that is the last to be given up
            if not (usable := [node for node in cpus or [""] if not nodes.is_resting(node)]):
                raise RunError(self.failure)
            pinned = usable[0]
            self._coordinator = self._factory.start(pinned, count + 1, cpus, coordinator=True)
        quota = nodes.spread(count, cpus, present, pinned)
        for node in (quota - present).elements():
            self._starting.append(self._factory.start(node, count + central, cpus))
        if not quota:
            raise RunError(self.failure)
        if all(actor.placement for actor in self._starting if actor.node_id in quota):
            self._switch_to(quota)

    def _switch_to(self, quota: Counter[str]) -> None:
        """All at once, so that no vehicle moves twice. The oldest actors stay."""
        actors, self._working, self._starting = self._working + self._starting, [], []
        for actor in actors:
            stays = actor.placement and quota[actor.node_id] > 0
            quota[actor.node_id] -= bool(stays)
            (self._working if stays else self._leaving).append(actor)

    def _discard_the_lost(self) -> None:
        for actor in self._actors():
            with suppress(ActorLost):
                if not actor.lost and actor.has_started():
                    actor.check_alive()
        for actor in self._starting:
            self._deaths_at_start[actor.node_id] *= not actor.placement
        self._deaths_at_start.update(
            {a.node_id for a in self._actors() if a.lost and not a.placement}
        )
        for actor in self._actors():
            if actor.lost:
                self._note_loss(actor, actor.lost)
                self._factory.discard(actor, coordinator=actor is self._coordinator)
        self._working = [actor for actor in self._working if not actor.lost]
        self._starting = [actor for actor in self._starting if not actor.lost]
        if self._coordinator and self._coordinator.lost:
            self._coordinator = None

    def _note_loss(self, actor: Transport, lost: ActorLost) -> None:
        node, self.lost = actor.node_id, self.lost + 1
        keeps_dying = not actor.placement and self._deaths_at_start[node] >= _MOST_DEATHS_AT_START
        if lost.at_start or (keeps_dying and node in (*self._nodes.cpus, "")):
            self._nodes.rest(node)
            where = f"the node {self._nodes.addresses[node]}" if node else "the cluster"
            self.failure = (
                f"no actor can start on {where}: {(lost.at_start or str(lost)).rstrip('.')}. "
                f"Every node needs {our_release()}."
            )
        else:
            log.warning("%s Starting another.", lost)

    def _request_cpus(self, count: int) -> None:
        try:
            self._nodes.request_cpus(count, {actor.node_id for actor in self._actors()})
        except RunError as error:
            self._warn(f"the autoscaler could not be asked for {count} CPUs. {error}")

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)
