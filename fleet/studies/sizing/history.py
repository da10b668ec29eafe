"""Drives tours road by road, to give them the history of a run."""

from dataclasses import replace
from itertools import chain

import numpy as np

from agents.state.events import MOVE
from fleet.inputs.vehicles import Vehicle
from fleet.results.history import NONE, History
from fleet.scenario import Scenario
from fleet.studies.sizing.jobs import Jobs, Workload
from fleet.studies.sizing.legs import Legs, road_to
from specs.compiled.jit import Records, kernel
from specs.roads.roadmap import Longs

_RIDE = np.dtype([("vehicle", "i8"), ("picked_up_at", "i8"), ("completed_at", "i8")])


def history_of(scenario: Scenario, work: Workload, legs: Legs, tours: list[list[int]]) -> History:
    """Vehicles are numbered by their first request, and start at its pick-up."""
    tours, jobs, seats = sorted(tours), work.jobs, scenario.settings.seats
    starts = jobs.stops["node"][[tour[0] for tour in tours]].tolist()
    vehicles = [Vehicle(f"v{number}", node, seats) for number, node in enumerate(starts)]
    stops = np.fromiter(chain.from_iterable(tours), np.int64)
    first = np.cumsum([0, *map(len, tours)])
    rides = np.full(len(work.reason), NONE, _RIDE)
    moves = np.empty(_drive(legs, jobs, stops, first, rides, np.empty(0, MOVE)), MOVE)
    _drive(legs, jobs, stops, first, rides, moves)
    assigned_at = np.full(len(rides), NONE, np.int64)
    assigned_at[jobs.rows["row"]] = jobs.rows["time"]
    return History(
        replace(scenario, vehicles=vehicles),
        work.direct_seconds,
        work.reason,
        vehicle=rides["vehicle"].copy(),
        assigned_at=assigned_at,
        picked_up_at=rides["picked_up_at"].copy(),
        completed_at=rides["completed_at"].copy(),
        moves=moves[np.argsort(moves["depart"], kind="stable")],
        round_logs=[],
    )


@kernel
def _drive(
    legs: Legs, jobs: Jobs, stops: Longs, first: Longs, rides: Records, moves: Records
) -> int:
    """Make each stop as early as possible. Lists the moves that fit, and returns their number."""
    count = 0
    for vehicle in range(len(first) - 1):
        node, now, arrived = jobs.stops[stops[first[vehicle]]].node, 0, 0
        for at in stops[first[vehicle] : first[vehicle + 1]]:
            stop = jobs.stops[at]
            while node != stop.node:
                road = road_to(legs, node, stop)
                if count < len(moves):
                    moves[count].depart, moves[count].vehicle, moves[count].road = (
                        now,
                        vehicle,
                        road,
                    )
                node, now, count = legs.out.far_end[road], now + legs.out.seconds[road], count + 1
                arrived = now
            now, job = max(now, stop.earliest), jobs.rows[stop.job]
            ride = rides[job.row]
            if at == job.first:
                ride.vehicle, ride.picked_up_at, ride.completed_at = vehicle, now, now + stop.dwell
            elif at == job.last:  # a formula is satisfied on arrival, whatever is done there first
                ride.completed_at = max(ride.completed_at, arrived) if job.width else now
            now += stop.dwell
    return count
