"""Runs the hosts, and any coordinator, in this process."""

from collections.abc import Sequence

from agents.endpoint import Endpoint, Reply, Role
from agents.rules import Rules
from agents.vehicles import Start
from fleet.runtime.hosts import host_roles
from specs.roadmap import RoadMap
from specs.travel import CAP_BYTES, new_travel_times


class LocalHosts:
    def __init__(self, roadmap: RoadMap, rules: Rules, starts: Sequence[Start], count: int) -> None:
        roles, times = host_roles(rules, starts, count), new_travel_times(roadmap, CAP_BYTES)
        self.count, self.nodes, self.coordinated = len(roles), 1, bool(rules.central)
        roles += [Role(rules)] * self.coordinated
        self._endpoints = [Endpoint(role.member(roadmap, times)) for role in roles]

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return [endpoint.exchange(number, frames) for endpoint in self._endpoints[: self.count]]

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        return self._endpoints[-1].exchange(number, frames)
