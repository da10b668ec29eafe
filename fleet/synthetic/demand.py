"""`fleet generate`: random requests, with the demand maps and patterns of the auction paper."""

import random
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fleet.inputs import memory
from fleet.inputs.columns import Chosen
from fleet.inputs.network import Network, has_roads, read_roads
from fleet.results.staging import staged_file
from fleet.settings import check_choice, check_whole
from specs.errors import InputError
from specs.formula.spelling import spelled
from specs.request import MAX_TIME, Request
from specs.roads.roadmap import RoadMap

# Where each map peaks, as shares of the map's height and width.
PEAKS = {
    "center": [(0.5, 0.5)],
    "corner": [(0.0, 0.0)],
    "two-peaks": [(0.25, 0.25), (0.75, 0.75)],
    "uniform": [],
}
_COLUMNS = ("id", "time", "pickup", "dropoff", "spec")
PEAK_WIDTH = 0.15
BACKGROUND = 0.02  # the demand far from a peak, as a share of the peak's
PATTERNS = {
    "trip": "F({p} & F {a})",
    "sequence": "F({p} & F({a} & F {b}))",
    "either-then": "F({p} & F(({a} | {b}) & F {c}))",
    "then-either": "F({p} & F({a} & F({b} | {c})))",
}


def read_places(network: Network, chosen: Chosen | None = None) -> RoadMap:
    """Only places matter here, so any speed will do for a map with no roads."""
    return read_roads(network, None if has_roads(network) else 1000, chosen)


def generate(
    network: Network,
    out: str | Path | None = None,
    *,
    count: int,
    duration: int,
    demand: str = "uniform",
    patterns: Sequence[str] = tuple(PATTERNS),
    seed: int = 0,
    force: bool = False,
) -> list[memory.Request]:
    """Draw `count` requests over `duration` seconds. If `out` is named, write them there too."""
    from fleet.results.tables import write_requests

    with nullcontext() if out is None else staged_file(Path(out), force) as file:
        drawn = random_requests(read_places(network), count, duration, demand, patterns, seed)
        if file and out:
            write_requests(file, drawn, _COLUMNS, Path(out).name)
    return [
        memory.Request(r.time, r.pickup, r.dropoff or None, r.spec or None, r.id) for r in drawn
    ]


def random_requests(
    roadmap: RoadMap, count: int, duration: int, demand: str, patterns: Sequence[str], seed: int
) -> list[Request]:
    """A Poisson process with `count` arrivals. All places are drawn from the demand map."""
    count = check_whole("--count", count, 1, 10_000_000)
    duration = check_whole("--duration", duration, 1, MAX_TIME)
    seed = check_whole("--seed", seed, 0, 2**63 - 1)
    check_choice("--demand", demand, PEAKS)
    patterns = [patterns] if isinstance(patterns, str) else patterns
    for pattern in patterns or [""]:
        check_choice("--pattern", pattern, PATTERNS)
    nodes = np.flatnonzero(roadmap.parts == 0)
    if len(nodes) < 2:
        raise InputError("the map has no two nodes that can be reached from each other.")
    ids = [roadmap.ids[node] for node in nodes]
    cumulative = list(accumulate(demand_map(roadmap.lat_lon[nodes], demand).tolist()))
    rng = random.Random(seed)

    def request(number: int, time: int) -> Request:
        pattern, drawn = rng.choice(patterns), list[str]()
        while len(drawn) < 4:
            (node,) = rng.choices(ids, cum_weights=cumulative)
            if node not in drawn[1 - min(4, len(ids)) :]:  # all differ, if the map has enough
                drawn.append(node)
        if pattern == "trip":
            return Request(f"r{number}", time, drawn[0], dropoff=drawn[1])
        places = dict(zip("pabc", map(spelled, drawn), strict=True))
        return Request(f"r{number}", time, drawn[0], spec=PATTERNS[pattern].format(**places))

    times = sorted(rng.randrange(duration) for _ in range(count))
    return [request(number, time) for number, time in enumerate(times)]


def demand_map(lat_lon: NDArray[np.float64], demand: str) -> NDArray[np.float64]:
    """Each node's weight: a bell around the node nearest to each peak, over a background."""
    shares = (lat_lon - lat_lon.min(axis=0)) / np.maximum(np.ptp(lat_lon, axis=0), 1e-9)
    weights = np.full(len(shares), BACKGROUND)
    for peak in PEAKS[demand]:
        top = shares[np.argmin(np.sum((shares - peak) ** 2, axis=1))]
        weights += np.exp(-np.sum((shares - top) ** 2, axis=1) / (2 * PEAK_WIDTH**2))
    return weights
