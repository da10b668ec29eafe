"""Sizes a fleet in three ways, and keeps the smallest."""

from collections import Counter
from typing import Any

import numpy as np

from agents.events import REASONS
from fleet.api.running import Progress
from fleet.results.history import NONE, History
from fleet.scenario import Scenario
from fleet.studies.sizing.chaining import chained_fleet
from fleet.studies.sizing.cover import Piece, path_cover
from fleet.studies.sizing.history import history_of
from fleet.studies.sizing.hours import by_hour
from fleet.studies.sizing.jobs import Jobs, workload_of
from fleet.studies.sizing.legs import Legs, legs_of
from fleet.studies.sizing.search import smallest_fleet
from fleet.studies.sizing.tours import new_tours
from specs.compiled.records import new_table
from specs.errors import InputError
from specs.roads.roadmap import RoadMap


def usual_iterations(requests: int, unpooled: int) -> int:
    """An iteration tries every vehicle, so a larger fleet gets fewer in the same time."""
    return min(500 * requests, 150_000, 10**8 // unpooled + requests // 4)


def sized(
    scenario: Scenario, iterations: int | None, progress: Progress
) -> tuple[History, dict[str, Any]]:
    """What the fleet does, and the figures that its summary has beyond those of a run."""
    roadmap, seats, requests = scenario.roadmap, scenario.settings.seats, scenario.demand.requests
    legs = legs_of(roadmap)
    work = workload_of(scenario, legs.inward)
    unserved = [
        {"id": requests[row].id, "reason": str(REASONS[work.reason[row]])}
        for row in np.flatnonzero(work.reason != NONE)
    ]
    jobs, count = work.jobs, len(work.jobs.rows)
    if not count:
        reasons = Counter(each["reason"] for each in unserved)
        why = ", ".join(f"{n:,} {reason}" for reason, n in reasons.items()) or "there are none"
        raise InputError(f"no request can be served with --seats {seats} ({why}).")
    progress.stage(f"--seats {seats}: without pooling")
    unpooled = unpooled_fleet(jobs, roadmap, legs)
    if iterations is None:
        iterations = usual_iterations(count, len(unpooled))
    progress.stage(f"--seats {seats}: the batch method", count)
    paper = chained_fleet(jobs, roadmap, legs, seats, progress.done)
    progress.stage(f"--seats {seats}: searching", count + iterations)
    # Where riders cannot wait, a first fleet by insertion is somewhat larger than the unpooled.
    tours = new_tours(jobs, legs, seats, min(count, len(unpooled) * 5 // 4 + 8))
    searched = smallest_fleet(tours, iterations, scenario.settings.seed, progress.done)
    del tours
    fleets = {"search": searched or [], "paper": paper.tours, "unpooled": unpooled}
    method = min((name for name in fleets if fleets[name]), key=lambda name: len(fleets[name]))
    history = history_of(scenario, work, legs, fleets[method])
    return history, {
        "unpooled": len(unpooled),
        "paper": {"vehicles": len(paper.tours), "chains": paper.chains, "deposits": paper.deposits},
        "method": method,
        "iterations": iterations,
        "by_hour": by_hour(history),
        "unserved": unserved,
    }


def unpooled_fleet(jobs: Jobs, roadmap: RoadMap, legs: Legs) -> list[list[int]]:
    """The fewest tours in which each job is served alone, at the time of its request."""
    first, last, pieces = jobs.rows["first"], jobs.rows["last"], new_table(Piece, len(jobs.rows))
    pieces["start"], pieces["end"] = jobs.stops["node"][first], jobs.stops["node"][last]
    pieces["begins"], pieces["ends"] = jobs.rows["time"], jobs.rows["ends"]
    stops = list(map(range, first.tolist(), (last + 1).tolist()))
    paths = path_cover(pieces, roadmap, legs.inward)
    return [[stop for job in path for stop in stops[job]] for path in paths]
