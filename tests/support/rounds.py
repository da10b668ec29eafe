"""Small rounds in the plane, and every allocation that they allow."""

from itertools import product

import numpy as np

from agents.coordinator.round import Carrier, Problem, Round, Task


def round_in_plane(points, customers, vehicles=1, budget=100, service=5, time=0):
    """Vehicles start at the origin, drive along the axes, and must be back within the budget."""
    ends = np.array([(0, 0)] * vehicles + list(points))
    seconds = np.abs(ends[:, None] - ends[None, vehicles:]).sum(axis=2).astype(np.int32)
    fleet, tasks = np.zeros(vehicles, Carrier.DTYPE), np.zeros(len(points), Task.DTYPE)
    fleet["number"], fleet["rank"], fleet["room"] = range(vehicles), range(vehicles), 100
    tasks["request"], tasks["customer"] = range(len(points)), customers
    tasks["stops"], tasks["service"], tasks["latest"] = 1, service, budget
    homeward = np.abs(ends).sum(axis=1, keepdims=True).astype(np.int32)
    names = [f"c{number}" for number in range(max(customers) + 1)]
    return Round(time, Problem(fleet, tasks, seconds, homeward, budget), names, [[] for _ in fleet])


def clustered_round(chance, customers, tasks_each, vehicles=1):
    """Each customer's tasks lie around a point of its own."""
    centres = [(chance.randint(-25, 25), chance.randint(-25, 25)) for _ in range(customers)]
    points = [
        (x + chance.randint(-6, 6), y + chance.randint(-6, 6))
        for x, y in centres
        for _ in range(tasks_each)
    ]
    owners = [at // tasks_each for at in range(len(points))]
    return round_in_plane(points, owners, vehicles, budget=chance.randint(100, 135), service=8)


def all_allocations(round_):
    """By trying every order of every set of tasks."""
    problem, count = round_.problem, len(round_.problem.vehicles)
    seconds, home = problem.seconds.tolist(), problem.homeward[:, 0].tolist()
    service, tours = problem.tasks["service"].tolist(), set()

    def extend(row, time, done):
        tours.add(done)
        for task in set(range(len(service))) - done:
            end = time + seconds[row][task] + service[task]
            if end + home[count + task] <= problem.due:
                extend(count + task, end, done | {task})

    extend(0, 0, frozenset())
    served = {frozenset().union(*each) for each in product(tours, repeat=count)}
    owners, width = problem.tasks["customer"], len(round_.customers)
    return np.unique([np.bincount(owners[list(each)], minlength=width) for each in served], axis=0)


def all_matchings(market):
    """Each gives every vehicle one of its edges, or -1."""
    options = [[-1, *np.flatnonzero(market.vehicle == at)] for at in range(len(market.history))]
    for matching in map(np.array, product(*options)):
        requests = market.request[matching[matching >= 0]]
        if len(set(requests)) == len(requests):
            yield matching
