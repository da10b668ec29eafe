"""Vehicles that must be back at their starts at set times, as drones are to recharge.

A plan always leaves time to get home. A vehicle sets off at the last moment, so that it can take
on more until then.
"""

from agents.state.stops import FOR_EVER
from specs.compiled.jit import Record, inlined
from specs.roads.roadmap import NEVER
from specs.roads.travel import TravelTimes, seconds


@inlined
def leave_by(times: TravelTimes, params: Record, home: int, node: int) -> int:
    """The last moment at which a vehicle may still be busy at `node`."""
    if not params.return_every:
        return FOR_EVER
    away = seconds(times, node, home)
    last: int = params.due - away
    return last if away < NEVER else -1


@inlined
def recall_time(times: TravelTimes, params: Record, vehicle: Record) -> int:
    """When a vehicle with nothing to do must set off for home, or FOR_EVER."""
    if not params.return_every or vehicle.node == vehicle.home:
        return FOR_EVER
    due: int = -(-vehicle.ready // params.return_every) * params.return_every
    return due - seconds(times, vehicle.node, vehicle.home)
