"""All that the relay's side can ask of one host or coordinator, in an actor or in its process."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from agents.host import Host
from agents.hosting import handover
from agents.hosting.endpoint import Endpoint, Reply, Role
from agents.hosting.handover import Handover
from agents.hosting.snapshot import restored, snapshot_of
from agents.state.vehicles import Start
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


class Worker:
    """It begins with `take` or `restore`. All but `exchange` come between two steps."""

    _endpoint: Endpoint

    def __init__(self, roadmap: RoadMap, times: TravelTimes) -> None:
        self._map, self._times = roadmap, times

    def take(self, role: Role) -> None:
        """Of any earlier role, only travel times stay."""
        self._endpoint = Endpoint(role.member(self._map, self._times))

    def exchange(self, number: int, frames: Sequence[bytes]) -> Reply:
        return self._endpoint.exchange(number, frames)

    def snapshot(self) -> bytes:
        return snapshot_of(self._endpoint, self._map, self._times)

    def snapshot_without_vehicles(self) -> bytes:
        twin = copy(self._endpoint)
        twin.member = handover.without_vehicles(self._host())
        return snapshot_of(twin, self._map, self._times)

    def restore(self, snapshot: bytes) -> None:
        self._endpoint = restored(snapshot, self._map, self._times)

    def record_shared_events(self) -> None:
        self._host().records_shared = True

    def join(self, starts: Sequence[Start]) -> None:
        handover.join(self._host(), starts)

    def retire(self, numbers: Sequence[int]) -> None:
        rows = self._host().arrays.vehicles.rows
        rows["retiring"] |= np.isin(rows["number"], numbers)

    def release(self, groups: Sequence[Sequence[int]]) -> list[Handover]:
        return handover.release(self._host(), groups)

    def receive(self, handovers: Sequence[Handover]) -> None:
        handover.receive(self._host(), handovers)

    def _host(self) -> Host:
        assert isinstance(self._endpoint.member, Host)
        return self._endpoint.member
