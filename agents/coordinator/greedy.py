"""Fills a schedule greedily, by return on investment: a task's gain over the time that it adds."""

import math
from typing import NamedTuple

import numpy as np

from agents.coordinator.batch import Floats
from agents.coordinator.round import NO_DEADLINE, Problem, Round, Schedule
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import Flags, Ints, Longs

END = -1


class Link(Record):
    """One for each row of the problem."""

    next: int  # the task after it
    previous: int
    free: int  # when it is left
    slack: int  # how long that can slip


class Gains(NamedTuple):
    """Tasks come in groups. Taking one of group g gains exp(`logs[next_of[g]]`), and moves on."""

    group: Longs  # for each task
    next_of: Longs
    logs: Floats


def fixed_gains(prizes: Floats) -> Gains:
    with np.errstate(divide="ignore"):
        return Gains(np.arange(len(prizes)), np.arange(len(prizes)), np.log(prizes))


def filled(round_: Round, schedule: Schedule, gains: Gains) -> Schedule:
    """`schedule` with tasks inserted until no more fit. Those that gain nothing are left out."""
    problem, count = round_.problem, len(schedule)
    links = new_table(Link, len(problem.seconds))
    for vehicle, route in enumerate(schedule):
        links["next"][[vehicle, *(count + task for task in route)]] = [*route, END]
    wanted = ~round_.included(schedule) & (gains.logs[gains.next_of[gains.group]] > -np.inf)
    added, after = np.zeros((2, count, len(wanted)), np.int32)
    _fill(problem, links, wanted, gains._replace(next_of=gains.next_of.copy()), added, after)
    following, routes = links["next"].tolist(), [list[int]() for _ in schedule]
    for row, route in enumerate(routes):
        while following[row] != END:
            route.append(following[row])
            row = count + following[row]
    return routes


@kernel
def _fill(
    problem: Problem, links: Table[Link], wanted: Flags, gains: Gains, added: Ints, after: Ints
) -> None:
    """`added[vehicle, task]` is the least time that inserting adds, behind the row in `after`."""
    count = len(problem.vehicles)
    for vehicle in range(count):
        _price(problem, links, wanted, vehicle, added[vehicle], after[vehicle])
    cheapest, changed = np.zeros(len(wanted), np.int64), 0
    while True:
        best, highest = END, -math.inf
        for task in range(len(wanted)):
            if wanted[task]:
                cheapest[task] = _cheapest(added, task, cheapest[task], changed)
                cost = added[cheapest[task], task]
                wanted[task] = cost != END
                gain = gains.logs[gains.next_of[gains.group[task]]]
                if cost != END and gain - math.log1p(cost) > highest:
                    best, highest = task, gain - math.log1p(cost)
        if best == END:
            return
        changed, wanted[best] = cheapest[best], False
        gains.next_of[gains.group[best]] += 1
        before: Link = links[after[changed, best]]
        links[count + best].next, before.next = before.next, best
        _price(problem, links, wanted, changed, added[changed], after[changed])


@inlined
def _cheapest(added: Ints, task: int, known: int, changed: int) -> int:
    """The vehicle that adds least, given that only the prices of `changed` are new."""
    first, last = (0, len(added)) if known == changed else (changed, changed + 1)
    for vehicle in range(first, last):
        cost = added[vehicle, task]
        if cost != END and (added[known, task] == END or cost < added[known, task]):
            known = vehicle
    return known


@inner
def _price(
    problem: Problem, links: Table[Link], wanted: Flags, vehicle: int, added: Ints, after: Ints
) -> None:
    room, carrier = _time(problem, links, vehicle), problem.vehicles[vehicle]
    for at in range(len(wanted)):
        task, row, added[at] = problem.tasks[at], vehicle, END
        if not wanted[at] or task.seats > carrier.seats or task.stops > room:
            continue
        while links[row].free + problem.seconds[row, at] <= task.latest:
            extra = _extra(problem, links[row], carrier.home, row, at)
            if extra != END and (added[at] == END or extra < added[at]):
                added[at], after[at] = extra, row
            if links[row].next == END:
                break
            row = len(problem.vehicles) + links[row].next


@inlined
def _extra(problem: Problem, link: Link, home: int, row: int, task: int) -> int:
    """The time that `task` adds behind `row`, or END if that makes the vehicle late."""
    extra: int = problem.seconds[row, task] + problem.tasks[task].service
    end = len(problem.vehicles) + task
    if link.next == END:
        return extra if link.free + extra + problem.homeward[end, home] <= problem.due else END
    extra += problem.seconds[end, link.next] - problem.seconds[row, link.next]
    return max(extra, 0) if extra <= link.slack else END


@inner
def _time(problem: Problem, links: Table[Link], vehicle: int) -> int:
    """Work out `free` and `slack` along a vehicle's route. Returns the room that it has left."""
    count, carrier, row = len(problem.vehicles), problem.vehicles[vehicle], vehicle
    room = carrier.room
    links[row].free = carrier.free
    while links[row].next != END:
        task, link = problem.tasks[links[row].next], links[count + links[row].next]
        link.free = links[row].free + problem.seconds[row, links[row].next] + task.service
        link.previous, row, room = row, count + links[row].next, room - task.stops
    slack = min(NO_DEADLINE, problem.due - links[row].free - problem.homeward[row, carrier.home])
    while row != vehicle:
        task = problem.tasks[row - count]
        slack = min(slack, task.latest + task.service - links[row].free)
        row = links[row].previous
        links[row].slack = slack
    return room
