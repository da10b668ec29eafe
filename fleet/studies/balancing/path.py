"""One sample path of the closed queueing network, under one controller."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleet.inputs.rates import Floats, Rates
from fleet.studies.balancing.clock import ARRIVAL, REQUEST, Tick
from fleet.studies.balancing.control import EVENT, STATIC, TIME, Control
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Int32, Record, Table, new_record, new_table
from specs.min_cost_flow import FlowProblem, new_flow_problem, solve

_IDLE = np.inf


class Vehicle(Record):
    """It is idle in its `region`, or on a trip there that takes `seconds` on average."""

    seconds: float
    region: Int32
    below: Int32  # a region's idle vehicles form a stack


class Region(Record):
    idle: Int32
    due: Int32  # the idle vehicles, and those on their way
    level: Int32
    top: Int32


class Tally(Record):
    requests: int
    rejected: int
    empty_seconds: float
    timeout: float


class State(NamedTuple):
    vehicles: Table[Vehicle]
    regions: Table[Region]


@dataclass(frozen=True, eq=False)
class SamplePath(Bundle):
    kind: int
    trigger: int
    seconds: Floats
    vehicles: Table[Vehicle]
    regions: Table[Region]
    tally: Tally
    flow: FlowProblem

    @property
    def state(self) -> State:
        return State(self.vehicles, self.regions)


def at_rest(shares: Floats, vehicles: int) -> State:
    """All are idle, and the regions have them in these proportions."""
    ends = np.rint(vehicles * shares.cumsum() / shares.sum()).astype(int)
    fleet, regions = new_table(Vehicle, vehicles), new_table(Region, len(ends))
    regions["idle"] = regions["due"] = np.diff(ends, prepend=0)
    regions["top"] = ends - 1
    fleet["seconds"], fleet["below"] = _IDLE, np.arange(vehicles) - 1
    fleet["region"] = np.repeat(np.arange(len(ends)), regions["idle"])
    return State(fleet, regions)


def new_path(rates: Rates, control: Control, start: State) -> SamplePath:
    regions, tally = start.regions.copy(), new_record(Tally)
    regions["level"] = control.levels or 0
    tally.timeout = control.trigger if control.kind == TIME else np.inf
    seconds = np.ascontiguousarray(rates.seconds)
    flow = new_flow_problem(np.rint(seconds).astype(np.int64))
    fleet = start.vehicles.copy()
    return SamplePath(control.kind, control.trigger, seconds, fleet, regions, tally, flow)


@kernel
def follow(path: SamplePath, ticks: Table[Tick]) -> None:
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
    flow, total = path.flow, 0
    for at in range(len(path.regions)):
        region = path.regions[at]
        flow.spare[at] = min(region.due - region.level, region.idle)
        total += flow.spare[at]
    if total < 0:
        return False
    givers, takers = solve(flow)
    for source in flow.sources[:givers]:
        for sink in flow.sinks[:takers]:
            for _ in range(flow.moves[source.place, sink.place]):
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
