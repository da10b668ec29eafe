"""What the relay needs of a runtime, and how vehicles are shared among hosts."""

from collections.abc import Sequence
from typing import Protocol

from agents.endpoint import Reply, Role
from agents.rules import Rules
from agents.vehicles import Start


class Hosts(Protocol):
    count: int
    nodes: int  # the machines that they run on
    coordinated: bool

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        """Give every host all the frames, and collect their replies."""

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        """The same for the coordinator, if the hosts are `coordinated`."""


def host_roles(rules: Rules, starts: Sequence[Start], hosts: int) -> list[Role]:
    """Deal the vehicles out in turn. No host is left empty."""
    return [Role(rules, starts[at::hosts], at == 0) for at in range(min(hosts, len(starts)))]
