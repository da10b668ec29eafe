"""Between two steps, vehicles join a host, leave it, or pass to another.

Nothing is planned again, so those that move do exactly what they would have done.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from agents.host import Host, VehicleArrays
from agents.hosting.vehicle_states import VehicleStates, arrays_of, states_of
from agents.motion.simulation import positions_of
from agents.state.rings import HeldRequests, held_requests, with_held
from agents.state.vehicles import Start, new_vehicles


class Handover(NamedTuple):
    states: VehicleStates
    requests: HeldRequests


def join(host: Host, starts: Sequence[Start]) -> None:
    vehicles, world = new_vehicles(starts, host.vehicle.rules), host.vehicle.work
    vehicles.rows["ready"] = world.params.now
    vehicles.rows["replanned"] = world.params.auction + 1  # so they look at all that waits
    new = VehicleArrays(vehicles, np.zeros((len(starts), 0), np.int32), positions_of(vehicles))
    host.arrays = arrays_of([states_of(host.arrays), states_of(new)])


def release(host: Host, groups: Sequence[Sequence[int]]) -> list[Handover]:
    """Give up these groups of vehicles."""
    arrays, handovers = host.arrays, []
    staying = np.ones(len(arrays.routes), bool)
    for group in groups:
        states = states_of(arrays, leaving := np.isin(arrays.vehicles.rows["number"], group))
        promised = np.unique(states.stops["request"]).astype(np.int64)
        handovers.append(Handover(states, held_requests(host.vehicle.requests, promised)))
        staying &= ~leaving
    kept = states_of(arrays, staying)
    _hold_only(host, kept)
    host.arrays = arrays_of([kept])
    return handovers


def receive(host: Host, handovers: Sequence[Handover]) -> None:
    admission, own = host.vehicle.admission, states_of(host.arrays)
    _hold_only(host, own)  # a new host's table is a copy of another's
    host.arrays = arrays_of([own, *(each.states for each in handovers)])
    for each in handovers:
        admission.requests = with_held(admission.requests, each.requests, host.vehicle.params.now)


def without_vehicles(host: Host) -> Host:
    """What all hosts know alike, for a new one to begin with. It is no deep copy."""
    twin = copy(host)
    twin.vehicle, twin.records_shared = copy(host.vehicle), False
    twin.arrays = arrays_of([states_of(host.arrays, np.zeros(len(host.arrays.routes), bool))])
    return twin


def _hold_only(host: Host, own: VehicleStates) -> None:
    riders = host.vehicle.requests.riders
    ours = np.isin(riders["request"], own.stops["request"])
    riders["held"] &= ours
    riders["aboard"] &= ours
