"""A vehicle's stored facts: all that another host, or a later release, needs to carry on.

They are little-endian 64-bit numbers: the head, the stops, and the nodes of the route ahead.
This layout is part of the service's state format. It holds no automaton's state numbers.
"""

from typing import NamedTuple

import numpy as np

from agents.state.vehicles import Vehicles, plan_of
from specs.compiled.jit import kernel
from specs.roads.roadmap import Ints, Longs, Roads

_HEAD = 5  # node, ready, fares, seat_seconds, and the number of stops
STOP_FIELDS = ("request", "kind", "node", "time", "deadline", "at")
_STOP = np.dtype([(name, "<i8") for name in STOP_FIELDS])
_STOP_SIZE = len(STOP_FIELDS)


class VehicleState(NamedTuple):
    node: int
    ready: int
    fares: int
    seat_seconds: int  # its utility, less the seats in use times the time
    stops: np.ndarray  # `at` is how many nodes of the route come before a stop is made
    route: Longs


def at_rest(node: int) -> bytes:
    return np.array([node, 0, 0, 0, 0], "<i8").tobytes()


def unpacked(packed: bytes) -> VehicleState:
    numbers = np.frombuffer(packed, "<i8")
    node, ready, fares, seat_seconds, count = numbers[:_HEAD].tolist()
    end = _HEAD + _STOP_SIZE * count
    return VehicleState(
        node, ready, fares, seat_seconds, numbers[_HEAD:end].view(_STOP), numbers[end:]
    )


class StatePacker:
    """Packs the facts of those vehicles that may have changed since it last did."""

    _WATCHED = ("node", "stops", "driven", "roads", "fares", "seat_seconds")

    def __init__(self, vehicles: Vehicles) -> None:
        self._last = vehicles.rows.copy()

    def changes(self, vehicles: Vehicles, routes: Ints, out: Roads) -> dict[int, bytes]:
        rows, last = vehicles.rows, self._last
        busy = (rows["stops"] > 0) | (rows["driven"] < rows["roads"])
        changed = np.flatnonzero(busy | np.any([rows[f] != last[f] for f in self._WATCHED], axis=0))
        self._last = rows.copy()
        sizes = _HEAD + _STOP_SIZE * rows["stops"] + rows["roads"] - rows["driven"]
        bounds = np.r_[0, sizes[changed].cumsum()]
        numbers = np.empty(bounds[-1], np.int64)
        _pack(vehicles, routes, out, changed, bounds, numbers)
        packed, ends = numbers.astype("<i8").tobytes(), (8 * bounds).tolist()
        return {
            n: packed[ends[i] : ends[i + 1]] for i, n in enumerate(rows["number"][changed].tolist())
        }


@kernel
def _pack(
    vehicles: Vehicles, routes: Ints, out: Roads, rows: Longs, first: Longs, numbers: Longs
) -> None:
    for at in range(len(rows)):
        vehicle, to = vehicles.rows[rows[at]], numbers[first[at] :]
        to[0], to[1], to[2] = vehicle.node, vehicle.ready, vehicle.fares
        to[3], to[4] = vehicle.seat_seconds, vehicle.stops
        to = to[_HEAD:]
        for stop in plan_of(vehicles, rows[at]):
            to[0], to[1], to[2] = stop.request, stop.kind, stop.node
            to[3], to[4], to[5] = stop.time, stop.deadline, stop.at - vehicle.driven
            to = to[_STOP_SIZE:]
        for ahead in range(vehicle.roads - vehicle.driven):
            to[ahead] = out.far_end[routes[rows[at], vehicle.driven + ahead]]
