"""What a plan costs, in hundredths of a second. A request costs a vehicle the rise in this."""

from agents.state.parameters import Parameters
from agents.state.stops import Stop, ends_request
from agents.state.vehicles import VehicleRow
from specs.compiled.jit import inlined, inner
from specs.compiled.records import Table


@inlined
def weighted(params: Parameters, completions: int, busy: int) -> int:
    """`completions` sums the requests' seconds to completion, and `busy` is the plan's length."""
    return params.delay_weight * completions + params.drive_weight * busy


@inner
def plan_cost(params: Parameters, vehicle: VehicleRow, plan: Table[Stop]) -> int:
    if not len(plan):
        return 0
    completions = 0
    for stop in plan:
        completions += ends_request(stop) * (stop.time - params.now)
    return weighted(params, completions, plan[-1].time + plan[-1].dwell - vehicle.ready)
