"""Idle vehicles announce themselves, pick targets by one of three methods, and set off."""

from typing import Protocol

import numpy as np

from agents.messages import Idle
from agents.plan.changes import set_route
from agents.plan.schedule import leave_by
from agents.plan.workspace import Workspace
from agents.rebalancing.announced import AnnouncedRebalancer
from agents.rebalancing.paper import PaperRebalancer
from agents.rebalancing.threshold import Threshold
from agents.rules import Rules
from agents.state.parameters import Parameters
from agents.state.requests import RequestTable
from agents.state.stops import FOR_EVER
from agents.state.vehicles import Vehicles, earnings, is_available, plan_of, row_of
from specs.compiled.jit import kernel
from specs.compiled.records import Table, empty_table
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap
from specs.roads.travel import TravelTimes, quickest_path, seconds

# Rebalancing rests when no request has come for this long.
QUIET_SECONDS = 300


class Method(Protocol):
    """Every host has one, and tells it the same things."""

    @property
    def is_quiet(self) -> bool:
        """Whether requests are so rare that vehicles which are about to finish must count too."""

    def observe(self, pickups: Longs, fares: Longs, now: int) -> None:
        """Learn from the requests that have just been made."""

    def pick(
        self, idle: Table[Idle], soon_free: Table[Idle], vehicles: Vehicles, groups: int
    ) -> Table[Idle]:
        """Rows of the fleet's `idle` table with new targets, at least for this host's `vehicles`.

        `soon_free` are busy vehicles, which are about to finish at their targets.
        """


class Rebalancer:
    """Says when to rebalance. Under `--rebalance none` that is never, and `method` is None."""

    def __init__(self, roadmap: RoadMap, times: TravelTimes, rules: Rules) -> None:
        self.method: Method | None = None
        if rules.rebalancing == "threshold":
            self.method = Threshold(roadmap, times, rules.usual_wait)
        elif rules.rebalancing != "none":
            kind = PaperRebalancer if rules.rebalancing == "paper" else AnnouncedRebalancer
            self.method = kind(roadmap, rules.usual_wait)
        self._period, self._last_request = rules.rebalance_steps, -FOR_EVER

    def learn(self, requests: RequestTable, new: Longs, now: int) -> None:
        if self.method and len(new):
            self._last_request, riders, slots = now, requests.riders, requests.slots(new)
            self.method.observe(
                riders["pickup"][slots].astype(np.int64), riders["fare"][slots], now
            )

    def is_awake(self, now: int) -> bool:
        return now - self._last_request <= QUIET_SECONDS

    def is_due(self, params: Parameters) -> bool:
        return self.is_awake(params.now) and params.step % self._period == 0


@kernel
def announce(vehicles: Vehicles, params: Parameters, soon: int) -> Table[Idle]:
    """The vehicles that are idle, or will be within `soon` seconds."""
    idle, count = empty_table(Idle, len(vehicles.rows)), 0
    for row in range(len(vehicles.rows)):
        vehicle, plan = vehicles.rows[row], plan_of(vehicles, row)
        if is_available(vehicle) and (not len(plan) or plan[-1].time <= params.now + soon):
            new = idle[count]
            new.vehicle, new.node, new.target = vehicle.number, vehicle.node, vehicle.target
            new.earnings, new.busy = earnings(vehicle, params), len(plan) > 0
            count += 1
    return idle[:count]


@kernel
def set_off(work: Workspace, vehicles: Vehicles, routes: Ints, idle: Table[Idle]) -> Ints:
    """Route this host's idle vehicles to their targets. Returns the routes."""
    roads = work.candidate.roads
    for idler in idle:
        row = row_of(vehicles, idler.vehicle)
        if row < 0 or vehicles.rows[row].target == idler.target:
            continue
        vehicle, away = vehicles.rows[row], seconds(work.times, idler.node, idler.target)
        if away < NEVER and vehicle.ready + away <= leave_by(work, vehicle, idler.target):
            count = quickest_path(work.times, work.out, idler.node, idler.target, roads)
            routes = set_route(vehicle, routes, row, roads[:count], idler.target)
    return routes
