"""Runs the hosts as Ray actors, on the cluster that this process is connected to."""

import logging
import math
import pickle
from collections.abc import Sequence
from multiprocessing.connection import Connection, Listener
from typing import Any

import ray

from agents import hotline
from agents.actor import CoordinatorActor, VehicleActor
from agents.endpoint import Reply, Role
from agents.rules import Rules
from agents.vehicles import Start
from fleet.errors import RunError
from fleet.runtime.hosts import host_roles
from fleet.runtime.scratch import socket_folder
from specs.roadmap import RoadMap
from specs.travel import CAP_BYTES

log = logging.getLogger("fleet")

MOST_ACTORS_PER_CPU = 12
# A node that has never run fairfleet compiles its kernels first.
_START_SECONDS = 600


class ActorHosts:
    """With no `count`, each vehicle has an actor of its own if the cluster can hold that many."""

    def __init__(
        self, roadmap: RoadMap, rules: Rules, starts: Sequence[Start], count: int | None
    ) -> None:
        cpus = max(1, math.floor(ray.available_resources().get("CPU", 0)))
        if count is None and len(starts) > MOST_ACTORS_PER_CPU * cpus:
            count = cpus
            log.warning(
                "%s CPUs cannot hold an actor for each of %s vehicles, so they share %s actors. "
                "The result is the same.",
                *(cpus, f"{len(starts):,}", count),
            )
        roles = host_roles(rules, starts, count or len(starts))
        self.count, self.nodes, self.coordinated = len(roles), 0, bool(rules.central)
        roles += [Role(rules)] * self.coordinated
        per_cpu = math.ceil(len(roles) / cpus)
        share = math.floor(10_000 / per_cpu) / 10_000
        remote: Any = ray.remote(num_cpus=share, scheduling_strategy="SPREAD")
        kinds = [remote(VehicleActor)] * self.count + [remote(CoordinatorActor)] * self.coordinated
        shared_map = ray.put(pickle.dumps(roadmap, protocol=4))
        self._lines: dict[int, Connection] = {}
        self._actors = [
            kind.remote(shared_map, role, CAP_BYTES // per_cpu)
            for kind, role in zip(kinds, roles, strict=True)
        ]

    def wait_until_started(self) -> None:
        self.nodes = len(set(_get([a.node.remote() for a in self._actors], _START_SECONDS)))

    def open_hotlines(self) -> None:
        with socket_folder() as folder, Listener(f"{folder}/relay", "AF_UNIX") as listener:
            for at, actor in enumerate(self._actors):
                if _get([actor.dial.remote(listener.address)], _START_SECONDS)[0]:
                    self._lines[at] = listener.accept()

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return self._ask(range(self.count), number, frames)

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        return self._ask([self.count], number, frames)[0]

    def _ask(self, members: Sequence[int], number: int, frames: Sequence[bytes]) -> list[Reply]:
        distant = [at for at in members if at not in self._lines]
        lines = {at: self._lines[at] for at in members if at in self._lines}
        calls = [self._actors[at].exchange.remote(number, frames) for at in distant]
        question = hotline.question(number, frames)
        try:
            for line in lines.values():
                line.send_bytes(question)
            replies = {at: hotline.reply(line) for at, line in lines.items()}
        except OSError as error:
            raise RunError(f"a vehicle actor failed: {error}") from None
        if calls:
            replies |= {at: Reply(*r) for at, r in zip(distant, _get(calls, None), strict=True)}
        return [replies[at] for at in members]

    def close(self) -> None:
        for line in self._lines.values():
            line.close()
        for actor in self._actors:
            ray.kill(actor)


def _get(calls: list[Any], timeout: float | None) -> list[Any]:
    try:
        return ray.get(calls, timeout=timeout)
    except ray.exceptions.GetTimeoutError:
        raise RunError(
            f"the vehicle actors did not start in {timeout} s. Has the cluster a free CPU?"
        ) from None
    except ray.exceptions.RayError as error:
        raise RunError(f"a vehicle actor failed: {error}") from None
