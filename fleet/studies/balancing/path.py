"""One sample path of the closed queueing network, under one controller."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleet.inputs.rates import Floats, Rates
from fleet.studies.balancing.clock import ARRIVAL, REQUEST
from fleet.studies.balancing.control import EVENT, STATIC, TIME, Control
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records, inlined, inner, kernel
from specs.min_cost_flow import Transport, new_transport, solve

# A vehicle is idle in its `region`, or on a trip there that takes `seconds` on average.
# A region's idle vehicles form a stack, linked by `below`.
VEHICLE = np.dtype([("seconds", "f8"), ("region", "i4"), ("below", "i4")], align=True)
# `due` counts the idle vehicles and those on their way.
REGION = np.dtype([("idle", "i4"), ("due", "i4"), ("level", "i4"), ("top", "i4")], align=True)
TALLY = np.dtype(
    [("requests", "i8"), ("rejected", "i8"), ("empty_seconds", "f8"), ("timeout", "f8")], align=True
)
_IDLE = np.inf


class State(NamedTuple):
    vehicles: Records
    regions: Records


@dataclass(frozen=True, eq=False)
class SamplePath(Bundle):
    kind: int
    trigger: int
    seconds: Floats
    vehicles: Records
    regions: Records
    tally: Record
    transport: Transport

    @property
    def state(self) -> State:
        return State(self.vehicles, self.regions)


def at_rest(shares: Floats, vehicles: int) -> State:
    """All are idle, and the regions have them in these proportions."""
    ends = np.rint(vehicles * shares.cumsum() / shares.sum()).astype(int)
    fleet, regions = np.zeros(vehicles, VEHICLE), np.zeros(len(ends), REGION)
    regions["idle"] = regions["due"] = np.diff(ends, prepend=0)
    regions["top"] = ends - 1
    fleet["seconds"], fleet["below"] = _IDLE, np.arange(vehicles) - 1
    fleet["region"] = np.repeat(np.arange(len(ends)), regions["idle"])
    return State(fleet, regions)


def new_path(rates: Rates, control: Control, start: State) -> SamplePath:
    regions, tally = start.regions.copy(), np.zeros(1, TALLY)
    regions["level"] = control.levels or 0
    tally["timeout"] = control.trigger if control.kind == TIME else np.inf
    seconds = np.ascontiguousarray(rates.seconds)
    transport = new_transport(np.rint(seconds).astype(np.int64))
    fleet = start.vehicles.copy()
    return SamplePath(control.kind, control.trigger, seconds, fleet, regions, tally[0], transport)


@kernel
def follow(path: SamplePath, ticks: Records) -> None:
    tally, shortfall = path.tally, _shortfall(path)
    if path.kind == EVENT and shortfall > path.trigger and _fill(path):  # it may begin short
        shortfall = 0
    for tick in ticks:
        if tick.time >= tally.timeout:
            _fill(path)  # until the next tick nothing changes, so one filling does for all
            tally.timeout += path.trigger * ((tick.time - tally.timeout) // path.trigger + 1)
        if tick.kind == ARRIVAL:
            if path.vehicles[tick.vehicle].seconds > tick.longest:
                continue
            _arrive(path, tick.vehicle)
        elif tick.kind == REQUEST:
            tally.requests += 1
            if not path.regions[tick.start].idle:
                tally.rejected += 1
                continue
            start, end = path.regions[tick.start], path.regions[tick.end]
            if tick.start != tick.end:
                shortfall += int(start.due <= start.level) - int(end.due < end.level)
            _depart(path, tick.start, tick.end)
        else:
            if path.kind == STATIC and path.regions[tick.start].idle:
                _send_empty(path, tick.start, tick.end)
            continue
        if path.kind == EVENT and shortfall > path.trigger and _fill(path):
            shortfall = 0


@inlined
def _shortfall(path: SamplePath) -> int:
    short = 0
    for region in path.regions:
        short += max(region.level - region.due, 0)
    return short


@inner
def _fill(path: SamplePath) -> bool:
    """Bring every region up to its level, if the others have enough idle vehicles to spare."""
    transport, total = path.transport, 0
    for at in range(len(path.regions)):
        region = path.regions[at]
        transport.spare[at] = min(region.due - region.level, region.idle)
        total += transport.spare[at]
    if total < 0:
        return False
    givers, takers = solve(transport)
    for source in transport.sources[:givers]:
        for sink in transport.sinks[:takers]:
            for _ in range(transport.moves[source.place, sink.place]):
                _send_empty(path, source.place, sink.place)
    return True


@inlined
def _send_empty(path: SamplePath, start: int, end: int) -> None:
    """The move counts for its mean time, which has the same average as its own and less noise."""
    path.tally.empty_seconds += path.seconds[start, end]
    _depart(path, start, end)


@inlined
def _depart(path: SamplePath, start: int, end: int) -> None:
    region = path.regions[start]
    vehicle = path.vehicles[region.top]
    region.top = vehicle.below
    region.idle -= 1
    region.due -= 1
    path.regions[end].due += 1
    vehicle.region, vehicle.seconds = end, path.seconds[start, end]


@inlined
def _arrive(path: SamplePath, number: int) -> None:
    vehicle = path.vehicles[number]
    region = path.regions[vehicle.region]
    vehicle.seconds, vehicle.below = _IDLE, region.top
    region.top = number
    region.idle += 1
