"""Runs the hosts, and any coordinator, in this process."""

import os
from collections.abc import Sequence

from agents.hosting.endpoint import Endpoint, Reply, Role
from agents.rules import Rules
from fleet.runtime.hosts import Placement
from specs.roads.roadmap import RoadMap
from specs.roads.travel import CAP_BYTES, new_travel_times


class LocalHosts:
    def __init__(self, endpoints: list[Endpoint], coordinated: bool) -> None:
        self.count, self.nodes, self.coordinated = len(endpoints) - coordinated, 1, coordinated
        self._endpoints = endpoints

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return [endpoint.exchange(number, frames) for endpoint in self._endpoints[: self.count]]

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        return self._endpoints[-1].exchange(number, frames)

    def end_step(self) -> None:
        """Nothing can be lost here, so nothing is saved."""


class LocalPool:
    lost = 0

    def __init__(self, roadmap: RoadMap, rules: Rules) -> None:
        self._map, self._times = roadmap, new_travel_times(roadmap, CAP_BYTES)
        self._count, self._coordinated = 0, bool(rules.central)

    def resize(self, actors: int | None, vehicles: int) -> bool:
        before, self._count = self._count, min(actors or 1, vehicles)
        return self._count != before

    def placements(self) -> tuple[list[Placement], Placement | None]:
        here = Placement(os.getpid(), "local", "")
        return [here] * self._count, here if self._coordinated else None

    def assign(self, roles: Sequence[Role]) -> LocalHosts:
        members = [role.member(self._map, self._times) for role in roles]
        return LocalHosts(list(map(Endpoint, members)), self._coordinated)
