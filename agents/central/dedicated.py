"""`--policy dedicated`: vehicles are dealt out evenly to customers, and serve only their own."""

import numpy as np

from agents.central.max_throughput import MaxThroughput
from agents.central.policy import Decision
from agents.central.round import Round
from agents.rules import Rules


class Dedicated:
    def __init__(self, rules: Rules) -> None:
        self._roster = {name: place for place, name in enumerate(rules.roster)}
        self._router = MaxThroughput(rules)

    def decide(self, round_: Round) -> Decision:
        problem, routes = round_.problem, round_.routes(round_.carried)
        owner = problem.vehicles["number"] % len(self._roster)
        for customer, name in enumerate(round_.customers):
            vehicles = np.flatnonzero(owner == self._roster[name]).tolist()
            new = np.flatnonzero((problem.tasks["customer"] == customer) & ~round_.promised)
            if vehicles and len(new):
                carried = [task for row in vehicles for task in round_.carried[row]]
                routes |= self._router.decide(round_.part(vehicles, carried + new.tolist())).routes
        return Decision(routes)
