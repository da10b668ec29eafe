"""`--policy max-throughput`: each round serves as many tasks as it can, whoever they are for."""

import numpy as np

from agents.coordinator.policy import Decision, Memory
from agents.coordinator.round import Round
from agents.coordinator.vrp import Router
from agents.rules import Rules


class MaxThroughput:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._seed = rules.seed

    def decide(self, round_: Round) -> Decision:
        schedule = Router(round_, self._seed).solve(np.ones(len(round_.problem.tasks)))
        return Decision(round_.routes(schedule))
