"""A request's best offers: lowest cost plus handicap first, and ties by vehicle.

In a fleet of several groups, no group has more than its quota of them.
"""

from collections.abc import Sequence

import numpy as np

from agents.auction.items import Item
from agents.auction.weight_correction import handicap
from agents.groups import group_of, quota
from agents.messages import Offer
from agents.state.parameters import Parameters
from agents.state.stops import FOR_EVER
from agents.state.vehicles import VehicleRow, earnings
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Table, empty_table
from specs.roads.roadmap import Longs

NO_LIMIT = FOR_EVER // 1000


@inlined
def rank(offer: Offer, params: Parameters) -> int:
    return offer.cost + handicap(offer.earnings, params)


@inlined
def add_offer(
    shortlist: Table[Offer],
    count: int,
    params: Parameters,
    item: Item,
    vehicle: VehicleRow,
    cost: int,
) -> int:
    """Enter a vehicle's offer among the first `count`. Returns the new count.

    The table must have a row to spare after the shortlist.
    """
    new = shortlist[count]
    new.request, new.shortlist, new.vehicle = item.request, item.shortlist, vehicle.number
    new.cost, new.earnings = cost, earnings(vehicle, params)
    return _settle(shortlist, count, params)


@inlined
def group_limit(shortlist: Table[Offer], params: Parameters, group: int) -> int:
    """The rank from which no further offer of this group can enter."""
    last = _nth_of_group(shortlist, params, group, quota(shortlist[0].shortlist, params.groups))
    return rank(shortlist[last], params) + 1 if last < len(shortlist) else NO_LIMIT


def shortlisted(offers: Table[Offer], lengths: Sequence[int], params: Parameters) -> Table[Offer]:
    """The best for each request, out of lists of these lengths that are each sorted by request."""
    ends, best = np.cumsum(lengths), empty_table(Offer, len(offers))
    return best[: _merge(offers, ends - lengths, ends, params, best)]


@kernel
def _merge(
    offers: Table[Offer], heads: Longs, ends: Longs, params: Parameters, best: Table[Offer]
) -> int:
    total, request = 0, -1
    while request < FOR_EVER:
        count, following, shortlist = 0, FOR_EVER, best[total:]
        for each in range(len(heads)):
            at: int = heads[each]
            while at < ends[each] and offers[at].request == request:
                shortlist[count] = offers[at]
                count, at = _settle(shortlist, count, params), at + 1
            heads[each] = at
            if at < ends[each]:
                following = min(following, offers[at].request)
        total, request = total + count, following
    return total


@inner
def _settle(shortlist: Table[Offer], count: int, params: Parameters) -> int:
    """Move the offer that follows the first `count` to its place. Returns the new count."""
    new, at = shortlist[count], count
    vehicle, cost, earned, length = new.vehicle, new.cost, new.earnings, new.shortlist
    ours = rank(new, params), vehicle
    while at and ours < (rank(shortlist[at - 1], params), shortlist[at - 1].vehicle):
        shortlist[at] = shortlist[at - 1]
        at -= 1
    shortlist[at].vehicle, shortlist[at].cost, shortlist[at].earnings = vehicle, cost, earned
    most = quota(length, params.groups)
    if most < length:
        group = group_of(vehicle, params.groups)
        extra = _nth_of_group(shortlist[: count + 1], params, group, most + 1)
        for later in range(extra, count):
            shortlist[later] = shortlist[later + 1]
        count -= extra <= count
    return min(count + 1, length)


@inlined
def _nth_of_group(shortlist: Table[Offer], params: Parameters, group: int, nth: int) -> int:
    """Counting from 1. It is the shortlist's length if the group has fewer."""
    for at in range(len(shortlist)):
        nth -= group_of(shortlist[at].vehicle, params.groups) == group
        if not nth:
            return at
    return len(shortlist)
