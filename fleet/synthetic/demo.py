"""`fleet demo`: a dozen vehicle actors serve a mix of formulas in a generated city."""

import random
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from fleet.api.running import Progress, simulate
from fleet.inputs.requests import Demand
from fleet.inputs.vehicles import placed_at_random
from fleet.results.history import History
from fleet.results.run_folder import write_run
from fleet.results.staging import staged_run_folder
from fleet.scenario import Scenario
from fleet.settings import Runtime, Settings
from fleet.synthetic.city import LANDMARKS, grid_city
from specs.formula.spelling import spelled
from specs.formula.translate import require_spot
from specs.formula.words import read_goal
from specs.request import Request

VEHICLES, REQUESTS, SECONDS = 12, 100, 1_800
# Each customer asks for one kind of ride, over two landmarks. Commuters take plain trips.
ERRANDS = {
    "commuters": "",
    "shoppers": "{a} then {b}",
    "couriers": "{a} and {b}",
    "hauliers": "{a} avoiding Midtown",
    "patients": 'Pharmacy then ("North Clinic" or "South Clinic") avoiding Midtown',
}


@dataclass(frozen=True)
class Example:
    """A served request, and the route that satisfied it."""

    id: str
    wish: str
    formula: str
    vehicle: str
    wait: int
    seconds: int
    path: list[str]
    landmarks: list[str]  # those on the path, in order


def run_demo(
    out: Path, force: bool, kind: str, progress: Progress
) -> tuple[dict[str, Any], list[Example]]:
    runtime = Runtime(kind, actors=VEHICLES if kind == "ray" else None)
    require_spot()
    with staged_run_folder(out, force) as folder:
        scenario, wishes = demo_scenario()
        history, facts = simulate(scenario, scenario.settings.rules(), runtime, progress)
        examples = _examples(history, wishes)
        featured = {"featured_request": max(examples, key=lambda each: len(each.formula)).id}
        return write_run(folder, history, facts, report=True, more=featured), examples


def demo_scenario() -> tuple[Scenario, list[str]]:
    """The scenario, and each request in words."""
    city, settings, rng = grid_city(15), Settings(), random.Random(0)
    outskirts = [name for name in LANDMARKS if name != "City Hall"]
    requests, wishes = [], []
    for number, time in enumerate(sorted(rng.randrange(SECONDS) for _ in range(REQUESTS))):
        customer, (pickup, a, b) = rng.choice(list(ERRANDS)), rng.sample(outskirts, 3)
        words = ERRANDS[customer].format(a=spelled(a), b=spelled(b))
        spec = words and read_goal(words, city)[0]
        requests.append(
            Request(f"r{number}", time, pickup, "" if spec else a, spec, customer=customer)
        )
        wishes.append(f"from {pickup}: {words or a}")
    return Scenario(
        city, Demand(requests), placed_at_random(VEHICLES, city, settings), settings
    ), wishes


def _examples(history: History, wishes: list[str]) -> list[Example]:
    """For each customer with a formula, its first ride that goes somewhere."""
    requests, chosen = history.scenario.demand.requests, dict[str, int]()
    for row, request in enumerate(requests):
        if request.spec and history.served[row] and history.direct_seconds[row] > 200:
            chosen.setdefault(request.customer, row)
    return [_example(history, row, wishes[row]) for row in chosen.values()]


def _example(history: History, row: int, wish: str) -> Example:
    city, request, moves = (
        history.scenario.roadmap,
        history.scenario.demand.requests[row],
        history.moves,
    )
    start, end = int(history.picked_up_at[row]), int(history.completed_at[row])
    during = (moves["vehicle"] == history.vehicle[row]) & (moves["depart"] >= start)
    roads = moves["road"][during & (moves["depart"] < end)]
    nodes = [city.node_of(request.pickup), *city.out.far_end[roads].tolist()]
    named = {city.node_of(name): name for name in LANDMARKS}
    return Example(
        id=request.id,
        wish=wish,
        formula=request.spec,
        vehicle=history.scenario.vehicles[history.vehicle[row]].id,
        wait=start - request.time,
        seconds=end - start,
        path=[city.ids[node] for node in nodes],
        landmarks=[name for name, _ in groupby(named[node] for node in nodes if node in named)],
    )
