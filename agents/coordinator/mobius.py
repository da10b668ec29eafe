"""`--policy mobius`: rounds that steer the customers' long-run throughput to alpha-fairness."""

from functools import cmp_to_key, partial
from typing import Any, NamedTuple

import numpy as np

from agents.coordinator.alpha import compare
from agents.coordinator.batch import Floats
from agents.coordinator.boundary import fairest_face
from agents.coordinator.greedy import Gains, filled
from agents.coordinator.policy import Decision, Memory
from agents.coordinator.round import Round, Schedule
from agents.coordinator.vrp import Router
from agents.rules import Rules
from specs.roads.roadmap import Longs

# The search costs two or three solves a customer, and with more than this it always stalls.
MOST_SEARCHED = 8
# Prizes are whole numbers, so they follow marginal utility only up to this alpha.
STEEPEST_PRIZES = 1
# At this alpha, the greedy schedule always serves the poorest customer first.
STEEPEST_GAINS = 1_000
# At max-min, a customer with this many times the median is far ahead.
AHEAD = 2.2


class Point(NamedTuple):
    method: str
    schedule: Schedule
    weights: Floats | None = None  # of the customers


class Mobius:
    def __init__(self, rules: Rules, memory: Memory) -> None:
        self._rules, self._memory = rules, memory
        self._history: dict[str, float] = memory.setdefault("promised", {})  # and discounted

    def decide(self, round_: Round) -> Decision:
        self._discount(round_.time)
        history = np.array([self._history.get(name, 0.0) for name in round_.customers])
        router, alpha = Router(round_, self._rules.seed), self._rules.alpha
        active = _active(round_)
        points, support = _search(round_, router, active, alpha)
        stalled = not support
        if stalled:
            points += _go_on_greedily(round_, router, history, alpha)
        allocations = [round_.allocation(point.schedule) for point in points]
        utility = cmp_to_key(partial(compare, alpha=alpha))
        chosen = max(support or range(len(points)), key=lambda p: utility(history + allocations[p]))
        schedule = self._held_back(round_, points[chosen].schedule, history, active)
        for name, count in zip(round_.customers, round_.allocation(schedule), strict=True):
            self._history[name] = self._history.get(name, 0.0) + int(count)
        log = {
            "history": history.round(3).tolist(),
            "points": [_logged(*pair) for pair in zip(points, allocations, strict=True)],
            "support": support,
            "stalled": stalled,
            "chosen": chosen,
        }
        return Decision(round_.routes(schedule), log)

    def _discount(self, now: int) -> None:
        rounds = now // self._rules.replan - self._memory.get("time", 0) // self._rules.replan
        self._memory["time"] = now
        for name in self._history:
            self._history[name] *= (1 - self._rules.discount) ** rounds

    def _held_back(
        self, round_: Round, schedule: Schedule, history: Floats, active: Longs
    ) -> Schedule:
        """Keep the time after the next round from going to customers who are far ahead.

        Promising them the whole horizon would shut out the poor customers of that round.
        """
        rules, tasks = self._rules, round_.problem.tasks
        if rules.alpha < 0.1 or round_.included(schedule).all() or not len(active):
            return schedule
        limit = AHEAD ** (1 + 1 / rules.alpha) * np.median(
            (history + round_.allocation(schedule))[active]
        )
        promised, level = round_.promised, history.copy()
        kept = promised.copy()
        begins = [
            (begin, task)
            for vehicle, route in enumerate(schedule)
            for begin, task in zip(round_.timed(vehicle, route)[0].tolist(), route, strict=True)
            if not promised[task]
        ]
        for begin, task in sorted(begins):
            customer = tasks["customer"][task]
            kept[task] = begin < rules.replan or level[customer] < max(limit, 1)
            level[customer] += kept[task]
        return round_.thinned(schedule, kept)


def _active(round_: Round) -> Longs:
    """The customers with a new task that some vehicle could reach in time."""
    problem = round_.problem
    arrivals = problem.vehicles["free"][:, None] + problem.seconds[: len(problem.vehicles)]
    in_reach = (arrivals <= problem.tasks["latest"]).any(axis=0)
    return np.unique(problem.tasks["customer"][in_reach & ~round_.promised])


def _search(
    round_: Round, router: Router, active: Longs, alpha: float
) -> tuple[list[Point], list[int]]:
    """The boundary points found, and which are the support allocations: none if it stalled."""
    points: list[Point] = []

    def solve(of_active: Floats) -> Longs:
        weights = np.zeros(len(round_.customers))
        weights[active] = of_active
        schedule = router.solve(weights[round_.problem.tasks["customer"]])
        points.append(Point("weights", schedule, weights))
        return round_.allocation(schedule)[active]

    if alpha == 0 or len(active) <= 1:
        solve(np.ones(len(active)))
        return points, [0]
    if len(active) > MOST_SEARCHED:
        return points, []
    face = fairest_face(solve, len(active), alpha)
    return points, [] if face.stalled else face.support


def _go_on_greedily(round_: Round, router: Router, history: Floats, alpha: float) -> list[Point]:
    """The paper's greedy schedule, and one for prizes of each task's marginal utility."""
    tasks = round_.problem.tasks

    def squeezed(schedule: Schedule) -> Schedule:
        level = history + round_.allocation(schedule)
        return filled(round_, schedule, _marginal_gains(tasks["customer"], level, alpha))

    shortened = router.solve(np.zeros(len(tasks)), keeping=squeezed(round_.carried))
    schedule = squeezed(shortened)
    prizes = _marginal_prizes(round_, schedule, history, alpha)
    packed = router.solve(prizes, keeping=schedule)
    return [Point("greedy", packed), Point("marginal", router.solve(prizes))]


def _marginal_gains(customer: Longs, level: Floats, alpha: float) -> Gains:
    counts = np.bincount(customer, minlength=len(level)) + 1
    levels = np.concatenate([at + np.arange(n) for at, n in zip(level, counts, strict=True)])
    return Gains(
        customer, counts.cumsum() - counts, -min(alpha, STEEPEST_GAINS) * np.log(levels + 0.5)
    )


def _marginal_prizes(round_: Round, schedule: Schedule, history: Floats, alpha: float) -> Floats:
    """A customer's tasks count in turn: those in `schedule`, and then the shortest."""
    tasks, level = round_.problem.tasks, history.copy()
    prizes, promised = np.zeros(len(tasks)), round_.promised
    for task in np.lexsort((tasks["service"], ~round_.included(schedule))):
        if not promised[task]:
            level[tasks["customer"][task]] += 1
            prizes[task] = level[tasks["customer"][task]] ** -min(alpha, STEEPEST_PRIZES)
    return prizes


def _logged(point: Point, allocation: Longs) -> dict[str, Any]:
    weights = {} if point.weights is None else {"weights": point.weights.round(6).tolist()}
    return {"method": point.method, **weights, "allocation": allocation.tolist()}
