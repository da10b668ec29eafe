"""Each vehicle's stops as a linked list, with the times that make an insertion quick to test.

These times are a fast path of `schedule`, which judges every tour in the end, and which
tests/fleet/studies/sizing/test_parts.py holds them to.
"""

from dataclasses import dataclass

import numpy as np

from agents.state.automata import advance
from fleet.studies.sizing.jobs import Jobs, JobStop
from fleet.studies.sizing.legs import ANYWHERE, BLOCKED, Legs, leg_to, road_to
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, unsigned
from specs.compiled.records import Grid, Int32, Record, Table, UInt32, new_grid, new_table
from specs.formula.automaton import DONE, START, TRAP
from specs.roads.roadmap import Ints, Longs
from specs.roads.travel import FAR

_SLOT_SECONDS, _MOST_SLOTS = 30, 3_000


class TourStop(JobStop):
    load: Int32  # seats in use after it
    previous: Int32
    next: Int32
    leg: int  # the drive from the stop before
    depart: int  # when the vehicle can leave
    latest: int  # when it must begin, to keep every later deadline


class Anchor(Record):
    """A stop and the next one, copied so that all tours can be sifted in one sweep."""

    node: UInt32
    next_node: UInt32
    depart: int
    next_depart: int
    next_latest: int


@dataclass(frozen=True, eq=False)
class Tours(Bundle):
    jobs: Jobs
    stops: Table[TourStop]  # the jobs' stops, and then a head and a tail for each tour
    tour_of: Ints  # for each job; -1 if it is in none
    sizes: Ints  # each tour's number of jobs
    seats: int
    # By `[slot, tour]`, the last stop that must begin before the slot does. No request of that
    # slot can be picked up before it, so a search for a place can begin there.
    anchor_stops: Ints
    anchors: Grid[Anchor]
    slot_times: Longs
    legs: Legs


def new_tours(jobs: Jobs, legs: Legs, seats: int, count: int, anchored: bool = True) -> Tours:
    """So many empty tours."""
    asked = len(jobs.stops)
    stops = new_table(TourStop, asked + 2 * count)
    for name in JobStop.DTYPE.names or ():
        stops[name][:asked] = jobs.stops[name]
    ends, heads = stops[asked:], np.arange(asked, len(stops), 2)
    ends["node"] = ends["job"] = ends["road"] = ends["previous"] = ends["next"] = ANYWHERE
    ends["deadline"] = BLOCKED // 2
    stops["next"][heads], stops["previous"][heads + 1] = heads + 1, heads
    stops["latest"][heads], stops["latest"][heads + 1] = -BLOCKED, BLOCKED // 2
    slot_times = np.unique(jobs.rows["time"] // _SLOT_SECONDS * _SLOT_SECONDS)
    slot_times = slot_times[:: len(slot_times) // _MOST_SLOTS + 1][: None if anchored else 0].copy()
    anchors = new_grid(Anchor, len(slot_times), count)
    anchor_stops = np.tile(heads.astype(np.int32), (len(slot_times), 1))
    lists = stops, np.full(len(jobs.rows), -1, np.int32), np.zeros(count, np.int32)
    return Tours(jobs, *lists, seats, anchor_stops, anchors, slot_times, legs)


def stops_by_tour(jobs: Jobs, following: Ints) -> list[list[int]]:
    """The tours that are not empty, given the `next` of every stop."""
    asked, tours, after = len(jobs.stops), [], following.tolist()
    for stop in after[asked::2]:
        tours.append(tour := list[int]())
        while stop < asked:
            tour.append(stop)
            stop = after[stop]
    return [tour for tour in tours if tour]


@inlined
def head_of(tours: Tours, tour: int) -> int:
    return len(tours.jobs.stops) + 2 * tour


@inlined
def slot_after(tours: Tours, time: int) -> int:
    """The number of slots that begin by `time`."""
    low, high = 0, len(tours.slot_times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if tours.slot_times[middle] <= time else (low, middle)
    return low


@inner
def link(tours: Tours, job: int, ahead: Ints) -> None:
    """Put each of the job's stops before the stop that `ahead` names for it. Times go stale."""
    stops, row = tours.stops, tours.jobs.rows[job]
    for stop in range(row.first, row.last + 1):
        after: int = ahead[stop]
        before = stops[after].previous
        stops[stop].previous, stops[stop].next = before, after
        stops[before].next = stops[after].previous = stop


@inner
def unlink(tours: Tours, job: int, ahead: Ints) -> None:
    """Take out the job's stops, and note in `ahead` how to put them back. Times go stale."""
    stops, row = tours.stops, tours.jobs.rows[job]
    for stop in range(row.last, row.first - 1, -1):
        before, after = stops[stop].previous, stops[stop].next
        stops[before].next, stops[after].previous = after, before
        ahead[stop] = after


@inner
def insert(tours: Tours, job: int, tour: int, ahead: Ints) -> int:
    """Returns the added driving."""
    row = tours.jobs.rows[job]
    link(tours, job, ahead)
    tours.tour_of[job] = tour
    tours.sizes[tour] += 1
    for stop in tours.stops[row.first : row.last + 1]:
        stop.leg = 0
    return retime(tours, tour, tours.stops[row.first].previous, tours.stops[row.last].next)


@inner
def remove(tours: Tours, job: int, ahead: Ints) -> int:
    """Returns the added driving, which is mostly negative. See `unlink` for `ahead`."""
    row, tour, saved = tours.jobs.rows[job], tours.tour_of[job], 0
    before, after = tours.stops[row.first].previous, tours.stops[row.last].next
    unlink(tours, job, ahead)
    tours.tour_of[job] = -1
    tours.sizes[tour] -= 1
    for stop in tours.stops[row.first : row.last + 1]:
        saved += stop.leg
    return retime(tours, tour, before, after) - saved


@inner
def retime(tours: Tours, tour: int, first: int, last: int) -> int:
    """The stops between these two have changed. Returns the change in their legs."""
    stops, added, at, within = tours.stops, 0, first, True
    while stops[at].next >= 0:
        before, at = stops[at], stops[at].next
        stop = stops[unsigned(at)]
        if within:
            leg = leg_to(tours.legs, before.node, stop, False)
            added, stop.leg, stop.load = added + leg - stop.leg, leg, before.load + stop.seats
        depart = max(stop.earliest, before.depart + stop.leg) + stop.dwell
        within = within and at != last
        if not within and depart == stop.depart:
            break
        stop.depart = depart
    end, at, within = at, stops[last].previous, True
    while stops[at].previous >= 0:
        stop, after = stops[at], stops[stops[at].next]
        latest = min(stop.deadline, after.latest - after.leg - stop.dwell)
        within = within and at != first
        if not within and latest == stop.latest:
            break
        stop.latest, at = latest, stop.previous
    _anchor(tours, tour, at, end)
    return added


@inner
def set_off_at(tours: Tours, tour: int, time: int) -> None:
    """Time the tour as if its vehicle could be at its first stop no sooner than this."""
    head = head_of(tours, tour)
    tours.stops[head].depart = time
    retime(tours, tour, head, tours.stops[head].next)


@inner
def open_tour(tours: Tours, tour: int) -> None:
    _anchor(tours, tour, head_of(tours, tour), head_of(tours, tour) + 1)


@inner
def _anchor(tours: Tours, tour: int, at: int, end: int) -> None:
    slot = slot_after(tours, tours.stops[at].latest)
    while at != end:
        stop = tours.stops[at]
        after = tours.stops[stop.next]
        while slot < len(tours.slot_times) and tours.slot_times[slot] <= after.latest:
            tours.anchor_stops[slot, tour], anchor = at, tours.anchors[slot, tour]
            anchor.node, anchor.next_node = max(stop.node, 0), max(after.node, 0)
            anchor.depart = stop.depart - FAR * (stop.node == ANYWHERE)
            anchor.next_depart = after.depart + BLOCKED * (after.node == ANYWHERE)
            anchor.next_latest = after.latest
            slot += 1
        at = stop.next


@inner
def is_sound(tours: Tours, first: int, last: int) -> bool:
    """Whether promises still hold after a removal between these stops.

    The shorter way may break a formula, and it may be slower: a stop-only node is no short cut
    unless the vehicle stops there.
    """
    at = first
    while at != last:
        before, at = tours.stops[at], tours.stops[at].next
        if before.depart + tours.stops[at].leg > tours.stops[at].latest:
            return False
    return formulas_hold(tours, first, last)


@inner
def formulas_hold(tours: Tours, first: int, last: int) -> bool:
    """For every rider who is aboard anywhere between these stops. It needs no times."""
    if not len(tours.jobs.automata.cells):
        return True
    at = first
    while tours.stops[at].load:
        at = tours.stops[at].previous
    while at != last:
        stop = tours.stops[at]
        boards_with_formula = stop.seats > 0 and tours.jobs.rows[stop.job].formula
        if boards_with_formula and not _is_satisfied_at_its_end(tours, stop.job):
            return False
        at = stop.next
    return True


@inner
def _is_satisfied_at_its_end(tours: Tours, job: int) -> bool:
    row, automata = tours.jobs.rows[job], tours.jobs.automata
    at, node = row.first, tours.stops[row.first].node
    state = advance(automata, job, START, node)
    while at != row.last:
        at = tours.stops[at].next
        stop = tours.stops[at]
        if leg_to(tours.legs, node, stop, False) == BLOCKED:
            return False
        while node != stop.node:
            if state in (DONE, TRAP):
                return False
            node = tours.legs.out.far_end[road_to(tours.legs, node, stop)]
            state = advance(automata, job, state, node)
    return state == DONE
