"""The insertion planner: fits a request's itinerary into the gaps of a vehicle's plan."""

from agents.plan.cost import plan_cost
from agents.plan.legs import route_stops
from agents.plan.reorder import reordered_cost, write_best_order
from agents.plan.slack import Cursor, cheapest_gaps
from agents.plan.workspace import Workspace
from agents.state.requests import RequestTable, itinerary_of
from agents.state.stops import FOR_EVER, Stop
from agents.state.vehicles import VehicleRow
from specs.compiled.jit import inlined, inner
from specs.compiled.records import Table


@inner
def plan_by_insertion(
    work: Workspace, requests: RequestTable, vehicle: VehicleRow, plan: Table[Stop], request: int
) -> int:
    """Make the plan with `request` the candidate, and return its cost, or else FOR_EVER."""
    itinerary, params = itinerary_of(requests, request), work.params
    order = work.order[: len(plan) + len(itinerary)]
    cost = cheapest_gaps(work, work.cursors, vehicle, plan, itinerary)
    reordered = reordered_cost(work, work.reordering, vehicle, plan, itinerary, cost)
    if reordered < cost:
        write_best_order(work.reordering, order)
        if route_stops(work, requests, vehicle, order):
            return reordered
    if cost == FOR_EVER:
        return cost
    # A formula may rule out the cheapest order. Riding last, and so alone, troubles nobody.
    for _ in range(2):
        _merge(work.cursors, plan, itinerary, order)
        if route_stops(work, requests, vehicle, order):
            stops = work.candidate.stops[: work.candidate.end.stops]
            return max(cost, plan_cost(params, vehicle, stops) - plan_cost(params, vehicle, plan))
        if work.cursors[0].best == len(plan):
            break
        for cursor in work.cursors:
            cursor.best = len(plan)
    return FOR_EVER


@inlined
def _merge(
    cursors: Table[Cursor], plan: Table[Stop], itinerary: Table[Stop], order: Table[Stop]
) -> None:
    taken = 0
    for at in range(len(order)):
        if taken < len(itinerary) and cursors[taken].best == at - taken:
            order[at] = itinerary[taken]
            taken += 1
        else:
            order[at] = plan[at - taken]
