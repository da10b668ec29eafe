"""Shrinks a fleet by ruin and recreate.

Once every job has a vehicle, the least used vehicle is taken away and its jobs are left out. An
iteration ruins a few tours and inserts their jobs again. It is kept if it leaves out less, or
drives less, give or take some noise that cools. A job weighs more each time that it fails to get
in, so in the end it displaces an easier one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleet.studies.sizing.legs import BLOCKED
from fleet.studies.sizing.rng import below, coin, noise
from fleet.studies.sizing.ruin import MOST_RUINED, Ruin, new_ruin, restore, ruin_around
from fleet.studies.sizing.tour_insertion import Insertion, best_tour, new_insertion
from fleet.studies.sizing.tours import Tours, head_of, insert, open_tour, remove, stops_by_tour
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Record, new_record
from specs.roads.roadmap import Ints, Longs

_HOT_SECONDS, _COLD_SECONDS = 300, 20
_WEIGHT_SECONDS = 200  # the driving that one failure to get in is worth
_RESCUE_PERCENT = 40  # of iterations try to fit a job that is out. The others cut the driving
_SPAN = 10_000  # cutting it helps only within about so many jobs of one that is out
_BATCH = 1_000


class Counts(Record):
    open: int
    out: int
    fleet: int  # the smallest that has served all, or 0


@dataclass(frozen=True, eq=False)
class _Search(Bundle):
    iterations: int
    counts: Counts
    open: Ints  # the tours that may be used
    out: Ints  # the jobs that no tour has
    weight: Longs
    order: Ints  # the jobs to insert
    smallest: Ints  # the `next` of every stop, in the smallest fleet that serves all
    rng: Longs
    insertion: Insertion
    ruin: Ruin


def smallest_fleet(
    tours: Tours, iterations: int, seed: int, report: Callable[[int], None]
) -> list[list[int]] | None:
    """Each vehicle's stops, or None if the jobs never all fitted into these tours.

    `report` hears of the steps done: one for each job, and then the iterations.
    """
    jobs = len(tours.jobs.rows)
    search = _Search(
        iterations,
        counts=new_record(Counts),
        open=np.arange(len(tours.sizes), dtype=np.int32),
        out=np.zeros(jobs, np.int32),
        weight=np.ones(jobs, np.int64),
        order=np.zeros(MOST_RUINED + 1, np.int32),
        smallest=np.zeros(len(tours.stops), np.int32),
        rng=np.array([seed], np.int64),
        insertion=new_insertion(tours.jobs),
        ruin=new_ruin(tours),
    )
    # In batches, so that progress shows and Ctrl-C is heard.
    for done in range(0, jobs + iterations, _BATCH):
        report(done)
        if _advance(tours, search, done, min(done + _BATCH, jobs + iterations)):
            break
    return stops_by_tour(tours.jobs, search.smallest) if search.counts.fleet else None


@kernel
def _advance(tours: Tours, search: _Search, first: int, last: int) -> bool:
    """Whether the fleet can be no smaller."""
    jobs = len(tours.jobs.rows)
    for step in range(first, last):
        if step < jobs:
            _add(tours, search, step)
        else:
            left = jobs + search.iterations - step
            _iterate(tours, search, _COLD_SECONDS + _HOT_SECONDS * left // search.iterations)
        if step >= jobs - 1 and not search.counts.out:
            _shrink(tours, search)
        if search.counts.fleet == 1:
            return True
    return False


@inner
def _add(tours: Tours, search: _Search, job: int) -> None:
    if _fit(tours, search, job) == BLOCKED and search.counts.open < len(search.open):
        open_tour(tours, search.counts.open)
        search.counts.open += 1
        _fit(tours, search, job)
    _note_if_out(tours, search, job)


@inner
def _fit(tours: Tours, search: _Search, job: int) -> int:
    """Insert the job where it adds the least driving. Returns that, or BLOCKED."""
    tour = best_tour(tours, search.insertion, job, search.open[: search.counts.open])
    return BLOCKED if tour < 0 else insert(tours, job, tour, search.insertion.best)


@inlined
def _note_if_out(tours: Tours, search: _Search, job: int) -> None:
    if tours.tour_of[job] < 0:
        search.out[search.counts.out] = job
        search.counts.out += 1


@inner
def _shrink(tours: Tours, search: _Search) -> None:
    """All jobs are served. Note how, and close the empty tours and the least used one."""
    for stop in range(len(tours.stops)):
        search.smallest[stop] = tours.stops[stop].next
    for job in range(len(search.weight)):
        search.weight[job] = 1
    counts, used, least = search.counts, 0, 0
    for tour in search.open[: counts.open]:
        if tours.sizes[tour]:
            search.open[used] = tour
            if tours.sizes[tour] < tours.sizes[search.open[least]]:
                least = used
            used += 1
    closed, counts.fleet, counts.open = search.open[least], used, used - 1
    for at in range(least, counts.open):
        search.open[at] = search.open[at + 1]
    while tours.sizes[closed]:
        job = tours.stops[tours.stops[head_of(tours, closed)].next].job
        remove(tours, job, search.insertion.trial)
        _note_if_out(tours, search, job)


@inner
def _iterate(tours: Tours, search: _Search, heat: int) -> None:
    counts, rng = search.counts, search.rng
    pick = below(rng, counts.out)
    job, count = search.out[pick], 0
    if below(rng, 100) < _RESCUE_PERCENT:
        if search.weight[job] > 1 or _fit(tours, search, job) == BLOCKED:
            count = _recreate(tours, search, job, job, heat)
            search.weight[job] += 1
            if not count:
                return
        counts.out -= 1
        search.out[pick] = search.out[counts.out]
    else:
        low, high = max(0, job - _SPAN), min(len(search.weight), job + _SPAN)
        count = _recreate(tours, search, low + below(rng, high - low), -1, heat)
    for job in search.order[:count]:
        _note_if_out(tours, search, job)


@inner
def _recreate(tours: Tours, search: _Search, centre: int, rescued: int, heat: int) -> int:
    """Returns how many jobs of `order` were moved, which is 0 if the result was not kept.

    A job that is to be `rescued` goes first, and then one job may be left out.
    """
    credit = noise(search.rng, heat) + ruin_around(tours, search.ruin, centre, search.rng)
    count, done, spare = _arrange(tours, search, rescued), 0, rescued >= 0
    while done < count and (spare or credit >= 0):
        job = search.order[done]
        added, done = _fit(tours, search, job), done + 1
        if added == BLOCKED and spare:
            added, spare = _WEIGHT_SECONDS * (search.weight[job] - search.weight[rescued]), False
        credit -= added
    if spare or credit >= 0:
        return count
    for at in range(done - 1, -1, -1):
        if tours.tour_of[search.order[at]] >= 0:
            remove(tours, search.order[at], search.insertion.trial)
    restore(tours, search.ruin)
    return 0


@inner
def _arrange(tours: Tours, search: _Search, rescued: int) -> int:
    """Order the ruined jobs at random, or the longest first. Returns how many there are."""
    order, rows, first = search.order, tours.jobs.rows, int(rescued >= 0)
    order[0], count, longest_first = rescued, first, coin(search.rng)
    for job in search.ruin.jobs[: search.ruin.count[0]]:
        at = count
        if longest_first:
            while at > first and rows[order[at - 1]].travel < rows[job].travel:
                order[at], at = order[at - 1], at - 1
        else:
            at = first + below(search.rng, count - first + 1)
            order[count] = order[at]
        order[at], count = job, count + 1
    return count
