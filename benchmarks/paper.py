"""The auction paper's study, with `--policy auction-paper`, on the Midtown map."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.harness import Rows, city, serve
from fleet import Settings
from fleet.inputs.network import read_network
from fleet.inputs.requests import Demand
from fleet.inputs.vehicles import placed_at_random
from fleet.scenario import Scenario
from fleet.synthetic.demand import random_requests
from specs.roads.roadmap import RoadMap

SEEDS, VEHICLES, SECONDS = 20, 20, 1_000
# The paper allows 40 s and 100 s. A road here takes 43 s on average, so they are tripled.
MAX_WAIT, MAX_DELAY = 120, 300
PATTERNS = ("trip", "sequence", "either-then", "then-either")
VARIANTS = {
    "neither": {"fairness": 0, "rebalance": "none"},
    "correction": {"rebalance": "none"},
    "rebalancing": {"fairness": 0},
    "both": {},
}
FIGURES = {"served": "served", "utility_min": "least", "utility_std": "std", "utility_mean": "mean"}


def study(_: Path) -> Rows:
    """Means over 20 seeds, with 95% intervals. Other rows are paired changes from `neither`."""
    roadmap, everything = read_network(city("midtown")), []
    for demand, count in product(("center", "corner", "two-peaks"), (200, 300, 400)):
        results = np.array([_variants(roadmap, demand, count, seed) for seed in range(SEEDS)])
        everything.append(results)
        yield from _rows(f"{demand}, {count}", results)
    # A seed fixes the vehicles' starts in every setting, so seeds are what is independent.
    yield from _rows("all nine", np.mean(everything, axis=0))


def _variants(roadmap: RoadMap, demand: str, count: int, seed: int) -> list[list[float]]:
    drawn = random_requests(roadmap, count, SECONDS, demand, PATTERNS, seed)
    requests = Demand([each._replace(max_wait=MAX_WAIT, max_delay=MAX_DELAY) for each in drawn])
    common = Settings(policy="auction-paper", max_wait=MAX_WAIT, max_delay=MAX_DELAY, seed=seed)
    vehicles = placed_at_random(VEHICLES, roadmap, common)
    runs = (
        serve(Scenario(roadmap, requests, vehicles, replace(common, **v)))[0]
        for v in VARIANTS.values()
    )
    return [[summary[name] for name in FIGURES] for summary in runs]


def _interval(mean: float, margin: float, sign: str, digits: int) -> str:
    return f"{mean:{sign}.{digits}f} ± {margin:.{digits}f}"


def _rows(setting: str, results: np.ndarray) -> Rows:
    """`results` is [seed, variant, figure]."""
    for at, variant in enumerate(VARIANTS):
        values = results[:, at] - (results[:, 0] if at else 0)
        margins = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
        cells = {
            label: _interval(mean, margin, "+" if at else "", digits=int(label == "served"))
            for label, mean, margin in zip(
                FIGURES.values(), values.mean(axis=0), margins, strict=True
            )
        }
        yield {"demand, requests": "" if at else setting, "variant": variant} | cells
