"""A request's best offers: lowest cost plus handicap first, and ties by vehicle."""

import numpy as np

from agents.auction.items import Item, item_of
from agents.auction.weight_correction import handicap
from agents.messages import Offer
from agents.state.parameters import Parameters
from agents.state.vehicles import VehicleRow, earnings
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Table, empty_table
from specs.roads.roadmap import Longs


@inlined
def rank(offer: Offer, params: Parameters) -> int:
    return offer.cost + handicap(offer.earnings, params)


@inlined
def add_offer(
    shortlist: Table[Offer],
    count: int,
    params: Parameters,
    request: int,
    vehicle: VehicleRow,
    cost: int,
) -> int:
    """Enter a vehicle's offer among the first `count`. Returns the new count."""
    return _enlist(
        shortlist, count, params, request, vehicle.number, cost, earnings(vehicle, params)
    )


def shortlisted(items: Table[Item], offers: Table[Offer], params: Parameters) -> Table[Offer]:
    """The best of all hosts' offers for each item."""
    best = empty_table(Offer, len(offers))
    return best[: _merge(items, offers, np.argsort(offers["request"]), params, best)]


@kernel
def _merge(
    items: Table[Item], offers: Table[Offer], order: Longs, params: Parameters, best: Table[Offer]
) -> int:
    first = count = 0
    shortlist = best[:0]
    for at in order:
        new: Offer = offers[at]
        if not count or best[first].request != new.request:
            first, count = first + count, 0
            shortlist = best[first : first + items[item_of(items, new.request)].shortlist]
        count = _enlist(shortlist, count, params, new.request, new.vehicle, new.cost, new.earnings)
    return first + count


@inner
def _enlist(
    shortlist: Table[Offer],
    count: int,
    params: Parameters,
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
