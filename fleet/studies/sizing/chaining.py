"""The method of Wallar, Alonso-Mora and Rus: batches of schedules, chained backwards in time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from fleet.errors import RunError
from fleet.studies.sizing.candidates import list_schedules, list_transitions, new_candidates
from fleet.studies.sizing.cover import Piece, path_cover
from fleet.studies.sizing.deposits import deposits_for
from fleet.studies.sizing.jobs import Jobs
from fleet.studies.sizing.legs import Legs
from fleet.studies.sizing.tour_insertion import new_insertion
from fleet.studies.sizing.tours import new_tours
from specs.compiled.records import new_table
from specs.roads.roadmap import Ints, Longs, RoadMap

DEPOSIT_SECONDS = 60
BATCH = 10
IDLE_SECONDS = 30
# The paper gives no values for these, its K_r and K_s.
UNSERVED_COST = 3_000
UNCHAINED_COST = 300
_MOST_PARTNERS = 1_000


@dataclass(frozen=True)
class Chained:
    tours: list[list[int]]
    deposits: int
    chains: int  # the vehicles before long-term rebalancing


def chained_fleet(
    jobs: Jobs, roadmap: RoadMap, legs: Legs, seats: int, report: Callable[[int], None]
) -> Chained:
    pickups, times = jobs.stops[jobs.rows["first"]], jobs.rows["time"].copy()
    nodes, node_of_job = np.unique(pickups["node"].astype(np.int64), return_inverse=True)
    radius = min(DEPOSIT_SECONDS, int((pickups["deadline"] - times).min()))
    deposits, approach = deposits_for(roadmap, nodes, radius)
    approach = approach[node_of_job]
    tour, insertion = new_tours(jobs, legs, seats, 1, anchored=False), new_insertion(jobs)
    found, chains = new_candidates(BATCH, len(insertion.gaps)), _Chains(len(times))
    remaining, end = np.ones(len(times), bool), len(times)
    while len(pending := _last_of(remaining[:end])):
        latest, end = pending[-BATCH:], pending[-1] + 1
        list_schedules(tour, insertion, found, latest, pending, approach)
        pieces, members = found.pieces[: found.count[0]], found.jobs[: found.count[0]]
        starts = chains.starting_after(pieces["ends"].min())
        transitions = list_transitions(legs, pieces, chains.pieces[starts], IDLE_SECONDS)
        schedules, taken = select(members, found.delay[: len(pieces)], latest, transitions)
        onward = dict(zip(transitions[taken, 0], starts[transitions[taken, 1]], strict=True))
        for number in schedules:
            stops = found.stops[number]
            chains.add(pieces[number], stops[stops >= 0].tolist(), onward.get(number))
            remaining[members[number][members[number] >= 0]] = False
        report(len(times) - end)
    return Chained(chains.rebalanced(roadmap, legs), len(deposits), len(chains.schedules))


def _last_of(remaining: np.ndarray) -> Longs:
    """The last jobs that remain. Those that were served as partners are all near the end."""
    first = max(0, len(remaining) - 4 * _MOST_PARTNERS)
    found = first + np.flatnonzero(remaining[first:])
    return (found if len(found) >= BATCH else np.flatnonzero(remaining))[-_MOST_PARTNERS:]


def select(members: Ints, delay: Longs, latest: Longs, transitions: Longs) -> tuple[Longs, Longs]:
    """The paper's program (11) at β = 1. Returns the schedules and the transitions chosen.

    Its variables for what is left out are slacks here, and their costs are rewards. A schedule
    costs one second more than in the paper, so that of equal choices the more pooled is taken.
    """
    count, moves = len(members), np.arange(len(transitions))
    schedule, seat = np.nonzero(members >= 0)
    requests, request_row = np.unique(members[schedule, seat], return_inverse=True)
    starts, start_row = np.unique(transitions[:, 1], return_inverse=True)
    # Rows: a request is served once, a schedule is left once if chosen, a start is reached once.
    leaving, reaching = len(requests), len(requests) + count
    rows = (
        request_row,
        leaving + transitions[:, 0],
        reaching + start_row,
        leaving + np.arange(count),
    )
    columns = schedule, count + moves, count + moves, np.arange(count)
    values = np.r_[np.ones(len(schedule) + 2 * len(moves)), -np.ones(count)]
    matrix = csc_array((values, (np.concatenate(rows), np.concatenate(columns))))
    upper = np.r_[np.ones(len(requests)), np.zeros(count), np.ones(len(starts))]
    lower = np.full(len(upper), -np.inf)
    lower[requests.searchsorted(latest)] = 1
    cost = np.r_[
        delay + 1 - UNSERVED_COST * np.bincount(schedule), transitions[:, 2] - UNCHAINED_COST
    ]
    program = {"constraints": LinearConstraint(matrix, lower, upper), "bounds": Bounds(0, 1)}
    for integrality in 0, 1:  # the relaxation is much quicker, and often whole
        solved = milp(cost, integrality=integrality, **program)
        if not solved.success:
            raise RunError(f"a batch of the batch method has no solution: {solved.message}")
        if np.abs((chosen := solved.x) - chosen.round()).max() <= 1e-6:
            break
    return np.flatnonzero(chosen[:count] > 0.5), np.flatnonzero(chosen[count:] > 0.5)


class _Chains:
    """Each needs a vehicle, from its first schedule's start to its last one's end."""

    def __init__(self, most: int) -> None:
        self.pieces = new_table(Piece, most)
        self.schedules: list[list[list[int]]] = []  # of each chain, the last first

    def starting_after(self, time: int) -> Longs:
        return np.flatnonzero(self.pieces["begins"][: len(self.schedules)] >= time)

    def add(self, piece: Piece, stops: list[int], chain: int | None) -> None:
        if chain is None:
            self.pieces[len(self.schedules)] = piece
            self.schedules.append([stops])
        else:
            self.pieces[chain].start, self.pieces[chain].begins = piece.start, piece.begins
            self.schedules[chain].append(stops)

    def rebalanced(self, roadmap: RoadMap, legs: Legs) -> list[list[int]]:
        """Join as many chains as possible, however long a vehicle idles between them."""
        pieces = self.pieces[: len(self.schedules)]
        order = np.lexsort((pieces["ends"], pieces["begins"]))
        return [
            [stop for at in path for stops in self.schedules[order[at]][::-1] for stop in stops]
            for path in path_cover(pieces[order], roadmap, legs.inward)
        ]
