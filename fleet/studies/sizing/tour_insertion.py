"""Finds where a job's stops fit among those of a tour, for the least added driving.

Live vehicles have another insertion, agents/plan/slack.py. That one prices riders' delays, in a
short array of stops that are all due now. A tour lasts all day: it is a linked list that is entered
near the job's time and changed in place, and a wait at one stop absorbs a delay for those after it.
One search for both would slow the hottest loop of each. Both are held to the same `schedule`.
"""

from dataclasses import dataclass

import numpy as np

from fleet.studies.sizing.jobs import Jobs
from fleet.studies.sizing.legs import BLOCKED, leg_to
from fleet.studies.sizing.tours import Tours, TourStop, formulas_hold, link, slot_after, unlink
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, unsigned
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.roadmap import Ints
from specs.roads.travel import row_to

# A formula with many waypoints, or a very long wait, has too many places to try them all.
_MOST_STEPS = 4_000


class Gap(Record):
    """A vehicle that leaves `node` at `depart`, and is `onward` seconds from the stop `ahead`."""

    node: Int32
    ahead: Int32
    load: int
    depart: int
    onward: int
    added: int


@dataclass(frozen=True, eq=False)
class Insertion(Bundle):
    gaps: Table[Gap]  # for each of the job's stops, the gap that is being tried
    near: Ints  # the tours that are worth trying
    trial: Ints
    best: Ints  # the result, as `insert` takes it


def new_insertion(jobs: Jobs) -> Insertion:
    most = (jobs.rows["last"] - jobs.rows["first"]).max() + 1
    return Insertion(new_table(Gap, most), *np.zeros((3, len(jobs.stops)), np.int32))


@inner
def best_tour(tours: Tours, insertion: Insertion, job: int, among: Ints) -> int:
    """The tour that takes the job for the least added driving, or -1."""
    pickup = tours.stops[tours.jobs.rows[job].first]
    slot, chosen, least = slot_after(tours, pickup.earliest) - 1, -1, BLOCKED
    for tour in insertion.near[: _sift(tours, pickup, slot, among, insertion.near)]:
        added = place(tours, insertion, job, tours.anchor_stops[slot, unsigned(tour)], least)
        if added < least:
            chosen, least = tour, added
    return chosen


@inlined
def _sift(tours: Tours, pickup: TourStop, slot: int, among: Ints, near: Ints) -> int:
    """List the tours that could make the pick-up, right after their anchor or later."""
    earliest, due, legs = pickup.earliest, pickup.deadline, tours.legs
    anchors, count = tours.anchors[slot], 0
    inward, outward = row_to(legs.inward, pickup.node), row_to(legs.outward, pickup.node)
    for tour in among:  # with no branch, as none could be predicted
        anchor = anchors[unsigned(tour)]
        begins = max(earliest, anchor.depart + inward[anchor.node])
        at_once = begins + outward[anchor.next_node] <= anchor.next_latest
        later = anchor.next_depart + inward[anchor.next_node] <= due
        near[unsigned(count)] = tour
        count += (begins <= due) & (at_once | later)
    return count


@inlined
def place(tours: Tours, insertion: Insertion, job: int, after: int, bound: int) -> int:
    """The least added driving, if it is below `bound`, with all stops behind the stop `after`."""
    row, gaps, before = tours.jobs.rows[job], insertion.gaps, tours.stops[unsigned(after)]
    gap, level = gaps[0], 0
    gap.node, gap.ahead, gap.load, gap.depart = before.node, before.next, before.load, before.depart
    gap.onward, gap.added = tours.stops[unsigned(before.next)].leg, 0
    for _ in range(_MOST_STEPS):
        gap, stop = gaps[unsigned(level)], tours.stops[unsigned(row.first + level)]
        ahead, there = tours.stops[unsigned(gap.ahead)], leg_to(tours.legs, gap.node, stop, False)
        begins = max(stop.earliest, gap.depart + there)
        in_time = begins <= stop.deadline
        if in_time and begins <= ahead.latest and gap.load + row.seats <= tours.seats:
            onward = leg_to(tours.legs, stop.node, ahead, True)
            added = gap.added + there + onward - gap.onward
            if added < bound and begins + stop.dwell + onward <= ahead.latest:
                if row.first + level == row.last:
                    bound = added if _keep(tours, insertion, job) else bound
                else:
                    level += 1
                    new = gaps[unsigned(level)]
                    new.node, new.ahead, new.load = stop.node, gap.ahead, gap.load
                    new.depart, new.onward, new.added = begins + stop.dwell, onward, added
                    continue
        while not (in_time and _pass(tours, gaps[unsigned(level)], row.seats if level else 0)):
            level, in_time = level - 1, True
            if level < 0:
                return bound
    return bound


@inlined
def _pass(tours: Tours, gap: Gap, seats: int) -> bool:
    """Make the tour's next stop first, with so many of the job's seats taken."""
    ahead = tours.stops[unsigned(gap.ahead)]
    if ahead.next < 0 or ahead.load + seats > tours.seats:
        return False
    gap.depart = max(ahead.earliest, gap.depart + gap.onward) + ahead.dwell
    gap.node, gap.ahead, gap.load = ahead.node, ahead.next, ahead.load
    gap.onward = tours.stops[unsigned(ahead.next)].leg
    return True


@inner
def _keep(tours: Tours, insertion: Insertion, job: int) -> bool:
    """Make the present gaps the result, unless they break somebody's formula."""
    row = tours.jobs.rows[job]
    for stop in range(row.first, row.last + 1):
        insertion.trial[stop] = insertion.gaps[stop - row.first].ahead
    if len(tours.jobs.automata.cells):
        link(tours, job, insertion.trial)
        holds = formulas_hold(tours, tours.stops[row.first].previous, insertion.trial[row.last])
        unlink(tours, job, insertion.trial)
        if not holds:
            return False
    for stop in range(row.first, row.last + 1):
        insertion.best[stop] = insertion.trial[stop]
    return True
