"""The insertion planner: fits a request's itinerary into the gaps of a vehicle's plan."""

from agents.plan.homing import leave_by
from agents.plan.legs import route
from agents.plan.reorder import MOST_REORDERED, best_order
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, itinerary_of
from agents.state.stops import FOR_EVER, ends_request, has_formula
from specs.compiled.jit import Record, Records, inlined, inner, view
from specs.roads.travel import TravelTimes, seconds

# Only a long plan and a long itinerary, with loose deadlines, have more ways to merge.
_MOST_TRIES = 2_000


@inner
def plan_by_insertion(
    work: Workspace, requests: RequestTable, vehicle: Record, plan: Records, request: int
) -> int:
    """Make the plan with `request` the candidate, and return its cost, or else FOR_EVER."""
    itinerary, params = itinerary_of(requests, request), work.params
    cost = cheapest_gaps(work.times, params, work.cursors, vehicle, plan, itinerary)
    reordered = reordering(work, vehicle, plan, itinerary, cost)
    if reordered < cost:
        order = work.order[: len(plan) + len(itinerary)]
        for at in range(len(order)):
            order[at] = work.orders.stops[work.orders.places[at].best]
        return reordered if route(work, requests, vehicle, order) else FOR_EVER
    if cost == FOR_EVER:
        return cost
    # A formula may rule out the cheapest order. Riding last, and so alone, troubles nobody.
    for _ in range(2):
        if route(work, requests, vehicle, _merged(work, plan, itinerary)):
            drafted = work.candidate.stops[: work.candidate.pen.stops]
            return max(cost, plan_cost(params, vehicle, drafted) - plan_cost(params, vehicle, plan))
        if work.cursors[0].best == len(plan):
            break
        for cursor in work.cursors:
            cursor.best = len(plan)
    return FOR_EVER


@inner
def reordering(
    work: Workspace, vehicle: Record, plan: Records, itinerary: Records, cost: int
) -> int:
    """The cost if the plan's stops may also change their order. It is never above `cost`."""
    short = len(plan) > 1 and len(plan) + len(itinerary) <= MOST_REORDERED
    if not (work.params.reorders and short) or has_formula(plan) or has_formula(itinerary):
        return cost
    before = plan_cost(work.params, vehicle, plan)
    bound = min(cost + before, FOR_EVER)
    after = best_order(work.orders, work.times, work.params, vehicle, plan, itinerary, bound)
    return after - before if after < FOR_EVER else cost


@inner
def plan_cost(params: Record, vehicle: Record, plan: Records) -> int:
    """A plan's cost, in hundredths of a second: completion times, and the time it takes."""
    if not len(plan):
        return 0
    completions = 0
    for stop in plan:
        completions += ends_request(stop) * (stop.time - params.now)
    busy = plan[-1].time + plan[-1].dwell - vehicle.ready
    cost: int = params.delay_weight * completions + params.drive_weight * busy
    return cost


@inlined
def cheapest_gaps(
    times: TravelTimes,
    params: Record,
    cursors: Records,
    vehicle: Record,
    plan: Records,
    itinerary: Records,
) -> int:
    """The least rise in `plan_cost`, or FOR_EVER. `cursors` keep the gaps.

    A depth-first search with one cursor for each stop of the itinerary. It uses plain travel
    times, so it is exact for plain trips and an estimate where a formula is involved.
    """
    if len(plan) + len(itinerary) > vehicle.room:
        return FOR_EVER
    best, level, last = FOR_EVER, 0, len(itinerary) - 1
    first = cursors[0]
    first.gap = first.shift = first.delays = first.follows = 0
    first.node, first.free = vehicle.node, vehicle.ready
    for _ in range(_MOST_TRIES):
        cursor, stop = cursors[level], itinerary[level]
        if cursor.follows:
            before = itinerary[level - 1]
            time = cursor.free + stop.time - before.time - before.dwell
        else:
            time = cursor.free + seconds(times, cursor.node, stop.node)
        if level:  # a formula's own route may be longer than the plain times between its stops
            time = max(time, cursors[0].boarded + stop.time)
        else:
            cursor.boarded = time
        # If it is too late in this gap, it is too late in all that follow.
        in_time = time <= stop.deadline
        if in_time and (level or _has_seats(params, vehicle, plan, cursor.gap, stop.seats)):
            if level < last:
                level += 1
                _start_after(cursors[level], cursor, stop, time)
                continue
            cost = _rise(times, params, vehicle, plan, cursor, stop, time)
            if cost < best:
                best = cost
                for placed in cursors[: last + 1]:
                    placed.best = placed.gap
        level -= not in_time
        while level >= 0 and not _pass_stop(
            times, params, vehicle, plan, cursors[level], itinerary[0].seats if level else 0
        ):
            level -= 1
        if level < 0:
            break
    return best


@inlined
def _has_seats(params: Record, vehicle: Record, plan: Records, gap: int, seats: int) -> bool:
    load = plan[gap - 1].load if gap else vehicle.load
    riders = plan[gap - 1].riders if gap else vehicle.riders
    return not seats or (load + seats <= vehicle.seats and riders < params.pool)


@inlined
def _start_after(cursor: Record, previous: Record, stop: Record, time: int) -> None:
    cursor.gap, cursor.delays, cursor.follows = previous.gap, previous.delays, True
    cursor.node, cursor.free = stop.node, time + stop.dwell


@inlined
def _pass_stop(
    times: TravelTimes, params: Record, vehicle: Record, plan: Records, cursor: Record, seats: int
) -> bool:
    """Move the cursor past the plan's next stop, with `seats` more aboard, if that can be done."""
    if cursor.gap == len(plan):
        return False
    stop = plan[cursor.gap]
    if cursor.follows:
        cursor.shift = max(0, cursor.free + seconds(times, cursor.node, stop.node) - stop.time)
        if cursor.shift > stop.slack:
            return False
    cursor.gap, cursor.follows = cursor.gap + 1, False
    cursor.node, cursor.free = stop.node, stop.time + cursor.shift + stop.dwell
    cursor.delays += ends_request(stop) * cursor.shift
    return _has_seats(params, vehicle, plan, cursor.gap, seats)


@inlined
def _rise(
    times: TravelTimes,
    params: Record,
    vehicle: Record,
    plan: Records,
    cursor: Record,
    stop: Record,
    time: int,
) -> int:
    """The rise in `plan_cost` when the itinerary's last stop is made at the cursor, at `time`."""
    delays = cursor.delays + time - params.now
    if cursor.gap == len(plan):
        was_free = plan[-1].time + plan[-1].dwell if len(plan) else vehicle.ready
        added = time + stop.dwell - was_free
        if time + stop.dwell > leave_by(times, params, vehicle.home, stop.node):
            return FOR_EVER
    else:
        after = plan[cursor.gap]
        added = max(0, time + stop.dwell + seconds(times, stop.node, after.node) - after.time)
        if added > after.slack:
            return FOR_EVER
        delays += added * after.endings
    cost: int = params.delay_weight * delays + params.drive_weight * added
    return cost


@view
def _merged(work: Workspace, plan: Records, itinerary: Records) -> Records:
    taken = 0
    for at in range(len(plan) + len(itinerary)):
        if taken < len(itinerary) and work.cursors[taken].best == at - taken:
            work.order[at] = itinerary[taken]
            taken += 1
        else:
            work.order[at] = plan[at - taken]
    return work.order[: len(plan) + len(itinerary)]
