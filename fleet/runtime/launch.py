"""Starts the hosts in the chosen runtime, and stops them afterwards."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from agents.rules import Rules
from agents.state.vehicles import Start
from fleet.runtime.cluster import cluster
from fleet.runtime.hosts import Hosts, Pool, roles_of
from fleet.runtime.local import LocalPool
from fleet.settings import Runtime
from specs.roads.roadmap import RoadMap


@contextmanager
def launched(
    runtime: Runtime, roadmap: RoadMap, rules: Rules, starts: Sequence[Start]
) -> Iterator[Hosts]:
    """The hosts of a run."""
    if runtime.kind == "local":
        yield LocalPool(roadmap, rules).assign(roles_of(rules, starts, runtime.actors or 1))
        return
    with cluster(runtime.address):
        from fleet.runtime.replaying import ReplayingHosts

        with closing(ReplayingHosts(roadmap, rules, starts, runtime.actors)) as hosts:
            hosts.wait_until_started()
            yield hosts


@contextmanager
def pool_of(runtime: Runtime, roadmap: RoadMap, rules: Rules) -> Iterator[Pool]:
    """The worker pool of a service."""
    if runtime.kind == "local":
        yield LocalPool(roadmap, rules)
        return
    with cluster(runtime.address):
        from fleet.runtime.actor_pool import ActorPool

        with closing(ActorPool(roadmap, rules, autoscales=runtime.address is not None)) as pool:
            yield pool
