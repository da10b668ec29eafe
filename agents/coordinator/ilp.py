"""`--policy ilp`: the best assignment of each batch, on the auction's costs and correction."""

import numpy as np

from agents.coordinator.batch import Batch, heaviest_matching
from agents.coordinator.policy import Decision, Memory
from agents.rules import Rules


class Ilp:
    """An assignment problem's relaxation has whole solutions, so no branching is needed."""

    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._fairness, self._epsilon = rules.fairness, rules.epsilon

    def decide(self, batch: Batch) -> Decision:
        offers = batch.offers
        # Counted from the poorest rather than from the mean, so that any offer is worth taking.
        poorest = offers["earnings"].min()
        cost = offers["cost"] + self._fairness * (offers["earnings"] - poorest)
        resale_prize = batch.saving + self._fairness * (batch.seller_earnings - poorest)
        prize = np.where(batch.resale, resale_prize, 2 * cost.max() + self._epsilon)
        return batch.accepting(
            heaviest_matching(offers["vehicle"], offers["request"], prize - cost)
        )
