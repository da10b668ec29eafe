"""Takes strings of stops out of a few tours that are near one job, and can put them back."""

from dataclasses import dataclass

import numpy as np

from fleet.studies.sizing.rng import below
from fleet.studies.sizing.tours import Tours, insert, is_sound, remove
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner
from specs.roads.roadmap import Ints, Longs
from specs.roads.travel import seconds

_MOST_TOURS = 5
_MOST_JOBS_A_TOUR = 7
MOST_RUINED = _MOST_TOURS * _MOST_JOBS_A_TOUR
_NEIGHBOURS = 500  # on either side in time, among which like jobs are sought
_BLUR_SECONDS = 400
_BOTH_ENDS_PERCENT = 80  # how often a like job must also end near by


@dataclass(frozen=True, eq=False)
class Ruin(Bundle):
    count: Longs  # one cell: how many jobs were taken out
    jobs: Ints
    were_in: Ints  # their tours
    were_before: Ints  # for each stop, as `insert` takes it
    near: Longs  # a distance and a job, for each tour to ruin


def new_ruin(tours: Tours) -> Ruin:
    jobs, were_in = np.zeros((2, MOST_RUINED), np.int32)
    were_before, near = np.zeros(len(tours.stops), np.int32), np.zeros((_MOST_TOURS, 2), np.int64)
    return Ruin(np.zeros(1, np.int64), jobs, were_in, were_before, near)


@inner
def ruin_around(tours: Tours, ruin: Ruin, centre: int, rng: Longs) -> int:
    """Returns the driving saved."""
    saved = ruin.count[0] = 0
    for rank in range(_find_near(tours, ruin.near, centre, rng)):
        at, length = tours.jobs.rows[ruin.near[rank, 1]].first, 1 + below(rng, _MOST_JOBS_A_TOUR)
        for _ in range(below(rng, length)):
            if tours.stops[tours.stops[at].previous].job >= 0:
                at = tours.stops[at].previous
        for _ in range(length):
            job = tours.stops[at].job
            if job < 0:
                break
            while tours.stops[at].job == job:
                at = tours.stops[at].next
            saved -= _take_out(tours, ruin, job)
    return saved


@inner
def restore(tours: Tours, ruin: Ruin) -> None:
    """The tours must be as `ruin_around` left them."""
    for at in range(ruin.count[0] - 1, -1, -1):
        insert(tours, ruin.jobs[at], ruin.were_in[at], ruin.were_before)


@inner
def _find_near(tours: Tours, near: Longs, centre: int, rng: Longs) -> int:
    """List the jobs most like `centre`, each from another tour. Returns how many."""
    rows, stops, times = tours.jobs.rows, tours.jobs.stops, tours.legs.inward
    start, end = stops[rows[centre].first].node, stops[rows[centre].last].node
    count, wanted = 0, 2 + below(rng, _MOST_TOURS - 1)
    both_ends = below(rng, 100) < _BOTH_ENDS_PERCENT
    for job in range(max(0, centre - _NEIGHBOURS), min(len(rows), centre + _NEIGHBOURS)):
        row, tour = rows[job], tours.tour_of[job]
        distance = seconds(times, stops[row.first].node, start) + below(rng, _BLUR_SECONDS)
        distance += abs(row.time - rows[centre].time) // 2
        if both_ends:
            distance += seconds(times, stops[row.last].node, end)
        if tour < 0 or (count == wanted and distance >= near[count - 1, 0]):
            continue
        rank = 0
        while rank < count and tours.tour_of[near[rank, 1]] != tour:
            rank += 1
        if rank < count and near[rank, 0] <= distance:
            continue
        rank = min(rank, wanted - 1)
        count = max(count, rank + 1)
        while rank and near[rank - 1, 0] > distance:
            near[rank, 0], near[rank, 1], rank = near[rank - 1, 0], near[rank - 1, 1], rank - 1
        near[rank, 0], near[rank, 1] = distance, job
    return count


@inner
def _take_out(tours: Tours, ruin: Ruin, job: int) -> int:
    """Returns the added driving. A job stays if others cannot do without its detour."""
    row, tour = tours.jobs.rows[job], tours.tour_of[job]
    first, last = tours.stops[row.first].previous, tours.stops[row.last].next
    added = remove(tours, job, ruin.were_before)
    if not is_sound(tours, first, last):
        return added + insert(tours, job, tour, ruin.were_before)
    ruin.jobs[ruin.count[0]], ruin.were_in[ruin.count[0]] = job, tour
    ruin.count[0] += 1
    return added
