"""What a host's vehicles offer to serve, and at what cost.

A host sends only each request's shortlist. It skips a vehicle only where a bound proves that its
offer would not be on it, so the shortlist is the same as if every vehicle had planned.
"""

import numpy as np

from agents.auction.bidding import NOBODY
from agents.auction.positions import handicap, locate
from agents.auction.shortlist import offer, rank
from agents.messages import OFFER, Table
from agents.plan.exact import plan_exactly
from agents.plan.insertion import cheapest_gaps, plan_by_insertion, reordering
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, itinerary_of, rider_of
from agents.state.stops import FOR_EVER, has_formula
from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import Record, Records, inlined, inner, kernel
from specs.roads.travel import nearest_to, seconds

_NO_LIMIT = FOR_EVER // 1000
# Fewer vehicles than this are quicker to go through than the nodes around a pick-up.
_FEW = 150
# While swamped, how often vehicles look again at what they held back.
_RECONSIDER_STEPS = 3


@kernel
def exact_offers(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, items: Records
) -> Table:
    params, size = work.params, len(vehicles.rows)
    most = min(params.shortlist or size, size)
    offers, total = np.empty(len(items) * most, OFFER), 0
    for item in items:
        count, shortlist = 0, offers[total : total + most]
        for row in range(size):
            vehicle = vehicles.rows[row]
            if (
                vehicle.replanned > rider_of(requests, item.request).refused
                and not vehicle.retiring
            ):
                cost = plan_exactly(work, requests, vehicle, plan_of(vehicles, row), item.request)
                if cost < FOR_EVER:
                    count = offer(shortlist, count, params, item.request, vehicle, cost // 100)
        total += count
    return offers[:total]


@kernel
def offers_by_insertion(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, items: Records
) -> Table:
    params, size = work.params, len(vehicles.rows)
    most = min(params.shortlist or size, size)
    offers, total, oldest = np.empty(len(items) * most, OFFER), 0, FOR_EVER
    for item in items:
        rider = rider_of(requests, item.request)
        if params.overloaded and (item.request - params.turn) % _RECONSIDER_STEPS == 0:
            rider.refused = -1
        oldest = min(oldest, rider.refused if rider.refused >= 0 else FOR_EVER)
    locate(work.where, vehicles, params, oldest)
    for item in items:
        total += _offers_for(work, requests, vehicles, item, offers[total : total + most])
    return offers[:total]


@inner
def _offers_for(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, item: Record, shortlist: Records
) -> int:
    """Go outwards from the pick-up, until no vehicle can be in time or on the shortlist."""
    params, where, rider = work.params, work.where, rider_of(requests, item.request)
    left, ride = rider.pickup_by - params.now, itinerary_of(requests, item.request)[-1].time
    # An offer must cost less than the first of these, and rank below the second.
    cost_limit = rank_limit = _NO_LIMIT
    if item.seller != NOBODY:
        cost_limit = item.prize
        rank_limit = item.prize + handicap(item.seller_earnings - rider.fare, params)
    nearest = nearest_to(work.times, rider.pickup)
    # A vehicle that could not serve a request cannot later, while it follows the same plan.
    group = where.replanned[: where.totals[0]] if rider.refused >= 0 else where.everyone
    by_node = len(group) > _FEW and left < seconds(work.times, nearest[-1], rider.pickup)
    count = 0
    for at in range(len(nearest) if by_node else 1):
        if by_node:
            node = nearest_to(work.times, rider.pickup)[at]
            away = seconds(work.times, node, rider.pickup)
            least = _least_cost(params, away + ride, False)
            if away > left or least >= min(cost_limit, rank_limit - where.totals[1]):
                break
            group = where.everyone[where.first[node] :][: where.count[node]]
        for seen in group:
            away = seen.busy + seconds(work.times, seen.node, rider.pickup)
            limit = min(cost_limit, rank_limit - seen.handicap)
            least = _least_cost(params, away + ride, seen.idle)
            if away > left or least >= limit or seen.replanned <= rider.refused:
                continue
            cost = max(least, _cost(work, requests, vehicles, seen.row, item, limit))
            if cost < limit:
                count = offer(shortlist, count, params, item.request, vehicles.rows[seen.row], cost)
                if count == len(shortlist):
                    rank_limit = rank(shortlist[-1], params) + 1
    return count


@inlined
def _least_cost(params: Record, until_done: int, idle: bool) -> int:
    """The cost if nobody else were delayed. Only an idle vehicle must also add all that driving."""
    least: int = (params.delay_weight + params.drive_weight * idle) * until_done // 100
    return least


@inlined
def _cost(
    work: Workspace, requests: RequestTable, vehicles: Vehicles, row: int, item: Record, limit: int
) -> int:
    """A vehicle's cost in seconds. Any cost from `limit` up may come back as _NO_LIMIT."""
    params, rider = work.params, rider_of(requests, item.request)
    vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
    if vehicle.number == item.seller or vehicle.retiring:
        return _NO_LIMIT
    if params.overloaded and len(plan) and item.seller == NOBODY:
        limit = min(limit, rider.thrift + 2 * (params.now - rider.asked))
    itinerary = itinerary_of(requests, item.request)
    cost = cheapest_gaps(work.times, params, work.cursors, vehicle, plan, itinerary)
    if item.seller == NOBODY and params.backlogged:  # resales are too many for the longer search
        cost = reordering(work, vehicle, plan, itinerary, cost)
    if cost < 100 * limit and (rider.formula or has_formula(plan) or params.stop_only):
        cost = plan_by_insertion(work, requests, vehicle, plan, item.request)
    return cost // 100 if cost < 100 * limit else _NO_LIMIT
