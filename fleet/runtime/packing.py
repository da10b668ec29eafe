"""Which host runs which vehicle. This changes speed, and never a result."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from agents.groups import part_of

# Hosts may differ by this share of their mean size, or else by one vehicle.
_TOLERANCE = 0.05
_FINEST = 2**31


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
            if (
                sizes[host] >= least + tolerance
                and sizes[host] >= (least := min(sizes)) + tolerance
            ):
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

    def even_out(self, staying: Sequence[int]) -> dict[int, dict[int, list[int]]]:
        """Share the vehicles evenly among the `staying` hosts, moving as few as that allows.

        Returns the numbers that move, by the host that gives them and the host that gets them.
        """
        hosts, total = self.members, sum(map(len, self.members))
        sizes = [len(hosts[host]) for host in staying]
        if sum(sizes) == total and max(sizes) - min(sizes) <= _tolerance(total, len(staying)):
            return {}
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
        moves: dict[int, dict[int, list[int]]] = {}
        for (giver, number), taker in zip(spare, takers, strict=True):
            hosts[giver].remove(number)
            hosts[taker].add(number)
            moves.setdefault(giver, {}).setdefault(taker, []).append(number)
        return moves


def _tolerance(vehicles: int, hosts: int) -> int:
    return max(1, int(_TOLERANCE * vehicles / hosts))


def _by_group(number: int) -> int:
    """An order in which every group's vehicles are together, however many groups there are."""
    return part_of(number, _FINEST)
