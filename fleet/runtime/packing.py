"""Which host runs which vehicle. This changes speed, and never a result."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from agents.groups import part_of

# Hosts may differ by this share of their mean size, or else by one vehicle.
_TOLERANCE = 0.05
_FINEST = 2**31
# Vehicles' numbers, by the host that gives them and the host that gets them.
Moves = dict[int, dict[int, list[int]]]


class Packing:
    def __init__(self, hosts: int) -> None:
        self.members: list[set[int]] = [set() for _ in range(hosts)]  # vehicles' numbers

    def place(self, newcomers: Sequence[int]) -> dict[int, list[int]]:
        """Each goes to the host of its group, unless that would make the hosts uneven.

        Returns those of each host that gets any.
        """
        hosts, placed = self.members, defaultdict(list)
        sizes = list(map(len, hosts))
        tolerance, least = _tolerance(sum(sizes) + len(newcomers), len(hosts)), min(sizes)
        for number in newcomers:
            host = part_of(number, len(hosts))
            if sizes[host] >= least + tolerance:
                least = min(sizes)  # it only rises, so it need not be found each time
            if sizes[host] >= least + tolerance:
                host = sizes.index(least)
            sizes[host] += 1
            hosts[host].add(number)
            placed[host].append(number)
        return placed

    def find(self, numbers: Iterable[int]) -> dict[int, list[int]]:
        """Those of each host that has any."""
        wanted = set(numbers)
        found = {host: sorted(wanted & own) for host, own in enumerate(self.members)}
        return {host: own for host, own in found.items() if own}

    def remove(self, numbers: Iterable[int]) -> dict[int, list[int]]:
        """Returns where they were."""
        found = self.find(numbers)
        for host, own in found.items():
            self.members[host].difference_update(own)
        return found

    def evened_out(self, stays: Sequence[bool]) -> tuple["Packing", Moves]:
        """The packing of the hosts that stay, and the fewest moves that make them even.

        `stays` may go on past the present hosts, for new ones.
        """
        hosts = self.members + [set() for _ in stays[len(self.members) :]]
        staying, total = [at for at, kept in enumerate(stays) if kept], sum(map(len, hosts))
        sizes = [len(hosts[host]) for host in staying]
        is_even = max(sizes) - min(sizes) <= _tolerance(total, len(staying))
        if is_even and len(self.members) == len(hosts) == len(staying):
            return self, {}
        share, extra = divmod(total, len(staying))
        largest_first = sorted(staying, key=lambda host: -len(hosts[host]))
        due = {host: share + (rank < extra) for rank, host in enumerate(largest_first)}
        spare = [
            (giver, number)
            for giver, own in enumerate(hosts)
            if len(own) > due.get(giver, 0)
            for number in sorted(own, key=_by_group)[due.get(giver, 0) :]
        ]
        takers = [host for host in staying for _ in range(due[host] - len(hosts[host]))]
        hosts, moves, even = list(map(set, hosts)), Moves(), Packing(0)
        for (giver, number), taker in zip(spare, takers, strict=True):
            hosts[giver].remove(number)
            hosts[taker].add(number)
            moves.setdefault(giver, {}).setdefault(taker, []).append(number)
        even.members = [hosts[host] for host in staying]
        return even, moves


def _tolerance(vehicles: int, hosts: int) -> int:
    return max(1, int(_TOLERANCE * vehicles / hosts))


def _by_group(number: int) -> int:
    """An order in which every group's vehicles are together, however many groups there are."""
    return part_of(number, _FINEST)
