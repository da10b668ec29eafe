"""Vehicles put riders who still wait up for auction again, as another may do better."""

from agents.messages import Resale
from agents.plan.cost import plan_cost
from agents.plan.slack import without
from agents.plan.workspace import Workspace
from agents.state.stops import starts_request
from agents.state.vehicles import Vehicles, earnings, plan_of
from specs.compiled.jit import inner, kernel
from specs.compiled.records import Table, empty_table

# A retiring vehicle's riders go to anyone who can take them: it claims to be this much better off
# without each, and richer than any buyer.
_RETIRING_SAVING, _RETIRING_EARNINGS = 10_000, 2**32


@kernel
def resales_of(work: Workspace, vehicles: Vehicles, period: int) -> Table[Resale]:
    """The waiting riders whose turn it is, and what their vehicles would save without them."""
    total = 0
    for vehicle in vehicles.rows:
        total += vehicle.stops
    resales = empty_table(Resale, total)
    return resales[: _list_resales(work, vehicles, period, resales)]


@inner
def _list_resales(work: Workspace, vehicles: Vehicles, period: int, resales: Table[Resale]) -> int:
    params, count = work.params, 0
    turn = params.step % period
    for row in range(len(vehicles.rows)):
        vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
        for stop in plan:
            if not starts_request(stop) or not (stop.request % period == turn or vehicle.retiring):
                continue
            if not stop.roads_before and work.out.stop_only[stop.node]:
                continue  # it is turning in there, and must not leave without stopping
            rest = without(work.times, vehicle, plan, stop.request, work.order)
            saving = (plan_cost(params, vehicle, plan) - plan_cost(params, vehicle, rest)) // 100
            resale = resales[count]
            resale.request, resale.vehicle = stop.request, vehicle.number
            resale.saving = saving - params.resale_margin
            resale.earnings = earnings(vehicle, params)
            if vehicle.retiring:
                resale.saving, resale.earnings = saving + _RETIRING_SAVING, _RETIRING_EARNINGS
            count += 1
    return count
