"""Starts actors on the cluster that this process is connected to."""

import math
import pickle
from collections.abc import Mapping
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from agents.actor import CoordinatorActor, VehicleActor
from agents.hosting.release import our_release
from agents.rules import Rules
from fleet.runtime.nodes import MOST_ACTORS_PER_CPU
from fleet.runtime.ray_errors import as_run_errors
from fleet.runtime.transport import TIMEOUT_SECONDS, Transport
from specs.roads.roadmap import RoadMap
from specs.roads.travel import CAP_BYTES


class ActorFactory:
    def __init__(self, roadmap: RoadMap, rules: Rules) -> None:
        with as_run_errors():
            self._shared = our_release(), ray.put(pickle.dumps(roadmap, protocol=4)), rules
        self._kinds: dict[bool, Any] = {
            False: ray.remote(VehicleActor),
            True: ray.remote(CoordinatorActor),
        }
        # A solver's round may be long, and on another machine we cannot see it at work.
        self._timeouts = {False: TIMEOUT_SECONDS, True: 3 * TIMEOUT_SECONDS}

    def start(
        self, node_id: str, total: int, cpus: Mapping[str, float], coordinator: bool = False
    ) -> Transport:
        """One of `total` actors. Its share of a CPU lets them all fit on any node that is left."""
        place = NodeAffinitySchedulingStrategy(node_id, True, True) if node_id else "SPREAD"
        memory = CAP_BYTES // math.ceil(total / max(1, sum(cpus.values())))
        with as_run_errors():
            room = min(*cpus.values(), ray.available_resources().get("CPU", 1)) if cpus else 1
            share = max(1, math.floor(10_000 * min(1 / MOST_ACTORS_PER_CPU, room / (2 * total))))
            kind = self._kinds[coordinator]
            kind = kind.options(num_cpus=share / 10_000, scheduling_strategy=place)
            actor = kind.remote(*self._shared, memory)
            return Transport(actor, node_id, self._timeouts[coordinator])

    def discard(self, actor: Transport, coordinator: bool) -> None:
        """One that was only slow would be slow again, so its successors get twice the time."""
        if actor.timed_out:
            self._timeouts[coordinator] = max(self._timeouts[coordinator], round(2 * actor.timeout))
        actor.close()
