"""What the relay needs of a runtime, and how vehicles are shared among hosts."""

from collections.abc import Sequence
from typing import Protocol

from agents.endpoint import Reply
from agents.vehicles import Start


class Hosts(Protocol):
    count: int
    nodes: int  # the machines that they run on

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        """Give every host all the frames, and collect their replies."""


def packed(starts: Sequence[Start], hosts: int) -> list[Sequence[Start]]:
    """Deal the vehicles out in turn. No host is left empty."""
    return [starts[first::hosts] for first in range(min(hosts, len(starts)))]
