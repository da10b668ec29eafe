"""`--policy round-robin`: customers take turns, and the next free vehicle does the nearest task."""

import heapq
from bisect import bisect_right

import numpy as np

from agents.coordinator.policy import Decision, Memory
from agents.coordinator.round import Round
from agents.rules import Rules


class RoundRobin:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._memory = memory  # `last` is the customer whose turn it was

    def decide(self, round_: Round) -> Decision:
        tasks = round_.problem.tasks
        schedule, left = [list(route) for route in round_.carried], ~round_.promised
        queue = sorted((round_.free_after(row, route), row) for row, route in enumerate(schedule))
        while queue:
            vehicle = heapq.heappop(queue)[1]
            route = schedule[vehicle]
            if len(options := np.flatnonzero(left & round_.appendable(vehicle, route))):
                last = self._memory.get("last")
                first = 0 if last is None else bisect_right(round_.customers, last)
                turn = (tasks["customer"][options] - first) % len(round_.customers)
                away = round_.seconds_from(vehicle, route)[options]
                task = int(options[np.lexsort((away, turn))[0]])
                route.append(task)
                left[task], self._memory["last"] = False, round_.customers[tasks["customer"][task]]
                heapq.heappush(queue, (round_.free_after(vehicle, route), vehicle))
        return Decision(round_.routes(schedule))
