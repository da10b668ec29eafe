"""`--policy reassign`: REASSIGN, from a batch's efficient matching towards its fairest."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from agents.coordinator.batch import Batch, heaviest_matching
from agents.coordinator.policy import Decision, Memory
from agents.rules import Rules
from specs.roads.roadmap import Longs

NONE = -1


@dataclass(frozen=True)
class Market:
    """The paper's instance. A matching gives each vehicle one edge, or NONE."""

    history: Longs  # for each vehicle
    vehicle: Longs  # for each edge, like the rest
    request: Longs
    utility: Longs  # at least 1
    cost: Longs  # breaks ties

    def utilities(self, matching: Longs) -> Longs:
        return self.history + np.where(matching == NONE, 0, self.utility[matching])

    @cached_property
    def efficient(self) -> Longs:
        return self._heaviest(self._weight)

    @cached_property
    def fair(self) -> Longs:
        """Of the matchings with the highest least utility, the most efficient."""
        reached = self.history[self.vehicle] + self.utility
        levels = np.union1d(self.history, reached).tolist()
        level = levels[bisect_left(levels, True, key=lambda f: not self._allows(f)) - 1]
        needy = self.history[self.vehicle] < level
        bonus = needy * (self._weight.max() + 1) * len(self.history)
        return self._heaviest((self._weight + bonus) * (reached >= level))

    def reassigned(self, threshold: float) -> Longs:
        """Algorithm 1: move each vehicle below `threshold`, and all it displaces, to `fair`."""
        matching = self.efficient.copy()
        holder = {self.request[edge]: self.vehicle[edge] for edge in matching if edge != NONE}
        while len(below := np.flatnonzero(self.utilities(matching) < threshold)):
            vehicle = below[0]
            if matching[vehicle] != NONE:
                del holder[self.request[matching[vehicle]]]
            while vehicle != NONE:
                matching[vehicle] = edge = self.fair[vehicle]
                if edge == NONE:
                    break
                holder[self.request[edge]], vehicle = vehicle, holder.get(self.request[edge], NONE)
        return matching

    @cached_property
    def _weight(self) -> np.ndarray:
        """All the tie-breaks of a matching add up to less than one unit of utility."""
        return np.asarray(self.utility - self.cost / (self.cost.max() * len(self.history) + 1))

    def _allows(self, level: int) -> bool:
        """Whether some matching brings every vehicle up to `level`."""
        needy = self.history < level
        lifts = needy[self.vehicle] & (self.history[self.vehicle] + self.utility >= level)
        ends = self.vehicle[lifts], self.request[lifts] - self.request.min()
        graph = csr_array((lifts[lifts], ends), (len(needy), np.ptp(self.request) + 1))
        return bool((csgraph.maximum_bipartite_matching(graph, "column")[needy] >= 0).all())

    def _heaviest(self, weight: np.ndarray) -> Longs:
        edges = heaviest_matching(self.vehicle, self.request, weight)
        matching = np.full(len(self.history), NONE)
        matching[self.vehicle[edges]] = edges
        return matching


class Reassign:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._threshold = rules.threshold
        self._history = memory.setdefault("utility", {})

    def decide(self, batch: Batch) -> Decision:
        numbers, vehicle = np.unique(batch.offers["vehicle"], return_inverse=True)
        history = np.array([self._history.get(str(number), 0) for number in numbers.tolist()])
        cost = batch.offers["cost"]
        market = Market(
            history, vehicle, batch.offers["request"], trip_utility(batch.direct, cost), cost
        )
        matching = market.efficient
        if self._threshold:
            matching = market.reassigned(self._threshold * market.utilities(market.fair).min())
        for number, utility in zip(numbers.tolist(), market.utilities(matching), strict=True):
            self._history[str(number)] = int(utility)
        return batch.accepting(matching[matching != NONE])


def trip_utility(direct: Longs, added_driving: Longs) -> Longs:
    """The trip's length less the cruising that it adds. The floor keeps tasks worth serving."""
    utility: Longs = np.maximum(1, direct - np.maximum(0, added_driving - direct))
    return utility
