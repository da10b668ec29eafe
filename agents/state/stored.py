"""A vehicle's state as a service stores it: all that another host, or a later release, needs.

It is little-endian 64-bit numbers: the head, the stops, and the nodes of the route. This layout is
part of the service's state format. It holds no automaton's state numbers.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from agents.state.vehicles import NO_ROAD, Vehicles, plan_of
from specs.compiled.jit import kernel
from specs.compiled.records import Record, Table, from_bytes
from specs.roads.roadmap import Ints, Longs, Roads


class Head(Record):
    node: int
    ready: int
    fares: int
    seat_seconds: int
    stops: int
    road: int
    entered: int
    home_by: int
    # Of its simulated motion:
    free: int
    crossings: int


_HEAD, _HEAD_OF_FORMAT_1 = Head.DTYPE.itemsize // 8, 5


class StoredStop(Record):
    request: int
    kind: int
    node: int
    time: int  # as expected, for clients to read
    deadline: int
    roads_before: int  # how many nodes of the route come before it is made


_STOP_SIZE = StoredStop.DTYPE.itemsize // 8


class VehicleState(NamedTuple):
    node: int
    ready: int
    fares: int
    seat_seconds: int  # its utility, less the seats in use times the time
    stops: Table[StoredStop]
    route: Longs


def at_rest(node: int) -> bytes:
    return from_format_1(np.array([node, 0, 0, 0, 0], "<i8").tobytes())


def from_format_1(packed: bytes) -> bytes:
    """Its vehicles were always on time, so each is truly free when it is ready."""
    numbers = np.frombuffer(packed, "<i8")
    return np.insert(numbers, _HEAD_OF_FORMAT_1, [NO_ROAD, 0, 0, numbers[1], 0]).tobytes()


def heads_of(states: Iterable[bytes]) -> Table[Head]:
    return from_bytes(Head, (packed[: 8 * _HEAD] for packed in states))


def all_stops(states: Sequence[bytes]) -> Table[StoredStop]:
    ends = 8 * (_HEAD + _STOP_SIZE * heads_of(states)["stops"])
    parts = zip(states, ends.tolist(), strict=True)
    return from_bytes(StoredStop, (packed[8 * _HEAD : end] for packed, end in parts))


def unpacked(packed: bytes) -> VehicleState:
    numbers = np.frombuffer(packed, "<i8")
    node, ready, fares, seat_seconds, count, *_ = numbers[:_HEAD].tolist()
    end = _HEAD + _STOP_SIZE * count
    stops = from_bytes(StoredStop, [numbers[_HEAD:end].data])
    return VehicleState(node, ready, fares, seat_seconds, stops, numbers[end:])


class StatePacker:
    """Packs the states of those vehicles that may have changed since it last did."""

    _WATCHED = ("node", "road", "stops", "roads", "fares", "seat_seconds")

    def __init__(self, vehicles: Vehicles) -> None:
        self._last = vehicles.rows.copy()

    def changes(
        self, vehicles: Vehicles, routes: Ints, out: Roads, free: Longs, crossings: Longs
    ) -> dict[int, bytes]:
        """The last two are of the vehicles' simulated motion."""
        rows, last = vehicles.rows, self._last
        busy = (rows["stops"] > 0) | (rows["roads"] > 0)
        changed = np.flatnonzero(busy | np.any([rows[f] != last[f] for f in self._WATCHED], axis=0))
        self._last = rows.copy()
        sizes = _HEAD + _STOP_SIZE * rows["stops"] + rows["roads"]
        bounds = np.r_[0, sizes[changed].cumsum()]
        numbers = np.empty(bounds[-1], np.int64)
        _pack(vehicles, routes, out, changed, bounds, numbers)
        numbers[bounds[:-1] + 8], numbers[bounds[:-1] + 9] = free[changed], crossings[changed]
        packed, ends = numbers.astype("<i8").tobytes(), (8 * bounds).tolist()
        return {
            n: packed[ends[i] : ends[i + 1]] for i, n in enumerate(rows["number"][changed].tolist())
        }


@kernel
def _pack(
    vehicles: Vehicles, routes: Ints, out: Roads, rows: Longs, first: Longs, numbers: Longs
) -> None:
    for at in range(len(rows)):
        row: int = rows[at]
        vehicle, to = vehicles.rows[row], numbers[first[at] :]
        to[0], to[1], to[2] = vehicle.node, vehicle.ready, vehicle.fares
        to[3], to[4] = vehicle.seat_seconds, vehicle.stops
        to[5], to[6], to[7] = vehicle.road, vehicle.entered, vehicle.home_by
        to = to[_HEAD:]
        for stop in plan_of(vehicles, row):
            to[0], to[1], to[2] = stop.request, stop.kind, stop.node
            to[3], to[4], to[5] = stop.time, stop.deadline, stop.roads_before
            to = to[_STOP_SIZE:]
        for ahead in range(vehicle.roads):
            to[ahead] = out.far_end[routes[row, ahead]]
