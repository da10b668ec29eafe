"""Starts the hosts in the chosen runtime, and stops them afterwards."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from agents.rules import Rules
from agents.vehicles import Start
from fleet.runtime.hosts import Hosts
from fleet.runtime.local import LocalHosts
from fleet.settings import Runtime
from specs.roadmap import RoadMap


@contextmanager
def launched(
    runtime: Runtime, roadmap: RoadMap, rules: Rules, starts: Sequence[Start]
) -> Iterator[Hosts]:
    if runtime.kind == "local":
        yield LocalHosts(roadmap, rules, starts, runtime.actors or 1)
        return
    from fleet.runtime.cluster import cluster

    with cluster(runtime.address):
        from fleet.runtime.actors import ActorHosts

        with closing(ActorHosts(roadmap, rules, starts, runtime.actors)) as hosts:
            hosts.wait_until_started()
            if os.environ.get("FLEET_HOTLINE") != "0":
                hosts.open_hotlines()
            yield hosts
