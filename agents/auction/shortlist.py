"""A request's best offers: lowest cost plus handicap first, and ties by vehicle."""

import numpy as np

from agents.auction.positions import handicap
from agents.messages import OFFER, Table
from agents.state.vehicles import earnings
from specs.compiled.jit import Record, Records, inlined, inner, kernel
from specs.roads.roadmap import Longs


@inlined
def rank(offer: Record, params: Record) -> int:
    total: int = offer.cost + handicap(offer.earnings, params)
    return total


@inlined
def offer(
    shortlist: Records, count: int, params: Record, request: int, vehicle: Record, cost: int
) -> int:
    """Enter a vehicle's offer among the first `count`. Returns the new count."""
    return _enlist(
        shortlist, count, params, request, vehicle.number, cost, earnings(vehicle, params)
    )


@kernel
def shortlisted(offers: Records, order: Longs, params: Record) -> Table:
    """The best of all hosts' offers for each request. `order` groups them by request."""
    best = np.empty(len(offers), OFFER)
    return best[: _merge(offers, order, params, best)]


@inner
def _merge(offers: Records, order: Longs, params: Record, best: Records) -> int:
    first = count = 0
    for at in order:
        new = offers[at]
        if count and best[first].request != new.request:
            first, count = first + count, 0
        shortlist = best[first : first + params.shortlist]
        count = _enlist(shortlist, count, params, new.request, new.vehicle, new.cost, new.earnings)
    return first + count


@inner
def _enlist(
    shortlist: Records,
    count: int,
    params: Record,
    request: int,
    vehicle: int,
    cost: int,
    earned: int,
) -> int:
    ours, at = (cost + handicap(earned, params), vehicle), count
    while at and ours < (rank(shortlist[at - 1], params), shortlist[at - 1].vehicle):
        at -= 1
        if at + 1 < len(shortlist):
            shortlist[at + 1] = shortlist[at]
    if at < len(shortlist):
        entry = shortlist[at]
        entry.request, entry.vehicle, entry.cost, entry.earnings = request, vehicle, cost, earned
    return min(count + 1, len(shortlist))
