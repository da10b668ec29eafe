"""Starts actors on the cluster that this process is connected to, spread over its nodes."""

import logging
import math
import pickle
from collections import Counter
from collections.abc import Mapping
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from agents.actor import CoordinatorActor, VehicleActor
from agents.rules import Rules
from fleet.runtime.transport import TIMEOUT_SECONDS, Transport
from specs.roads.roadmap import RoadMap
from specs.roads.travel import CAP_BYTES

log = logging.getLogger("fleet")

MOST_ACTORS_PER_CPU = 12


def node_cpus() -> dict[str, float]:
    """The CPUs of each living node that has any."""
    nodes = ray.nodes()  # type: ignore[no-untyped-call]
    cpus = {n["NodeID"]: n["Resources"].get("CPU", 0) for n in nodes if n["Alive"]}
    return {node: count for node, count in cpus.items() if count}


def usual_count(vehicles: int, cpus: Mapping[str, float]) -> int:
    """An actor for each vehicle if the cluster can hold that many, or else one for each CPU."""
    total = max(1, math.floor(sum(cpus.values())))
    return vehicles if vehicles <= MOST_ACTORS_PER_CPU * total else total


def spread(count: int, cpus: Mapping[str, float], present: Counter[str]) -> Counter[str]:
    """How many of `count` actors each node should have. Ties favour those that are `present`."""
    quota = Counter[str]()
    for _ in range(count):
        ranks = [((quota[n] + 1) / cpus[n], quota[n] >= present[n], n) for n in cpus]
        quota[min(ranks)[2] if ranks else ""] += 1
    return quota


class ActorFactory:
    def __init__(self, roadmap: RoadMap, rules: Rules) -> None:
        self._map, self._rules = ray.put(pickle.dumps(roadmap, protocol=4)), rules
        self._kinds: dict[bool, Any] = {
            False: ray.remote(VehicleActor),
            True: ray.remote(CoordinatorActor),
        }
        # A solver's round may be long, and on another machine we cannot see it at work.
        self._timeouts = {False: TIMEOUT_SECONDS, True: 3 * TIMEOUT_SECONDS}

    def start(self, node_id: str, total: int, coordinator: bool = False) -> Transport:
        """One of `total` actors. Its share of a CPU lets them all fit on any node that is left."""
        cpus = node_cpus()
        room = min(*cpus.values(), ray.available_resources().get("CPU", 1)) if cpus else 1
        share = max(1, math.floor(10_000 * min(1 / MOST_ACTORS_PER_CPU, room / (2 * total))))
        place = NodeAffinitySchedulingStrategy(node_id, True, True) if node_id else "SPREAD"
        kind = self._kinds[coordinator].options(num_cpus=share / 10_000, scheduling_strategy=place)
        memory = CAP_BYTES // math.ceil(total / max(1, sum(cpus.values())))
        return Transport(
            kind.remote(self._map, self._rules, memory), node_id, self._timeouts[coordinator]
        )

    def discard(self, actor: Transport, coordinator: bool) -> None:
        """One that was only slow would be slow again, so its successors get twice the time."""
        log.warning("%s Starting another.", actor.lost)
        if actor.timed_out:
            self._timeouts[coordinator] = max(self._timeouts[coordinator], round(2 * actor.timeout))
        actor.close()
