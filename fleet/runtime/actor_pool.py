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
from fleet.runtime.startup import MOST_ACTORS_PER_CPU, Agency, node_cpus, spread, usual_count
from fleet.runtime.transport import Post
from specs.roads.roadmap import RoadMap

# Whatever is asked for, more than this would exhaust a node's memory.
CEILING_PER_CPU = 30
_SURVEY_SECONDS = 0.25


class Crew:
    """If it `autoscales`, it tells Ray's autoscaler how many CPUs it would like."""

    def __init__(self, roadmap: RoadMap, rules: Rules, autoscales: bool) -> None:
        self.lost = 0
        self._agency, self._central = Agency(roadmap, rules), bool(rules.central)
        self._working: list[Post] = []
        self._starting: list[Post] = []
        self._coordinator: Post | None = None
        self._autoscales, self._requested_cpus = autoscales, 0
        self._surveyed: tuple[float, int | None, int] = 0, None, 0

    def tend(self, actors: int | None, vehicles: int) -> bool:
        now, before = time.monotonic(), self.placements()
        recent = now < self._surveyed[0] + _SURVEY_SECONDS and self._surveyed[1:] == (
            actors,
            vehicles,
        )
        if recent and not any(post.lost for post in self._posts()):
            return False
        self._surveyed = now, actors, vehicles
        self._bury_the_lost()
        cpus = node_cpus()
        wanted = min(actors or usual_count(vehicles, cpus), vehicles)
        self._request_cpus(
            self._central + (wanted if actors else math.ceil(wanted / MOST_ACTORS_PER_CPU))
        )
        self._restaff(min(wanted, CEILING_PER_CPU * max(1, int(sum(cpus.values())))), cpus)
        return self.placements() != before

    def placements(self) -> tuple[list[Placement], Placement | None]:
        hosts = [post.placement for post in self._working if post.placement]
        return hosts, self._coordinator.placement if self._coordinator else None

    def cast(self, roles: Sequence[Role]) -> ActorHosts:
        return ActorHosts([*self._working, *filter(None, [self._coordinator])], roles)

    def close(self) -> None:
        for post in self._posts():
            post.close()
        self._request_cpus(0)

    def _posts(self) -> list[Post]:
        return [*self._working, *self._starting, *filter(None, [self._coordinator])]

    def _bury_the_lost(self) -> None:
        for post in self._posts():
            with suppress(ActorLost):
                if not post.lost and post.has_started():
                    post.check_pulse()
            if post.lost:
                self.lost += 1
                self._agency.bury(post, coordinator=post is self._coordinator)
        self._working = [post for post in self._working if not post.lost]
        self._starting = [post for post in self._starting if not post.lost]
        if self._coordinator and self._coordinator.lost:
            self._coordinator = None

    def _restaff(self, wanted: int, cpus: dict[str, float]) -> None:
        """Hire where a node is below its quota. Once all have started, dismiss those above."""
        posts, total = self._working + self._starting, wanted + self._central
        for post in posts:
            if post.node_id not in cpus and post.placement:
                post.node_id = post.placement.node_id
        present = Counter(post.node_id for post in posts)
        quota = spread(wanted, cpus, present)
        self._starting += [self._agency.hire(node, total) for node in (quota - present).elements()]
        if self._central and not self._coordinator:
            self._coordinator = self._agency.hire("", total, coordinator=True)
        complete = all(post.placement for post in self._starting if post.node_id in quota)
        if complete:
            posts, self._working, self._starting = self._working + self._starting, [], []
            for post in posts:
                if post.placement and quota[post.node_id] > 0:
                    quota[post.node_id] -= 1
                    self._working.append(post)
                else:
                    post.close()
        while len(self._working) > wanted:
            self._working.pop().close()

    def _request_cpus(self, count: int) -> None:
        if self._autoscales and count != self._requested_cpus:
            request_resources(num_cpus=count)
            self._requested_cpus = count
