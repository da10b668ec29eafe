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
        problem, tasks = round_.problem, round_.problem.tasks
        schedule, left = [list(route) for route in round_.carried], ~round_.promised
        queue = sorted((_free(round_, row, route), row) for row, route in enumerate(schedule))
        while queue:
            free, vehicle = heapq.heappop(queue)
            route, driver = schedule[vehicle], problem.vehicles[vehicle]
            away = problem.seconds[len(schedule) + route[-1] if route else vehicle].astype(np.int64)
            back = tasks["service"] + problem.homeward[len(schedule) :, driver["home"]]
            in_time = free + away <= np.minimum(tasks["latest"], problem.due - back)
            room = driver["room"] - tasks["stops"][route].sum()
            fits = (tasks["seats"] <= driver["seats"]) & (tasks["stops"] <= room)
            if len(options := np.flatnonzero(left & in_time & fits)):
                last = self._memory.get("last")
                first = 0 if last is None else bisect_right(round_.customers, last)
                turn = (tasks["customer"][options] - first) % len(round_.customers)
                task = int(options[np.lexsort((away[options], turn))[0]])
                route.append(task)
                left[task], self._memory["last"] = False, round_.customers[tasks["customer"][task]]
                heapq.heappush(queue, (_free(round_, vehicle, route), vehicle))
        return Decision(round_.routes(schedule))


def _free(round_: Round, vehicle: int, route: list[int]) -> int:
    if not route:
        return int(round_.problem.vehicles["free"][vehicle])
    return int(round_.timed(vehicle, route)[0][-1] + round_.problem.tasks["service"][route[-1]])
