"""Runs the hosts in this process."""

from collections.abc import Sequence

from agents.endpoint import Endpoint, Reply
from agents.host import TRAVEL_TIMES_BYTES, Host
from agents.rules import Rules
from agents.vehicles import Start
from fleet.runtime.hosts import packed
from specs.roadmap import RoadMap


class LocalHosts:
    def __init__(self, roadmap: RoadMap, rules: Rules, starts: Sequence[Start], count: int) -> None:
        groups = packed(starts, count)
        self.count, self.nodes = len(groups), 1
        self._endpoints = [
            Endpoint(Host(roadmap, rules, group, at == 0, TRAVEL_TIMES_BYTES // self.count))
            for at, group in enumerate(groups)
        ]

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return [endpoint.exchange(number, frames) for endpoint in self._endpoints]
