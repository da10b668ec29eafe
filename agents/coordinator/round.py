"""A round: a vehicle routing problem in which each ride is one task, from pick-up to completion.

Times count from the round's start. Nobody ever waits, as every task has been asked for already.

Rides do not overlap, so a route's times follow from one table. That is a fast path of `schedule`,
which tests/agents/test_fast_paths.py holds it to, and which each vehicle asks before it obeys.
"""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.records import Record, Table
from specs.roads.roadmap import Flags, Ints, Longs


class Carrier(Record):
    """A vehicle, from the end of the ride that it has begun."""

    number: int
    rank: int  # among all the fleet's vehicles, of which a round may have only a part
    free: int
    seats: int
    room: int
    home: int


class Task(Record):
    request: int
    customer: int
    seats: int
    stops: int  # how much of a vehicle's `room` it takes
    service: int
    latest: int  # the last moment to begin it


NO_DEADLINE = 2**40

# For each vehicle, its tasks in order. Both go by their rows in the round.
Schedule = list[list[int]]


@dataclass(frozen=True, eq=False)
class Problem(Bundle):
    """A row of the tables is where a vehicle becomes free, or after those, where a task ends."""

    vehicles: Table[Carrier]
    tasks: Table[Task]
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
        problem, carrier = self.problem, self.problem.vehicles[vehicle]
        rows = [vehicle, *(len(problem.vehicles) + task for task in route)]
        service = problem.tasks["service"][route]
        legs = problem.seconds[rows[:-1], route] + service
        home = carrier.free + legs.sum() + problem.homeward[rows[-1], carrier.home]
        return carrier.free + legs.cumsum() - service, int(home)

    def allows(self, vehicle: int, route: list[int]) -> bool:
        tasks, carrier = self.problem.tasks[route], self.problem.vehicles[vehicle]
        begins, home = self.timed(vehicle, route)
        fits = (tasks["seats"] <= carrier.seats).all() and tasks["stops"].sum() <= carrier.room
        return bool(fits and (begins <= tasks["latest"]).all() and home <= self.problem.due)

    def appendable(self, vehicle: int, route: list[int]) -> Flags:
        """For each task, whether `allows` would pass the route with that task at its end."""
        problem, tasks, carrier = self.problem, self.problem.tasks, self.problem.vehicles[vehicle]
        begins = self.free_after(vehicle, route) + self.seconds_from(vehicle, route)
        back = tasks["service"] + problem.homeward[len(problem.vehicles) :, carrier.home]
        room = carrier.room - tasks["stops"][route].sum()
        fits: Flags = (tasks["seats"] <= carrier.seats) & (tasks["stops"] <= room)
        fits &= begins <= np.minimum(tasks["latest"], problem.due - back)
        return fits

    def free_after(self, vehicle: int, route: list[int]) -> int:
        if not route:
            return self.problem.vehicles[vehicle].free
        return int(self.timed(vehicle, route)[0][-1]) + self.problem.tasks[route[-1]].service

    def seconds_from(self, vehicle: int, route: list[int]) -> Longs:
        """From the route's end to each task."""
        row = len(self.problem.vehicles) + route[-1] if route else vehicle
        away: Longs = self.problem.seconds[row].astype(np.int64)
        return away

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
