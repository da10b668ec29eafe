"""Starts the hosts in the chosen runtime, and stops them afterwards."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from agents.rules import Rules
from agents.state.vehicles import Start
from fleet.runtime.cluster import cluster
from fleet.runtime.hosts import Hosts
from fleet.runtime.local import LocalPool
from fleet.runtime.workers import Pool
from fleet.settings import Runtime
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes

if TYPE_CHECKING:
    from fleet.runtime.actor_pool import ActorPool


@contextmanager
def launched(
    runtime: Runtime,
    roadmap: RoadMap,
    rules: Rules,
    starts: Sequence[Start],
    times: TravelTimes | None,
) -> Iterator[Hosts]:
    """The hosts of a run. Local ones use the `times` that an earlier run on the map has found."""
    if runtime.kind == "local":
        hosts = Hosts(LocalPool(roadmap, rules, times).resize(runtime.actors, len(starts)))
        hosts.load(hosts.roles(rules, starts))
        yield hosts
        return
    with _actor_pool(runtime, roadmap, rules) as pool:
        from fleet.runtime.replaying import ReplayingHosts

        yield ReplayingHosts(pool, rules, starts, runtime.actors)


@contextmanager
def pool_of(runtime: Runtime, roadmap: RoadMap, rules: Rules) -> Iterator[Pool]:
    """The worker pool of a service."""
    if runtime.kind == "local":
        yield LocalPool(roadmap, rules)
        return
    with _actor_pool(runtime, roadmap, rules) as pool:
        yield pool


@contextmanager
def _actor_pool(runtime: Runtime, roadmap: RoadMap, rules: Rules) -> Iterator["ActorPool"]:
    with cluster(runtime.address, rules) as is_joined:
        from fleet.runtime.actor_pool import ActorPool

        with closing(ActorPool(roadmap, rules, autoscales=is_joined)) as pool:
            yield pool
