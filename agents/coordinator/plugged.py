"""Leaves each batch to a function from outside the package."""

import numpy as np

from agents.coordinator.batch import Batch
from agents.coordinator.policy import Decision, Memory
from agents.rules import Rules


class Plugged:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        assert rules.chooser
        self._choose = rules.chooser

    def decide(self, batch: Batch) -> Decision:
        chosen = self._choose(batch.offers, batch.direct, batch.tick)
        return batch.accepting(np.array(chosen, np.int64))
