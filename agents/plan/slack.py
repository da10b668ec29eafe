"""The schedule's fast path: what adding or removing one request does to a scheduled plan.

It shifts the plan's times and compares with its slacks, and walks no road. It only proposes, and
tests/agents/test_fast_paths.py holds it to `schedule`. `fleet size` has an insertion of its own;
fleet/studies/sizing/tour_insertion.py says why.
"""

from agents.plan.cost import weighted
from agents.plan.schedule import Violation, World, broken_by_load, leave_by
from agents.state.parameters import Parameters
from agents.state.stops import FINISH, FOR_EVER, ITINERARY_STOPS, Stop, ends_request, has_formula
from agents.state.vehicles import VehicleRow
from specs.compiled.jit import inlined, view
from specs.compiled.records import Record, Table
from specs.roads.travel import TravelTimes, seconds

# Only a long plan and a long itinerary, with loose deadlines, have more ways to merge.
_MOST_TRIES = 2_000
_LONG_PLAN = 24


class Cursor(Record):
    """One stop of an itinerary, being tried before the plan's stop number `gap`."""

    gap: int
    node: int  # where the vehicle comes from
    free: int  # and when
    shift: int  # how much later the plan's stops have become
    delays: int  # the sum of that over the completions that are passed
    follows: bool  # whether it comes straight after the itinerary's previous stop
    boarded: int  # the time of the pick-up; only the first cursor has it
    best: int  # its gap in the cheapest insertion so far


@inlined
def is_estimate(world: World, plan: Table[Stop], itinerary: Table[Stop], ends_by: int) -> bool:
    """Whether a rule is in play that the fast path does not know, so that `schedule` must judge.

    It takes quickest times between stops. A formula may need a longer way, and a stop at a
    stop-only node may have been a short cut. And the times may change before the plan ends.
    """
    if ends_by > world.forecast.until:
        return True
    return world.params.stop_only or itinerary[-1].kind == FINISH or has_formula(plan)


@inlined
def cheapest_gaps(
    world: World,
    cursors: Table[Cursor],
    vehicle: VehicleRow,
    plan: Table[Stop],
    itinerary: Table[Stop],
) -> int:
    """The least rise in `plan_cost`, or FOR_EVER. `cursors` keep the gaps.

    This is a depth-first search, with one cursor for each stop of the itinerary.
    """
    if len(plan) + len(itinerary) > vehicle.room:
        return FOR_EVER
    best, level, last = FOR_EVER, 0, len(itinerary) - 1
    # A queue's stops lie together. The gaps among them hardly differ, and would use up the tries.
    by_visit = len(plan) > (_LONG_PLAN if last < 2 else ITINERARY_STOPS)
    first = cursors[0]
    first.gap = first.shift = first.delays = 0
    first.node, first.free, first.follows = vehicle.node, vehicle.ready, False
    for _ in range(_MOST_TRIES):
        cursor, stop = cursors[level], itinerary[level]
        if cursor.follows:
            before = itinerary[level - 1]
            time = cursor.free + stop.time - before.time - before.dwell
        else:
            time = cursor.free + seconds(world.times, cursor.node, stop.node)
        if level:  # a formula's own route may be longer than the plain times between its stops
            time = max(time, cursors[0].boarded + stop.time)
        else:
            cursor.boarded = time
        # If it is too late in this gap, it is too late in all that follow.
        in_time = time <= stop.deadline
        if in_time and (level or _has_seats(world.params, vehicle, plan, cursor.gap, stop.seats)):
            if level < last:
                level += 1
                _start_after(cursors[level], cursor, stop, time)
                continue
            cost = _rise(world, vehicle, plan, cursor, stop, time)
            if cost < best:
                best = cost
                for placed in cursors[: last + 1]:
                    placed.best = placed.gap
        level -= not in_time
        while level >= 0 and not _pass_visit(
            world, vehicle, plan, cursors[level], itinerary[0].seats if level else 0, by_visit
        ):
            level -= 1
        if level < 0:
            break
    return best


@view
def without(
    times: TravelTimes, vehicle: VehicleRow, plan: Table[Stop], request: int, rest: Table[Stop]
) -> Table[Stop]:
    """Write the plan less one request's stops, timed as if a quickest path closed each gap."""
    count, node, free, gain, skipped = 0, vehicle.node, vehicle.ready, 0, False
    for stop in plan:
        if stop.request == request:
            skipped = True
            continue
        if skipped:
            gain, skipped = stop.time - free - seconds(times, node, stop.node), False
        rest[count] = stop
        rest[count].time -= gain
        node, free = stop.node, stop.time - gain + stop.dwell
        count += 1
    return rest[:count]


@inlined
def _has_seats(
    params: Parameters, vehicle: VehicleRow, plan: Table[Stop], gap: int, seats: int
) -> bool:
    load = plan[gap - 1].load if gap else vehicle.load
    riders = plan[gap - 1].riders if gap else vehicle.riders
    return not seats or broken_by_load(params, vehicle, load + seats, riders + 1) == Violation.NONE


@inlined
def _start_after(cursor: Cursor, previous: Cursor, stop: Stop, time: int) -> None:
    cursor.gap, cursor.delays, cursor.follows = previous.gap, previous.delays, True
    cursor.node, cursor.free = stop.node, time + stop.dwell


@inlined
def _pass_visit(
    world: World, vehicle: VehicleRow, plan: Table[Stop], cursor: Cursor, seats: int, by_visit: bool
) -> bool:
    """Pass the next stop and, if `by_visit`, all that follow it at the same node."""
    while _pass_stop(world, vehicle, plan, cursor, seats):
        if not by_visit or cursor.gap == len(plan) or plan[cursor.gap].node != cursor.node:
            return True
    return False


@inlined
def _pass_stop(
    world: World, vehicle: VehicleRow, plan: Table[Stop], cursor: Cursor, seats: int
) -> bool:
    """Move the cursor past the plan's next stop, with `seats` more aboard, if that can be done."""
    if cursor.gap == len(plan):
        return False
    stop = plan[cursor.gap]
    if cursor.follows:
        arrival = cursor.free + seconds(world.times, cursor.node, stop.node)
        cursor.shift = max(0, arrival - stop.time)
        if cursor.shift > stop.slack:
            return False
    cursor.gap, cursor.follows = cursor.gap + 1, False
    cursor.node, cursor.free = stop.node, stop.time + cursor.shift + stop.dwell
    cursor.delays += ends_request(stop) * cursor.shift
    return _has_seats(world.params, vehicle, plan, cursor.gap, seats)


@inlined
def _rise(
    world: World, vehicle: VehicleRow, plan: Table[Stop], cursor: Cursor, stop: Stop, time: int
) -> int:
    """The rise in cost when the itinerary's last stop is made at the cursor, at `time`."""
    delays, free = cursor.delays + time - world.params.now, time + stop.dwell
    if cursor.gap == len(plan):
        added = free - (plan[-1].time + plan[-1].dwell if len(plan) else vehicle.ready)
        if free > leave_by(world, vehicle, stop.node):
            return FOR_EVER
    else:
        after = plan[cursor.gap]
        added = max(0, free + seconds(world.times, stop.node, after.node) - after.time)
        if added > after.slack:
            return FOR_EVER
        delays += added * after.endings
    return weighted(world.params, delays, added)
