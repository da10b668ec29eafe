"""What a host's vehicles offer to serve, and at what cost.

A host sends only each request's shortlist. It skips a vehicle only where a bound proves that its
offer would not be on it, so the shortlist is the same as if every vehicle had planned.
"""

from agents.auction.bounds import least_cost, least_insertion
from agents.auction.items import Item
from agents.auction.positions import InReach, Positions, find_in_reach, locate
from agents.auction.shortlist import NO_LIMIT, add_offer, group_limit, rank
from agents.auction.weight_correction import handicap
from agents.groups import quota
from agents.messages import NOBODY, Offer
from agents.plan.exact import plan_exactly
from agents.plan.insertion import plan_by_insertion
from agents.plan.reorder import reordered_cost
from agents.plan.slack import cheapest_gaps, is_estimate
from agents.plan.workspace import Workspace
from agents.state.parameters import Parameters
from agents.state.requests import RequestTable, itinerary_of, rider_of
from agents.state.stops import FOR_EVER, Stop
from agents.state.vehicles import Vehicles, is_available, plan_of
from specs.compiled.jit import inlined, inner, kernel, unsigned
from specs.compiled.records import Table, empty_table

# While the fleet is overloaded, how often vehicles look again at what they held back.
_RECONSIDER_STEPS = 3


@kernel
def exact_offers(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, items: Table[Item]
) -> Table[Offer]:
    params, size = work.params, len(vehicles.rows)
    offers, total = empty_table(Offer, _most_offers(items, size)), 0
    for item in items:
        count, shortlist = 0, offers[total:]
        for row in range(size):
            vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
            changed = vehicle.replanned > rider_of(requests, item.request).refused
            if changed and is_available(vehicle):
                cost = plan_exactly(work, requests, vehicle, plan, item.request)
                if cost < FOR_EVER:
                    count = add_offer(shortlist, count, params, item, vehicle, cost // 100)
        total += count
    return offers[:total]


@kernel
def offers_by_insertion(
    work: Workspace,
    requests: RequestTable,
    vehicles: Vehicles,
    items: Table[Item],
    positions: Positions,
) -> Table[Offer]:
    params, size = work.params, len(vehicles.rows)
    offers, total, oldest = empty_table(Offer, _most_offers(items, size)), 0, FOR_EVER
    for item in items:
        rider = rider_of(requests, item.request)
        if params.overloaded and (item.request - params.step) % _RECONSIDER_STEPS == 0:
            rider.refused = -1
        oldest = min(oldest, rider.refused if rider.refused >= 0 else FOR_EVER)
    if len(items):
        locate(positions, vehicles, params, oldest)
    for item in items:
        total += _offers_for(work, requests, vehicles, positions, item, offers[total:])
    return offers[:total]


@inlined
def _most_offers(items: Table[Item], vehicles: int) -> int:
    most = 1  # a row to spare
    for item in items:
        most += min(item.shortlist, vehicles)
    return most


@inner
def _offers_for(
    work: Workspace,
    requests: RequestTable,
    vehicles: Vehicles,
    positions: Positions,
    item: Item,
    shortlist: Table[Offer],
) -> int:
    """Go through the vehicles that can be in time, the idle ones first.

    Their costs are quick to find, and then rule out most of the busy ones.
    """
    params, rider, totals = work.params, rider_of(requests, item.request), positions.totals
    last = itinerary_of(requests, item.request)[-1]
    ride, reach = last.time, rider.safe_pickup_by - params.now
    # An offer must cost less than the first of these, and rank below the second.
    cost_limit = rank_limit = NO_LIMIT
    if item.seller != NOBODY:
        cost_limit = item.prize
        rank_limit = item.prize + handicap(item.seller_earnings - rider.fare, params)
        dearest = min(cost_limit, rank_limit - totals.least_handicap)
        if params.delay_weight:
            reach = min(reach, 100 * dearest // params.delay_weight - ride)
    find_in_reach(positions, work.times, rider, reach)
    full = min(item.shortlist, totals.groups * quota(item.shortlist, params.groups))
    group_limits, count = positions.group_limits[: params.groups], 0
    for group in range(params.groups):
        group_limits[group] = NO_LIMIT
    for idle in (1, 0):
        if not idle and params.overloaded and item.seller == NOBODY:
            cost_limit = rider.cost_cap + 2 * (params.now - rider.asked)
        in_reach = positions.in_reach[idle, : positions.found[idle]]
        hopeful = _bound(work, positions, in_reach, item, last, (cost_limit, rank_limit))
        for near in in_reach[:hopeful]:
            seen = positions.everyone[unsigned(near.position)]
            limit = min(
                cost_limit, min(rank_limit, group_limits[unsigned(seen.group)]) - seen.handicap
            )
            if near.least >= limit:
                continue
            least = least_cost(params, seen, near.away + ride, _may_reorder(params, item))
            cost = max(least, near.least, _cost(work, requests, vehicles, seen.row, item, limit))
            if cost < limit:
                count = add_offer(shortlist, count, params, item, vehicles.rows[seen.row], cost)
                if count == full:
                    rank_limit = rank(shortlist[count - 1], params) + 1
                if params.groups > 1:
                    group_limits[seen.group] = group_limit(shortlist[:count], params, seen.group)
    return count


@inlined
def _bound(
    work: Workspace,
    positions: Positions,
    in_reach: Table[InReach],
    item: Item,
    last: Stop,
    limits: tuple[int, int],
) -> int:
    """Move the vehicles whose bounds are within the limits to the front. Returns how many.

    Neither loop branches on what it reads, so the processor can wait for many reads at once.
    """
    params, (cost_limit, rank_limit), kept = work.params, limits, 0
    may_reorder = _may_reorder(params, item)
    for near in in_reach:
        seen = positions.everyone[unsigned(near.position)]
        near.least = least_cost(params, seen, near.away + last.time, may_reorder)
        in_reach[unsigned(kept)] = near
        kept += near.least < min(cost_limit, rank_limit - seen.handicap)
    # A stop-only node may be a short cut, and then no bound follows from quickest times.
    if params.stop_only or (may_reorder and params.reorders):
        return kept
    for near in in_reach[:kept]:
        seen = positions.everyone[unsigned(near.position)]
        if seen.planned >= 0:
            near.least = least_insertion(work, seen, near.away + last.time, last.node)
    return kept


@inlined
def _may_reorder(params: Parameters, item: Item) -> bool:
    """Resales are too many for the longer search."""
    return item.seller == NOBODY and params.backlogged


@inlined
def _cost(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, row: int, item: Item, limit: int
) -> int:
    """A vehicle's cost in seconds. Any cost from `limit` up may come back as NO_LIMIT."""
    params = work.params
    vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
    if vehicle.number == item.seller or not is_available(vehicle):
        return NO_LIMIT
    itinerary = itinerary_of(requests, item.request)
    cost = cheapest_gaps(work, work.cursors, vehicle, plan, itinerary)
    busy_until = plan[-1].time + plan[-1].dwell if len(plan) else vehicle.ready
    ends_by = busy_until + cost // params.drive_weight
    if _may_reorder(params, item):
        reordered = reordered_cost(work, work.reordering, vehicle, plan, itinerary, cost)
        if reordered < cost:
            cost, ends_by = reordered, _last_deadline(plan, itinerary)
    if cost < 100 * limit and is_estimate(work, plan, itinerary, ends_by):
        cost = plan_by_insertion(work, requests, vehicle, plan, item.request)
    return cost // 100 + (0 if len(plan) else vehicle.premium) if cost < 100 * limit else NO_LIMIT


@inlined
def _last_deadline(plan: Table[Stop], itinerary: Table[Stop]) -> int:
    last = itinerary[-1].deadline
    for stop in plan:
        last = max(last, stop.deadline)
    return last
