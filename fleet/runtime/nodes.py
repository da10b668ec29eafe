"""The nodes of the cluster that this process is connected to, and how many actors each gets."""

import math
import time
from collections import Counter
from collections.abc import Callable, Container, Mapping
from functools import partial
from typing import Any, TypeVar

import ray
from ray.autoscaler.sdk import request_resources

from fleet.runtime import ray_internals
from fleet.runtime.ray_errors import as_run_errors

T = TypeVar("T")

MOST_ACTORS_PER_CPU = 12
# A node on which an actor could not start gets no new one for this long, times its failures.
_REST_SECONDS = 10


class Nodes:
    def __init__(self, autoscales: bool) -> None:
        self.cpus: dict[str, float] = {}  # of each living node that has any
        self.addresses: dict[str, str] = {}
        self._autoscales, self._requested_cpus = autoscales, 0
        self._launched: set[str] = set()  # by an autoscaler
        self._resting: dict[str, float] = {}  # until when
        self._failures = Counter[str]()

    def look(self) -> None:
        with as_run_errors():
            nodes: list[dict[str, Any]] = ray.nodes()  # type: ignore[no-untyped-call]
            cpus = {n["NodeID"]: n["Resources"].get("CPU", 0) for n in nodes if n["Alive"]}
            if self._autoscales and cpus.keys() - self.addresses.keys():
                self._launched = _in_the_cluster(ray_internals.launched_nodes)
        self.cpus = {node: count for node, count in cpus.items() if count}
        self.addresses = {node["NodeID"]: node["NodeManagerAddress"] for node in nodes}

    def request_cpus(self, count: int, occupied: Container[str]) -> None:
        """Ask the autoscaler for a cluster of this size, until the nodes that will stay are enough.

        It ends no node that is `occupied` by an actor. A standing request can keep empty ones too.
        """
        staying = [node for node in self.cpus if node in occupied or node not in self._launched]
        count *= count > sum(self.cpus[node] for node in staying)
        if self._autoscales and count != self._requested_cpus:
            with as_run_errors():
                _in_the_cluster(partial(request_resources, num_cpus=count))
            self._requested_cpus = count

    def rest(self, node: str) -> None:
        self._failures[node] += not self.is_resting(node)
        self._resting[node] = time.monotonic() + _REST_SECONDS * self._failures[node]

    def is_resting(self, node: str) -> bool:
        return self._resting.get(node, 0) > time.monotonic()

    def to_use(self, needed_cpus: int, present: Counter[str], pinned: str) -> dict[str, float]:
        """Every fixed node, and as few of an autoscaler's as will do, so that it can end the rest.

        Those with the most actors `present` come first. The `pinned` node is in use anyway.
        """

        def is_optional(node: str) -> bool:
            return node in self._launched and node != pinned

        used, missing = {}, float(needed_cpus)
        for node in sorted(self.cpus, key=lambda n: (is_optional(n), -present[n], n)):
            if missing > 0 or not is_optional(node):
                used[node] = self.cpus[node]
                missing -= self.cpus[node] * (not self.is_resting(node))
        return used

    def spread(
        self, count: int, cpus: Mapping[str, float], present: Counter[str], pinned: str
    ) -> Counter[str]:
        """How many of `count` actors each node should have. Ties favour those that are `present`.

        The `pinned` node has the coordinator too. With no node, they go to "" and wait for one.
        """
        quota, shares = Counter[str](), cpus or {"": 1}
        for _ in range(count):
            ranks = [
                ((quota[node] + 1) / share, node == pinned, quota[node] >= present[node], node)
                for node, share in shares.items()
                if quota[node] < present[node] or not self.is_resting(node)
            ]
            if ranks:
                quota[min(ranks)[-1]] += 1
        return quota


def usual_count(vehicles: int, cpus: Mapping[str, float]) -> int:
    """An actor for each vehicle if the cluster can hold that many, or else one for each CPU."""
    total = max(1, math.floor(sum(cpus.values())))
    return vehicles if vehicles <= MOST_ACTORS_PER_CPU * total else total


def _in_the_cluster(function: Callable[[], T]) -> T:
    """Through Ray Client this process is no part of the cluster, so the head runs it for us."""
    if not ray_internals.is_client():
        return function()
    task: Any = ray.remote(num_cpus=0, resources={ray_internals.HEAD_RESOURCE: 0.001})
    answer: T = ray.get(task(lambda: function()).remote(), timeout=60)
    return answer
