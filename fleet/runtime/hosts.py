"""A fleet's hosts, and its coordinator if it has one. Vehicles join, leave and move among them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from agents.hosting.endpoint import Reply, Role
from agents.rules import Rules
from agents.state.restore import StoredState
from agents.state.vehicles import Start
from fleet.runtime.packing import Packing
from fleet.runtime.workers import Workers, asked, called


class Hosts:
    """Changes come between two steps. After any error, the hosts must be loaded again."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self.packing = workers, Packing(len(workers.hosts))

    def roles(
        self, rules: Rules, starts: Sequence[Start], stored: StoredState | None = None
    ) -> list[Role]:
        """Share the vehicles out. The roles go with the workers' links."""

        def stored_for(own: Sequence[int]) -> StoredState | None:
            return stored and replace(stored, states={n: stored.states[n] for n in own})

        roles = [
            Role(rules, own, at == 0, stored_for([start.number for start in own]))
            for at, own in sorted(self._place(starts).items())
        ]
        return roles + [Role(rules, stored=stored_for(()))] * bool(rules.central)

    def load(self, roles: Sequence[Role]) -> None:
        called("take", dict(zip(self.workers.links, ([role] for role in roles), strict=True)))

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        """Give every host the frames, and collect their replies."""
        return asked(self.workers.hosts, number, frames)

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        """The same for the coordinator."""
        return asked(self.workers.links[-1:], number, frames)[0]

    def end_step(self) -> None:
        """A step has ended."""

    def join(self, starts: Sequence[Start]) -> None:
        links = self.workers.hosts
        called("join", {links[at]: [own] for at, own in self._place(starts).items()})

    def retire(self, numbers: Sequence[int]) -> None:
        links = self.workers.hosts
        called("retire", {links[at]: [own] for at, own in self.packing.find(numbers).items()})

    def remove(self, numbers: Sequence[int]) -> None:
        links = self.workers.hosts
        called("release", {links[at]: [[own]] for at, own in self.packing.remove(numbers).items()})

    def move_to(self, workers: Workers) -> None:
        """Share the vehicles evenly among these hosts. The coordinator must be the same."""
        old, staying = self.workers.hosts, set(workers.hosts)
        known = set(old)
        new = [link for link in workers.hosts if link not in known]
        if new:
            (knowledge,) = called("snapshot_without_vehicles", {old[0]: []})
            called("restore", {link: [knowledge] for link in new})
        links = old + new
        self.packing, moves = self.packing.evened_out([link in staying for link in links])
        given = called("release", {links[at]: [list(to.values())] for at, to in moves.items()})
        received = defaultdict(list)
        for takers, handovers in zip(moves.values(), given, strict=True):
            for taker, handover in zip(takers, handovers, strict=True):
                received[links[taker]].append(handover)
        called("receive", {link: [handovers] for link, handovers in received.items()})
        self.workers = workers._replace(hosts=[link for link in links if link in staying])
        if old[0] not in staying:
            called("record_shared_events", {self.workers.hosts[0]: []})

    def _place(self, starts: Sequence[Start]) -> dict[int, list[Start]]:
        by_number = {start.number: start for start in starts}
        placed = self.packing.place(list(by_number))
        return {at: [by_number[number] for number in own] for at, own in placed.items()}
