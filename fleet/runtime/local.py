"""Runs the hosts, and any coordinator, in this process. They share one table of travel times."""

import os
from collections.abc import Sequence
from typing import Any

from agents.hosting.endpoint import Reply
from agents.hosting.worker import Worker
from agents.rules import Rules
from fleet.runtime.workers import Link, Placement, Workers
from specs.roads.roadmap import RoadMap
from specs.roads.travel import CAP_BYTES, TravelTimes, new_travel_times


class LocalLink:
    def __init__(self, worker: Worker) -> None:
        self.placement: Placement | None = Placement(os.getpid(), "local", "")
        self._worker = worker
        self._answer: Any = None

    def call(self, method: str, *args: Any) -> None:
        self._answer = getattr(self._worker, method)(*args)

    def result(self) -> Any:
        answer, self._answer = self._answer, None
        return answer

    def ask(self, number: int, frames: Sequence[bytes]) -> None:
        self.call("exchange", number, frames)

    def reply(self) -> Reply:
        reply: Reply = self.result()
        return reply


class LocalPool:
    lost = 0

    def __init__(self, roadmap: RoadMap, rules: Rules, times: TravelTimes | None = None) -> None:
        self._world = roadmap, times or new_travel_times(roadmap, CAP_BYTES)
        self._hosts: list[Link] = []
        self._coordinator = LocalLink(Worker(*self._world)) if rules.central else None

    def resize(self, actors: int | None, vehicles: int) -> Workers:
        count = min(actors or 1, vehicles)
        new = [LocalLink(Worker(*self._world)) for _ in range(count - len(self._hosts))]
        self._hosts = [*self._hosts[:count], *new]
        return Workers(self._hosts, self._coordinator)

    def dismiss_the_rest(self) -> None:
        """They end with their last reference."""
