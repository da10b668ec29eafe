"""`--policy dedicated`: vehicles are dealt out evenly to customers, and serve only their own."""

import numpy as np

from agents.coordinator.max_throughput import MaxThroughput
from agents.coordinator.policy import Decision, Memory
from agents.coordinator.round import Round
from agents.rules import Rules


class Dedicated:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._roster: list[str] = memory.setdefault("roster", list(rules.roster))
        self._router = MaxThroughput(rules, memory)

    def decide(self, round_: Round) -> Decision:
        problem, routes = round_.problem, round_.routes(round_.carried)
        # A service learns of its customers as they come, and deals the vehicles out again.
        self._roster += sorted(set(round_.customers) - set(self._roster))
        owner = problem.vehicles["rank"] % len(self._roster)
        for customer, name in enumerate(round_.customers):
            vehicles = np.flatnonzero(owner == self._roster.index(name)).tolist()
            new = np.flatnonzero((problem.tasks["customer"] == customer) & ~round_.promised)
            if vehicles and len(new):
                carried = [task for row in vehicles for task in round_.carried[row]]
                routes |= self._router.decide(round_.part(vehicles, carried + new.tolist())).routes
        return Decision(routes)
