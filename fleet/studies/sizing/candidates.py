"""The paper's candidates for one batch: shared rides that begin at a deposit, and transitions.

All feasible schedules are far too many. Each of the latest requests gets its own, and those that
grow by insertion from its best few partners.
"""

from dataclasses import dataclass

import numpy as np

from fleet.studies.sizing.cover import Piece
from fleet.studies.sizing.legs import BLOCKED, Legs
from fleet.studies.sizing.tour_insertion import Insertion, place
from fleet.studies.sizing.tours import Tours, head_of, insert, remove, set_off_at
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inner, kernel
from specs.compiled.records import Table, new_table
from specs.roads.roadmap import NEVER, Ints, Longs
from specs.roads.travel import seconds

PARTNER_SECONDS = 360  # T_reqs, for which the paper gives no value
_SHORTLIST = 24  # the partners that may join a request
_BRANCHES = 3  # so many of them each begin a series of schedules
_MOST_JOBS = 8
SCHEDULES_A_REQUEST = 1 + _BRANCHES * (_MOST_JOBS - 1)
_TRANSITIONS_A_SCHEDULE = 3


@dataclass(frozen=True, eq=False)
class Candidates(Bundle):
    count: Longs  # one cell
    pieces: Table[Piece]
    delay: Longs
    stops: Ints  # a row for each schedule, padded with -1
    jobs: Ints  # the same


def new_candidates(requests: int, stops_a_job: int) -> Candidates:
    most = requests * SCHEDULES_A_REQUEST
    stops, jobs = (np.zeros((most, _MOST_JOBS * n), np.int32) for n in (stops_a_job, 1))
    pieces, delay = new_table(Piece, most), np.zeros(most, np.int64)
    return Candidates(np.zeros(1, np.int64), pieces, delay, stops, jobs)


@kernel
def list_schedules(
    tour: Tours,
    insertion: Insertion,
    found: Candidates,
    latest: Longs,
    others: Longs,
    approach: Longs,
) -> None:
    """`tour` is one empty tour to work in. `approach` is each job's drive from its deposit."""
    found.count[0], head, savings = 0, head_of(tour, 0), np.empty(len(others), np.int64)
    for job in latest:
        _join(tour, insertion, job)
        _add_schedule(tour, found, approach)
        for at, other in enumerate(others):
            apart = abs(tour.jobs.rows[other].time - tour.jobs.rows[job].time)
            saving = _saving(tour, insertion, other) if apart <= PARTNER_SECONDS else 0
            # Of equal partners each request prefers others, so that schedules can fit together.
            savings[at] = saving * len(approach) - (job - other) % len(approach)
        partners = others[_best(savings, _SHORTLIST)]
        for partner in partners[:_BRANCHES]:
            while partner >= 0:
                _join(tour, insertion, partner)
                grows = _add_schedule(tour, found, approach) and tour.sizes[0] < _MOST_JOBS
                partner = _best_partner(tour, insertion, partners) if grows else -1
            _clear(tour, insertion, head)
            _join(tour, insertion, job)
        _clear(tour, insertion, head)


@kernel
def list_transitions(legs: Legs, schedules: Table[Piece], starts: Table[Piece], idle: int) -> Longs:
    """Rows of schedule, start and seconds: each schedule's shortest that idle at most `idle`."""
    found = np.empty((len(schedules) * _TRANSITIONS_A_SCHEDULE, 3), np.int64)
    count, shortness = 0, np.empty(len(starts), np.int64)
    for number, schedule in enumerate(schedules):
        for at, start in enumerate(starts):
            away = seconds(legs.outward, start.start, schedule.end)
            fits = (away < NEVER) & (0 <= start.begins - schedule.ends - away <= idle)
            shortness[at] = (NEVER - away) * fits
        for at in _best(shortness, _TRANSITIONS_A_SCHEDULE):
            found[count, 0], found[count, 1], found[count, 2] = number, at, NEVER - shortness[at]
            count += 1
    return found[:count]


@kernel
def _best(scores: Longs, most: int) -> Longs:
    """Where the highest positive scores are, best first."""
    best, count = np.empty(most + 1, np.int64), 0
    for at, score in enumerate(scores):
        if score > 0:
            rank = count
            while rank and scores[best[rank - 1]] < score:
                best[rank], rank = best[rank - 1], rank - 1
            best[rank], count = at, min(count + 1, most)
    return best[:count]


@inner
def _saving(tour: Tours, insertion: Insertion, job: int) -> int:
    """Positive if the job fits, and adds no more driving than it would take alone."""
    alone = tour.jobs.rows[job].travel + 1
    return 0 if tour.tour_of[job] >= 0 else int(alone - _place(tour, insertion, job, alone))


@inner
def _best_partner(tour: Tours, insertion: Insertion, partners: Longs) -> int:
    best, most = -1, 0
    for job in partners:
        saving = _saving(tour, insertion, job)
        if saving > most:
            best, most = job, saving
    return best


@inner
def _place(tour: Tours, insertion: Insertion, job: int, bound: int) -> int:
    return place(tour, insertion, job, head_of(tour, 0), bound)


@inner
def _join(tour: Tours, insertion: Insertion, job: int) -> None:
    _place(tour, insertion, job, BLOCKED)
    insert(tour, job, 0, insertion.best)


@inner
def _clear(tour: Tours, insertion: Insertion, head: int) -> None:
    while tour.sizes[0]:
        remove(tour, tour.stops[tour.stops[head].next].job, insertion.trial)


@inner
def _add_schedule(tour: Tours, found: Candidates, approach: Longs) -> bool:
    """List the tour as a schedule, if a vehicle that leaves its deposit on request is in time."""
    number: int = found.count[0]
    at, piece = tour.stops[head_of(tour, 0)].next, found.pieces[number]
    first = tour.stops[at]
    piece.start, piece.begins = first.node, first.earliest + approach[first.job]
    if piece.begins > first.latest:
        return False
    set_off_at(tour, 0, piece.begins)
    found.delay[number] = stops = jobs = 0
    while tour.stops[at].job >= 0:
        stop = tour.stops[at]
        if at == tour.jobs.rows[stop.job].last:
            found.delay[number] += stop.depart - tour.jobs.rows[stop.job].ends
            found.jobs[number, jobs], jobs = stop.job, jobs + 1
        found.stops[number, stops], stops = at, stops + 1
        piece.end, piece.ends, at = stop.node, stop.depart, stop.next
    set_off_at(tour, 0, 0)
    for unused in range(stops, found.stops.shape[1]):
        found.stops[number, unused] = -1
    for unused in range(jobs, _MOST_JOBS):
        found.jobs[number, unused] = -1
    found.count[0] += 1
    return True
