"""Weighted vehicle routing for one round, on PyVRP."""

import warnings

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.search import NeighbourhoodParams
from pyvrp.stop import MaxIterations

from agents.coordinator.batch import Floats
from agents.coordinator.greedy import filled, fixed_gains
from agents.coordinator.round import NO_DEADLINE, Round, Schedule
from specs.roads.roadmap import NEVER

# A limit on time would make runs differ.
ITERATIONS = 200
# PyVRP's usual 50 take longer, and serve no more.
NEIGHBOURS = 20
# A weight that is not 0 counts as at least this share of the highest.
LEAST_WEIGHT = 1e-3


class Router:
    """Remembers the schedules that it has found, and starts from the best for the weights."""

    def __init__(self, round_: Round, seed: int) -> None:
        self._round, self._seed = round_, seed % 2**32
        self._known = [round_.carried]
        self._data = _model(round_)
        legs = round_.problem.seconds
        # The least prize pays for any drive, so that driving only breaks ties.
        longest = legs.max(initial=0, where=legs < NEVER) + round_.problem.tasks["service"].max()
        self._least_prize = min(4 * int(longest) + 1, 10**6)

    def solve(self, weights: Floats, keeping: Schedule | None = None) -> Schedule:
        """A schedule with a high sum of `weights`, with what is promised and all of `keeping`."""
        round_ = self._round
        if weights.any():
            weights = np.maximum(weights / weights.max(), LEAST_WEIGHT * (weights > 0))
        gains = fixed_gains(weights)
        if keeping:
            starts = [keeping]
        else:
            useful = round_.promised | (weights > 0)
            starts = [round_.thinned(schedule, useful) for schedule in self._known]
        start = max(starts, key=lambda schedule: weights[round_.included(schedule)].sum())
        required = round_.included(keeping or round_.carried)
        start = filled(round_, start, gains)
        found = self._improved(start, weights, required)
        sound = round_.keeps_promises(found) and round_.included(found)[required].all()
        self._known.append(filled(round_, found, gains) if sound else start)
        return self._known[-1]

    def _improved(self, start: Schedule, weights: Floats, required: np.ndarray) -> Schedule:
        tasks, first = self._round.problem.tasks, self._data.num_depots
        prizes = np.rint(weights * self._least_prize / weights.min(initial=1, where=weights > 0))
        clients = [
            pyvrp.Client(
                first + at,
                delivery=[stops],
                service_duration=service,
                tw_late=max(latest, 0),
                prize=0 if required[at] or latest < 0 else int(prizes[at]),
                required=bool(required[at]),
            )
            for at, (*_, stops, service, latest) in enumerate(tasks.tolist())
        ]
        data = self._data.replace(clients=clients)
        routes = [pyvrp.Route(data, route, at) for at, route in enumerate(start) if route]
        # No prize pays for a second's lateness, so the search stays among sound schedules.
        penalty = 2.0 * max(prizes.max(), self._least_prize)
        params = pyvrp.SolveParams(
            neighbourhood=NeighbourhoodParams(num_neighbours=NEIGHBOURS),
            penalty=pyvrp.PenaltyParams(min_penalty=penalty, max_penalty=penalty),
        )
        with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
            best = pyvrp.solve(
                data,
                MaxIterations(ITERATIONS),
                self._seed,
                collect_stats=False,
                params=params,
                initial_solution=pyvrp.Solution(data, routes),
            ).best
        schedule: Schedule = [[] for _ in start]
        for route in best.routes():
            schedule[route.vehicle_type()] = [visit.idx for visit in route if visit.is_client()]
        return schedule


def _model(round_: Round) -> pyvrp.ProblemData:
    """Locations are the vehicles' starts, their homes, and then the tasks.

    A leg's distance includes the ride at its end, so that a short ride is the better buy.
    Vehicles that lack the seats for some task have a profile in which it cannot be reached.
    """
    problem = round_.problem
    fleet, tasks = problem.vehicles, problem.tasks
    first = len(fleet) + problem.homeward.shape[1]
    rows = np.r_[: len(fleet), first : first + len(tasks)]
    duration = np.zeros((first + len(tasks),) * 2, np.int64)
    duration[rows, len(fleet) : first], duration[rows, first:] = problem.homeward, problem.seconds
    distance = duration + np.r_[np.zeros(first, np.int64), tasks["service"]]
    distance[:, :first] = 0
    sizes = np.unique(np.r_[0, tasks["seats"]])
    fits, profile = np.unique(
        sizes[sizes.searchsorted(fleet["seats"], "right") - 1], return_inverse=True
    )
    durations = [duration.copy() if seats < sizes[-1] else duration for seats in fits]
    for seats, matrix in zip(fits, durations, strict=True):
        matrix[:, first + np.flatnonzero(tasks["seats"] > seats)] = NEVER
        np.fill_diagonal(matrix, 0)
    np.fill_diagonal(distance, 0)
    vehicles = [
        pyvrp.VehicleType(
            capacity=[max(room, 0)],
            start_depot=at,
            end_depot=len(fleet) + home,
            tw_early=free,
            tw_late=min(max(problem.due, free), NO_DEADLINE),
            profile=int(profile[at]),
        )
        for at, (free, room, home) in enumerate(fleet[["free", "room", "home"]].tolist())
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(duration),
        [pyvrp.Client(first + at, delivery=[0]) for at in range(len(tasks))],
        [pyvrp.Depot(at) for at in range(first)],
        vehicles,
        [distance] * len(durations),
        durations,
    )
