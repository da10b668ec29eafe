"""A round: a vehicle routing problem in which each ride is one task, from pick-up to completion.

Times count from the round's start. Nobody ever waits, as every task has been asked for already.
"""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import Records
from specs.roads.roadmap import Ints, Longs

ROUND_VEHICLE = np.dtype([(name, "i8") for name in ("number", "free", "seats", "room", "home")])
# `latest` is the last moment to begin it, and `stops` is how much of a vehicle's `room` it takes.
TASK = np.dtype(
    [(name, "i8") for name in ("request", "customer", "seats", "stops", "service", "latest")]
)
NO_DEADLINE = 2**40

# For each vehicle, its tasks in order. Both go by their rows in the round.
Schedule = list[list[int]]


@dataclass(frozen=True, eq=False)
class Problem(Bundle):
    """A row of the tables is where a vehicle becomes free, or after those, where a task ends."""

    vehicles: Records
    tasks: Records
    seconds: Ints  # [row, task]: to the task's pick-up
    homeward: Ints  # [row, a vehicle's `home`]; one column of zeros if nobody need return
    due: int  # when every vehicle must be home


@dataclass(frozen=True)
class Round:
    time: int
    problem: Problem
    customers: list[str]  # in order of name; a task's `customer` is an index into these
    carried: Schedule  # rides promised but not begun. They must be served, by any vehicle

    @property
    def promised(self) -> np.ndarray:
        return self.included(self.carried)

    def included(self, schedule: Schedule) -> np.ndarray:
        """For each task, whether the schedule serves it."""
        mask = np.zeros(len(self.problem.tasks), bool)
        mask[[task for route in schedule for task in route]] = True
        return mask

    def allocation(self, schedule: Schedule) -> Longs:
        """How many new tasks of each customer the schedule serves."""
        new = self.problem.tasks["customer"][self.included(schedule) & ~self.promised]
        return np.bincount(new, minlength=len(self.customers))

    def timed(self, vehicle: int, route: list[int]) -> tuple[Longs, int]:
        """When each task begins, and when the vehicle can be home."""
        problem, driver = self.problem, self.problem.vehicles[vehicle]
        rows = [vehicle, *(len(problem.vehicles) + task for task in route)]
        service = problem.tasks["service"][route]
        legs = problem.seconds[rows[:-1], route] + service
        home = driver["free"] + legs.sum() + problem.homeward[rows[-1], driver["home"]]
        return driver["free"] + legs.cumsum() - service, int(home)

    def allows(self, vehicle: int, route: list[int]) -> bool:
        tasks, driver = self.problem.tasks[route], self.problem.vehicles[vehicle]
        begins, home = self.timed(vehicle, route)
        fits = (tasks["seats"] <= driver["seats"]).all() and tasks["stops"].sum() <= driver["room"]
        return bool(fits and (begins <= tasks["latest"]).all() and home <= self.problem.due)

    def keeps_promises(self, schedule: Schedule) -> bool:
        return bool(self.included(schedule)[self.promised].all()) and all(
            self.allows(vehicle, route) for vehicle, route in enumerate(schedule) if route
        )

    def thinned(self, schedule: Schedule, kept: np.ndarray) -> Schedule:
        """Only the `kept` tasks, but for a route on which another's stop was a short cut."""
        routes = [[task for task in route if kept[task]] for route in schedule]
        return [
            thin if len(thin) == len(full) or self.allows(vehicle, thin) else full
            for vehicle, (thin, full) in enumerate(zip(routes, schedule, strict=True))
        ]

    def routes(self, schedule: Schedule) -> dict[int, list[int]]:
        """The schedule by the numbers of its vehicles and requests."""
        numbers, requests = self.problem.vehicles["number"].tolist(), self.problem.tasks["request"]
        return {numbers[row]: requests[route].tolist() for row, route in enumerate(schedule)}

    def part(self, vehicles: list[int], tasks: list[int]) -> "Round":
        """The round of these rows alone. `tasks` must include all that the vehicles carry."""
        whole, place = self.problem, {task: at for at, task in enumerate(tasks)}
        rows = [*vehicles, *(len(whole.vehicles) + task for task in tasks)]
        seconds = whole.seconds[np.ix_(rows, tasks)]
        problem = Problem(
            whole.vehicles[vehicles], whole.tasks[tasks], seconds, whole.homeward[rows], whole.due
        )
        carried = [[place[task] for task in self.carried[row]] for row in vehicles]
        return Round(self.time, problem, self.customers, carried)
