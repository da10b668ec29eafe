"""What the relay and the service need of a runtime, and how vehicles are shared among hosts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from agents.hosting.endpoint import Reply, Role
from agents.rules import Rules
from agents.state.restore import StoredState
from agents.state.vehicles import Start
from fleet.runtime.packing import Packing


class Hosts(Protocol):
    count: int
    nodes: int  # the machines that they run on
    coordinated: bool

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        """Give every host all the frames, and collect their replies."""

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        """The same for the coordinator, if the hosts are `coordinated`."""

    def end_step(self) -> None:
        """A step has ended."""


class Placement(NamedTuple):
    pid: int
    node: str
    node_id: str


class Pool(Protocol):
    """Keeps up the processes of a service, as their number changes and as they fail."""

    lost: int  # how many so far

    def resize(self, actors: int | None, vehicles: int) -> bool:
        """Move towards the wanted number, without waiting. True if those at work have changed."""

    def placements(self) -> tuple[list[Placement], Placement | None]:
        """Of the hosts that are ready, and of the coordinator if it is."""

    def assign(self, roles: Sequence[Role]) -> Hosts:
        """Give out the roles, in the order of `placements`."""


def roles_of(
    rules: Rules, starts: Sequence[Start], hosts: int, stored: StoredState | None = None
) -> list[Role]:
    """Deal the vehicles out in turn, leaving no host empty. Any coordinator comes last."""

    def stored_for(own: Sequence[Start]) -> StoredState | None:
        return stored and replace(
            stored, states={each.number: stored.states[each.number] for each in own}
        )

    by_number = {start.number: start for start in starts}
    placed = Packing(min(hosts, len(starts))).place(list(by_number))
    groups = [[by_number[n] for n in placed[h]] for h in sorted(placed)]
    roles = [Role(rules, own, at == 0, stored_for(own)) for at, own in enumerate(groups)]
    return roles + [Role(rules, stored=stored_for(()))] * bool(rules.central)
